package encode

import (
	"fmt"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// The largest sizes that 8-bit samples give (T.81 F.1.2.1.1 and F.1.2.2.1).
const (
	maxDCSize = 11
	maxACSize = 10
)

var errOutOfRange = fmt.Errorf("%w JPEG: a coefficient is beyond the range of 8-bit samples", jfif.ErrMalformed)

// A dcRange checks that DC values are those that 8-bit samples can give. Then
// any difference has a code, wherever the restart markers fall.
type dcRange uint16

func (r *dcRange) include(dc int16) { *r |= dcRange(dc + 1024) }
func (r dcRange) valid() bool       { return r < 2048 }

func dcInRange(coefs []int16) bool {
	var all dcRange
	for at := 0; at < len(coefs); at += 64 {
		all.include(coefs[at])
	}
	return all.valid()
}

// huffmanTables are those of a scan: for its first component, and for the others.
type huffmanTables struct{ dc, ac [2]jfif.HuffmanTable }

func tablesOf(h *jfif.Header) (t huffmanTables) {
	for i, c := range h.Components[:min(h.NumComponents, 2)] {
		t.dc[i], t.ac[i] = h.DC[c.DC], h.AC[c.AC]
	}
	return t
}

// A codeTable gives each kind's code, with the ZRL codes that its run needs
// before it, and zeros for the value's bits behind it.
type codeTable struct {
	codes   [kinds]uint64
	lengths [kinds]uint8 // up to 64, or tooLong or noCode
	bytes   byteCodes    // the same codes, for a wideList
	zrl     [2]entropy.Code
	tables  huffmanTables // that all this was made from
}

const (
	// tooLong is the length of a kind that exceeds 64 bits. It can have 74, with
	// three ZRL codes of 16 bits; with the standard tables it has at most 59.
	tooLong = 254
	noCode  = 255
)

// set makes the codes of a sequential scan.
func (t *codeTable) set(tables *huffmanTables) {
	if t.tables == *tables {
		return
	}
	t.clear()
	t.tables = *tables
	t.bytes.set(tables)
	for chroma := range 2 {
		for size, code := range entropy.Codes(&tables.dc[chroma]) {
			if size <= maxDCSize {
				t.define(kindOf(chroma, dcRun, int(size)), uint64(code.Bits), code.Length)
			}
		}
		zrl := entropy.CodeOf(&tables.ac[chroma], entropy.ZRL)
		t.zrl[chroma] = zrl
		for symbol, code := range entropy.Codes(&tables.ac[chroma]) {
			if !isSequentialAC(symbol) || symbol == entropy.ZRL {
				continue
			}
			size := int(symbol & 15)
			for run, bits, length := int(symbol>>4), uint64(code.Bits), code.Length; run < dcRun; run += 16 {
				t.define(kindOf(chroma, run, size), bits, length)
				if size == 0 || zrl.Length == 0 {
					break
				}
				bits, length = uint64(zrl.Bits)<<length|bits, length+zrl.Length
			}
		}
	}
}

// isSequentialAC reports whether a sequential scan of 8-bit samples can have a symbol (T.81 figure F.1).
func isSequentialAC(symbol uint8) bool {
	return symbol == entropy.EOB || symbol == entropy.ZRL || symbol&15 >= 1 && symbol&15 <= maxACSize
}

func (t *codeTable) clear() {
	for k := range t.lengths {
		t.lengths[k] = noCode
	}
	t.codes[noSymbol], t.lengths[noSymbol], t.tables = 0, 0, huffmanTables{}
}

func (t *codeTable) define(k kind, bits uint64, length int) {
	t.codes[k], t.lengths[k] = bits<<k.size(), uint8(length+k.size())
	if t.lengths[k] > 64 {
		t.lengths[k] = tooLong
	}
}
