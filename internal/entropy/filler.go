package entropy

import (
	"math"

	"github.com/tilecast/tilecast/jfif"
)

// A Filler writes mid-grey MCUs. Where the frame's Huffman tables lack the codes
// for that, it comes as near as they allow.
type Filler struct {
	components [3]fillerCodes
	count      int
}

// fillerCodes are the codes that one component's blocks are written with.
type fillerCodes struct {
	blocks int      // in an MCU
	dc     [16]Code // by the size of the difference
	eob    Code
	// Without EOB, a block is 63 times the smallest coefficient that has a code.
	smallest     Code
	smallestSize int
}

// NewFiller returns a Filler for a frame that passes [jfif.Header.CheckBaseline].
func NewFiller(h *jfif.Header) Filler {
	f := Filler{count: h.NumComponents}
	for i, component := range h.Components[:f.count] {
		c := &f.components[i]
		c.blocks = int(component.H * component.V)
		if f.count == 1 {
			c.blocks = 1 // T.81 A.2.2
		}
		for size, code := range Codes(&h.DC[component.DC]) {
			c.dc[size] = code
		}
		for symbol, code := range Codes(&h.AC[component.AC]) {
			if symbol == EOB {
				c.eob = code
				break
			}
			if symbol < 16 && (c.smallest.Length == 0 || int(symbol) < c.smallestSize) {
				c.smallest, c.smallestSize = code, int(symbol)
			}
		}
	}
	return f
}

// FinishInterval appends one restart interval to dst: the first length bits of
// data, which are whole MCUs that leave the given DC predictors, then the given
// number of filler MCUs, then padding.
func (f *Filler) FinishInterval(dst, data []byte, length int, predictors [3]int, mcus int) []byte {
	w := Resume(dst, data, length)
	for range mcus {
		for i := range f.count {
			c := &f.components[i]
			for range c.blocks {
				predictors[i] += c.putBlock(&w, -predictors[i])
			}
		}
	}
	return w.Finish()
}

// putBlock writes a flat block whose DC difference is as near to want as the
// table allows, and returns that difference.
func (c *fillerCodes) putBlock(w *Writer, want int) int {
	difference := c.nearestDifference(want)
	magnitude := Magnitude(difference)
	w.Put(c.dc[magnitude.Length])
	w.Put(magnitude)
	if c.eob.Length > 0 {
		w.Put(c.eob)
		return difference
	}
	for range 63 {
		w.Put(c.smallest)
		w.Put(Magnitude(1 << c.smallestSize >> 1))
	}
	return difference
}

func (c *fillerCodes) nearestDifference(want int) (nearest int) {
	if want == 0 && c.dc[0].Length > 0 {
		return 0
	}
	leastMiss := math.MaxInt
	for size, code := range c.dc {
		candidate := min(max(abs(want), 1<<size>>1), 1<<size-1)
		if miss := abs(abs(want) - candidate); code.Length > 0 && miss < leastMiss {
			leastMiss, nearest = miss, candidate
		}
	}
	if want < 0 {
		return -nearest
	}
	return nearest
}
