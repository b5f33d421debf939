package encode

import (
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// A histogram counts kinds. It has two counters for each, which take turns, so
// that a repeated kind does not wait for its own last count.
type histogram [kinds][2]uint32

func (h *histogram) add(list []kind) {
	for ; len(list) >= 4; list = list[4:] {
		h[list[0]%kinds][0]++
		h[list[1]%kinds][1]++
		h[list[2]%kinds][0]++
		h[list[3]%kinds][1]++
	}
	for _, k := range list {
		h[k%kinds][0]++
	}
}

// all yields each kind that has occurred, with its count.
func (h *histogram) all(yield func(kind, uint64) bool) {
	for k := range h {
		if n := uint64(h[k][0]) + uint64(h[k][1]); n > 0 && !yield(kind(k), n) {
			return
		}
	}
}

// symbolCounts are those of a sequential scan, for luma and for chroma.
type symbolCounts struct{ dc, ac [2][256]uint64 }

// add leaves out values that 8-bit samples cannot give, which then have no code.
func (c *symbolCounts) add(h *histogram) {
	for k, n := range h.all {
		chroma, run, size := k.chroma(), k.run(), k.size()
		switch {
		case run == dcRun && size <= maxDCSize:
			c.dc[chroma][size] += n
		case run != dcRun && size <= maxACSize:
			c.ac[chroma][run%16<<4|size] += n
			c.ac[chroma][entropy.ZRL] += uint64(run/16) * n
		}
	}
}

// fit gives a header the tables that suit the counts best.
func (c *symbolCounts) fit(h *jfif.Header) {
	for chroma := range min(h.NumComponents, 2) {
		h.DC[chroma], h.AC[chroma] = entropy.Fit(&c.dc[chroma]), entropy.Fit(&c.ac[chroma])
	}
}
