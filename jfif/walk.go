package jfif

import "github.com/tilecast/tilecast/internal/entropy/huffman"

// A Walker measures entropy-coded data by reading its Huffman codes, without
// making pixels. The zero value measures nothing until Reset succeeds.
type Walker struct {
	dc, ac [3]walkTable // by component
	blocks []uint8      // the component of each block of an MCU
	sums   [3]int
}

// mcuBlocks lists the components of an MCU's blocks, by sampling (T.81 A.2.3).
var mcuBlocks = [...][]uint8{
	Sampling420:  {0, 0, 0, 0, 1, 2},
	Sampling422:  {0, 0, 1, 2},
	Sampling440:  {0, 0, 1, 2},
	Sampling444:  {0, 1, 2},
	SamplingGray: {0},
}

// Reset prepares w for scans with the sampling and Huffman tables of h. It is
// cheap while the tables stay the same.
func (w *Walker) Reset(h *Header) error {
	w.blocks = nil
	s := h.Sampling()
	if s == SamplingOther || h.Progressive || h.Arithmetic || h.SeparateScans {
		return h.CheckBaseline()
	}
	for i, c := range h.components() {
		if err := checkHuffman(&h.DC, c.DC, classDC); err != nil {
			return err
		}
		if err := checkHuffman(&h.AC, c.AC, classAC); err != nil {
			return err
		}
		w.dc[i].load(&h.DC[c.DC])
		w.ac[i].load(&h.AC[c.AC])
	}
	w.blocks = mcuBlocks[s]
	return nil
}

// Walk counts the whole MCUs, up to limit, at the start of data: one restart
// interval's bytes, still stuffed, behind its marker. It stops at a marker, at
// an invalid code and at the end of data.
//
// The MCUs take up the first length bits of data, stuffed bytes included; a
// final FF byte's stuffed zero counts only if the MCUs use all of that byte.
func (w *Walker) Walk(data []byte, limit int) (mcus, length int) {
	r := bitReader{data: data}
	last := r
	w.sums = [3]int{}
	for sums := w.sums; mcus < limit && w.blocks != nil && w.skipMCU(&r, &sums); mcus++ {
		last, w.sums = r, sums
	}
	return mcus, last.position()
}

// Predictors returns each component's quantized DC value (T.81 F.2.1.3.1)
// behind the MCUs that the last Walk counted.
func (w *Walker) Predictors() [3]int { return w.sums }

// skipMCU follows T.81 F.2.2.
func (w *Walker) skipMCU(r *bitReader, predictors *[3]int) bool {
	for _, c := range w.blocks {
		size, bits, ok := r.readCoefficient(&w.dc[c])
		if !ok {
			return false
		}
		predictors[c] += int(bits >> (64 - size))
		if bits>>63 == 0 { // EXTEND, T.81 F.2.2.1
			predictors[c] -= 1<<size - 1
		}
		for k := 1; k < 64; k++ {
			symbol, _, ok := r.readCoefficient(&w.ac[c])
			if !ok {
				return false
			}
			if symbol&15 == 0 && symbol != 0xF0 {
				break
			}
			k += int(symbol >> 4)
		}
	}
	return true
}

const walkBits = 9

// A walkTable finds short codes by lookup, and long ones by their length
// (T.81 F.2.2.3).
type walkTable struct {
	source HuffmanTable
	short  [1 << walkBits]walkEntry
	long   [16 - walkBits]codeRange // by length, from walkBits+1 on
}

type walkEntry struct{ length, symbol uint8 }

// A codeRange is the codes of one length, which are consecutive numbers.
type codeRange struct {
	end    int32 // one more than the highest
	offset int32 // from a code to its place in Symbols
}

func (t *walkTable) load(source *HuffmanTable) {
	if t.source == *source {
		return
	}
	*t = walkTable{source: *source}
	index := 0
	for symbol, code := range huffman.Codes(&source.Counts, &source.Symbols) {
		if spare := walkBits - code.Length; spare >= 0 {
			for i := range 1 << spare {
				t.short[code.Bits<<spare+i] = walkEntry{uint8(code.Length), symbol}
			}
		} else {
			t.long[code.Length-walkBits-1] = codeRange{end: int32(code.Bits + 1), offset: int32(index - code.Bits)}
		}
		index++
	}
}

// search returns the long code that opens the next 16 bits, or length 0 if none
// does. No short code may open them.
func (t *walkTable) search(next uint16) (length, symbol uint8) {
	for i := range t.long {
		length := walkBits + 1 + i
		if code, codes := int32(next>>(16-length)), &t.long[i]; code < codes.end {
			return uint8(length), t.source.Symbols[code+codes.offset]
		}
	}
	return 0, 0
}

// A bitReader reads stuffed data up to the first marker (T.81 F.2.2.5).
type bitReader struct {
	data   []byte
	next   int
	window uint64 // unread bits, at the top
	count  int    // how many there are
}

func (r *bitReader) fill() {
	for r.count <= 48 && r.next < len(r.data) {
		b := r.data[r.next]
		if b == 0xFF && r.next+1 < len(r.data) && r.data[r.next+1] != 0 {
			if r.data[r.next+1] != 0xFF {
				return
			}
			r.next++ // a fill byte
			continue
		}
		if b == 0xFF && r.next+1 == len(r.data) {
			return // data or the start of a marker: no telling
		}
		r.next++
		if b == 0xFF {
			r.next++
		}
		r.window |= uint64(b) << (56 - r.count)
		r.count += 8
	}
}

// readCoefficient reads one code and its magnitude, which is at the top of bits.
func (r *bitReader) readCoefficient(t *walkTable) (symbol uint8, bits uint64, ok bool) {
	if r.count < 32 {
		r.fill()
	}
	entry := t.short[r.window>>(64-walkBits)]
	length, symbol := entry.length, entry.symbol
	if length == 0 {
		length, symbol = t.search(uint16(r.window >> 48))
	}
	total := length + symbol&15
	bits = r.window << (length & 63)
	r.window <<= total & 63
	r.count -= int(total)
	return symbol, bits, length > 0 && r.count >= 0
}

// position returns how many bits of the stuffed data have been consumed.
func (r *bitReader) position() int {
	// Go back over the bytes with unread bits, and the fill behind the last one read.
	at := r.next
	for unread := r.count; ; unread -= 8 {
		for at > 0 && r.data[at-1] == 0xFF { // an FF that is data has its zero behind it
			at--
		}
		if unread == 0 {
			return 8 * at
		}
		if at--; r.data[at] == 0 && at > 0 && r.data[at-1] == 0xFF {
			at--
		}
		if unread < 8 {
			return 8*at + 8 - unread
		}
	}
}
