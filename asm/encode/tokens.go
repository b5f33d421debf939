package encode

import (
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// In a progressive scan a kind is one of these classes, plus a run of up to 15
// times 16, plus the number of bits that follow the code.
const (
	rawBits      kind = iota << 8 // without a code, as noSymbol is
	firstValue                    // an AC value's first bits (T.81 G.1.2.2)
	refinedValue                  // a newly nonzero AC value: its sign, and correction bits (G.1.2.3)
	runOnly                       // ZRL or EOBn
	lumaDC
	chromaDC
)

// maxTokenBits is the most bits that can follow one code.
const maxTokenBits = 15

// symbol returns a progressive kind's Huffman symbol, and which of its scan's
// two tables has it.
func (k kind) symbol() (table int, symbol uint8) {
	switch k &^ 0xFF {
	case refinedValue:
		return 0, uint8(k)&0xF0 | 1
	case runOnly:
		return 0, uint8(k) & 0xF0
	case chromaDC:
		return 1, uint8(k)
	}
	return 0, uint8(k)
}

// A tokenList holds all of a progressive scan's symbols, each with the bits that
// follow it, until the scan's Huffman tables are known.
type tokenList struct {
	chunks []*tokenChunk // those past the length are spare
	last   *tokenChunk
}

const (
	chunkTokens = 4096
	// blockTokens is more than one block can add: a token for each coefficient,
	// and the raw bits that do not fit those.
	blockTokens = 128
)

// A tokenChunk fits a symbolList.
type tokenChunk struct {
	kinds     [chunkTokens]kind
	valueBits [chunkTokens]uint16
	count     int
	restarts  []int // the tokens that a marker comes before
}

func (l *tokenList) reset() {
	l.chunks = l.chunks[:0]
	l.grow()
}

// room returns a chunk that can take blockTokens more.
func (l *tokenList) room() *tokenChunk {
	if l.last.count > chunkTokens-blockTokens {
		l.grow()
	}
	return l.last
}

func (l *tokenList) grow() {
	n := len(l.chunks)
	if n == cap(l.chunks) || l.chunks[:n+1][n] == nil {
		l.chunks = append(l.chunks, new(tokenChunk))
	}
	l.chunks = l.chunks[:n+1]
	l.last = l.chunks[n]
	l.last.count, l.last.restarts = 0, l.last.restarts[:0]
}

func (l *tokenList) restart() { l.last.restarts = append(l.last.restarts, l.last.count) }

func (c *tokenChunk) add(k kind, valueBits uint16) {
	c.kinds[c.count%chunkTokens], c.valueBits[c.count%chunkTokens] = k, valueBits
	c.count++
}

// addBits adds a kind that the low n of the given bits follow.
func (c *tokenChunk) addBits(k kind, bits uint64, n uint) {
	for ; n > maxTokenBits; k = rawBits {
		n -= maxTokenBits
		c.add(k|maxTokenBits, uint16(bits>>n)%(1<<maxTokenBits))
	}
	c.add(k|kind(n), uint16(bits)&(1<<n-1))
}

// fit sets the tables that suit the tokens best, and their codes.
func (l *tokenList) fit(tables *[2]jfif.HuffmanTable, codes *codeTable, h *histogram) {
	*h = histogram{}
	for _, c := range l.chunks {
		h.add(c.kinds[:c.count])
	}
	var counts [2][256]uint64
	for k, n := range h.all {
		// A value that 8-bit samples cannot give gets no code.
		if class := k &^ 0xFF; class != rawBits && (class != firstValue || k.size() <= maxACSize) {
			table, symbol := k.symbol()
			counts[table][symbol] += n
		}
	}
	var bySymbol [2][256]entropy.Code
	for i := range tables {
		tables[i] = entropy.Fit(&counts[i])
		for symbol, code := range entropy.Codes(&tables[i]) {
			bySymbol[i][symbol] = code
		}
	}
	codes.clear()
	for k := range h.all {
		table, symbol := k.symbol()
		if code := bySymbol[table][symbol]; k < firstValue {
			codes.define(k, 0, 0)
		} else if code.Length > 0 {
			codes.define(k, uint64(code.Bits), code.Length)
		}
	}
}

// pack gives the tokens to a coder. It reports false if one has no code.
func (l *tokenList) pack(c *coder) bool {
	for _, chunk := range l.chunks {
		from := 0
		for _, to := range chunk.restarts {
			if !chunk.pack(c, from, to) {
				return false
			}
			c.bits.cut()
			from = to
		}
		if !chunk.pack(c, from, chunk.count) {
			return false
		}
	}
	return true
}

func (c *tokenChunk) pack(to *coder, first, end int) bool {
	copy(to.list.kinds[:], c.kinds[first:end])
	to.list.count = copy(to.list.valueBits[:], c.valueBits[first:end])
	return to.list.count == 0 || to.pack()
}
