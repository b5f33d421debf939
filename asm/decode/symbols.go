package decode

import (
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// symbolBits is the width of a symbolTable's lookup. Every progressive scan has
// tables of its own, so they must be quick to build.
const symbolBits = 10

// A symbolTable decodes the Huffman codes of a progressive scan, one at a time.
type symbolTable struct {
	short [1 << symbolBits]symbol
	// Longer codes are found by their length (T.81 F.2.2.3). As the next 16 bits,
	// those up to each length lie below its limit. A code plus its length's offset
	// is its place in long.
	long    [256]symbol
	limits  [16 + 1]int32
	offsets [16 + 1]int32
}

// A symbol is what a code means.
type symbol struct {
	total   uint8  // bits of the code and of the number behind it
	advance uint8  // a coefficient and the zeros before it, or one of the values below
	mask    uint16 // a 1 for each bit of the number
}

const (
	endOfBand  = 64  // the number is the low bits of a count of blocks (T.81 G.1.2.2)
	longSymbol = 128 // the lookup holds only a part of a code, or none
)

// A meaning returns what a symbol of the file stands for, without the code's length.
type meaning func(code uint8) symbol

func dcSymbol(size uint8) symbol { return symbol{total: size, mask: 1<<size - 1} }

func acSymbol(code uint8) symbol {
	run, size := code>>4, code&15
	if size == 0 && run < 15 {
		return symbol{run, endOfBand, 1<<run - 1}
	}
	return symbol{size, run + 1, 1<<size - 1}
}

// refinementSymbol allows only coefficients of 1 and -1 (T.81 G.1.2.3).
func refinementSymbol(code uint8) symbol {
	if code&15 > 1 {
		return symbol{advance: longSymbol}
	}
	return acSymbol(code)
}

// build fills t from a table that jfif has checked.
func (t *symbolTable) build(source *jfif.HuffmanTable, meaningOf meaning) {
	t.limits = [16 + 1]int32{}
	free, long := t.short[:], 0
	for code, c := range entropy.Codes(source) {
		s := meaningOf(code)
		s.total += uint8(c.Length)
		if c.Length <= symbolBits {
			n := 1 << (symbolBits - c.Length)
			fill(free[:n], s)
			free = free[n:]
			continue
		}
		t.long[long] = s
		t.limits[c.Length], t.offsets[c.Length] = int32(c.Bits+1)<<(16-c.Length), int32(long-c.Bits)
		long++
	}
	// An invalid symbol among the short ones must not be taken for a long one.
	t.limits[symbolBits] = int32(len(t.short)-len(free)) << (16 - symbolBits)
	fill(free, symbol{advance: longSymbol})
}

func fill(entries []symbol, s symbol) {
	n := min(len(entries), 8)
	repeat(entries[:n], s)
	for n < len(entries) {
		n += copy(entries[n:], entries[:n])
	}
}

// search returns the symbol of the long code that bits begin with. Its advance is
// longSymbol if there is none.
func (t *symbolTable) search(bits uint64) symbol {
	next := int32(bits >> 48)
	for length := symbolBits + 1; length <= 16 && next >= t.limits[symbolBits]; length++ {
		if next < t.limits[length] {
			return t.long[next>>(16-length)+t.offsets[length]]
		}
	}
	return symbol{advance: longSymbol}
}

// number returns what follows the code that bits begin with.
func (s symbol) number(bits uint64) int { return int(bits>>(-s.total&63)) & int(s.mask) }

// value returns the number as a coefficient (T.81 F.2.2.1).
func (s symbol) value(bits uint64) int16 {
	n, mask := s.number(bits), int(s.mask)
	return int16(n - (2*n-mask)>>31&mask)
}

// blocks returns how many blocks an end of band stands for (T.81 G.1.2.2).
func (s symbol) blocks(bits uint64) int { return s.number(bits) + int(s.mask) + 1 }
