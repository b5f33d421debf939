// Package probe learns from a scan's markers and Huffman codes what its headers
// leave out or get wrong: the restart interval, the end, the sampling and the
// size. It makes no pixels, and remembers nothing from one call to the next.
package probe

import (
	"slices"

	"github.com/tilecast/tilecast/jfif"
)

// A Prober holds the memory that probing needs. The zero value is ready.
type Prober struct {
	walker   jfif.Walker
	restarts Restarts
}

// paddedWithOnes reports whether 1-bits fill the byte in which the first bits
// of data end, as they do at the end of an interval (T.81 F.1.2.3).
func paddedWithOnes(data []byte, bits int) bool {
	padding := byte(0xFF) >> (bits % 8)
	return bits%8 == 0 || data[bits/8]&padding == padding
}

// endsAt reports whether nothing but padding follows the first bits of data.
func endsAt(data []byte, bits int) bool {
	return paddedWithOnes(data, bits) && !slices.ContainsFunc(data[(bits+7)/8:], func(b byte) bool { return b != 0 && b != 0xFF })
}
