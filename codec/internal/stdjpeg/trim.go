package stdjpeg

import (
	"math"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// trimToScans returns a file up to the end of its last scan, and whether the
// picture lacks scans. image/jpeg cannot tell: it wants an EOI, fails on what
// follows where that is missing, and is content with any scans before one.
func trimToScans(h *jfif.Header, file []byte) (trimmed []byte, cutShort bool) {
	var c coverage
	for s := range jfif.Segments(file) {
		before := trimFill(file[:s.Start])
		switch {
		case c.complete(h):
			return before, false
		case s.Code == marker.EOI: // a progression may stop early
			return before, slices.Contains(c.begun[:h.NumComponents], false)
		case s.Code == marker.SOI && s.Start > 0 || s.CutShort:
			return before, true
		case s.Code == marker.SOS:
			c.add(h, s.Body)
		}
	}
	return trimFill(file), !c.complete(h)
}

func trimFill(data []byte) []byte {
	for len(data) > 0 && data[len(data)-1] == 0xFF {
		data = data[:len(data)-1]
	}
	return data
}

// A coverage says what the scans so far hold of each component.
type coverage struct {
	begun [4]bool
	whole [4]uint64 // a bit for each coefficient that has its full precision
}

// add notes a scan by its header (T.81 B.2.3).
func (c *coverage) add(h *jfif.Header, header []byte) {
	if len(header) == 0 || len(header) != 4+2*int(header[0]) {
		return
	}
	selectors, band := header[1:len(header)-3], header[len(header)-3:]
	var whole uint64
	for k := range byte(64) {
		if !h.Progressive || k >= band[0] && k <= band[1] && band[2]&15 == 0 {
			whole |= 1 << k
		}
	}
	for ; len(selectors) > 0; selectors = selectors[2:] {
		for i, component := range h.Components[:h.NumComponents] {
			if component.ID == selectors[0] {
				c.begun[i], c.whole[i] = true, c.whole[i]|whole
			}
		}
	}
}

func (c *coverage) complete(h *jfif.Header) bool {
	return slices.Min(c.whole[:h.NumComponents]) == math.MaxUint64
}
