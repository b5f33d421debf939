// Package entropy writes entropy-coded JPEG data in plain Go: Huffman codes,
// stuffed bits, and filler for the MCUs that a scan lacks.
package entropy

import (
	"iter"
	"math/bits"

	"github.com/tilecast/tilecast/internal/entropy/huffman"
	"github.com/tilecast/tilecast/jfif"
)

// The AC symbols without a coefficient (T.81 F.1.2.2.1).
const (
	EOB = 0x00 // end of block
	ZRL = 0xF0 // sixteen zeros
)

// A Code is the low Length bits of Bits. Length 0 means that there is no code.
type Code = huffman.Code

// Codes yields each symbol of a table that jfif has checked with its code,
// shortest first (T.81 annex C).
func Codes(t *jfif.HuffmanTable) iter.Seq2[uint8, Code] { return huffman.Codes(&t.Counts, &t.Symbols) }

// CodeOf returns a symbol's code, which has length 0 if the table lacks it.
func CodeOf(t *jfif.HuffmanTable, symbol uint8) Code {
	for s, code := range Codes(t) {
		if s == symbol {
			return code
		}
	}
	return Code{}
}

// Magnitude returns the bits that follow a coefficient's code. Their length is
// the size that the code's symbol gives (T.81 F.1.2.1.1).
func Magnitude(value int) Code {
	size := bits.Len(uint(abs(value)))
	if value < 0 {
		value--
	}
	return Code{Bits: value & (1<<size - 1), Length: size}
}

// IntervalMCUs returns the first MCU of a restart interval, and how many it has.
func IntervalMCUs(h *jfif.Header, interval int) (first, count int) {
	total := h.Grid().MCUs()
	if h.RestartInterval == 0 {
		return 0, total
	}
	first = interval * h.RestartInterval
	return first, min(h.RestartInterval, total-first)
}

func abs(n int) int { return max(n, -n) }
