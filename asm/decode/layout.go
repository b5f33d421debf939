package decode

import "github.com/tilecast/tilecast/jfif"

// A layout is how a frame's MCUs are made up.
type layout struct {
	sampling jfif.Sampling
	// chromaBlocks is how many of Cb, and of Cr, stand above each other in an
	// MCU. FFmpeg makes its 4:2:2 and 4:4:4 MCUs twice as tall as they need be.
	chromaBlocks int
}

func layoutOf(h *jfif.Header) layout {
	y, cb, cr := h.Components[0], h.Components[1], h.Components[2]
	if h.NumComponents == 3 && y.V == 2 && cb.V == 2 && cr.V == 2 && cb.H == 1 && cr.H == 1 {
		switch y.H {
		case 1:
			return layout{jfif.Sampling444, 2}
		case 2:
			return layout{jfif.Sampling422, 2}
		}
	}
	return layout{h.Sampling(), 1}
}

// check is CheckBaseline, but allows tall MCUs.
func check(h *jfif.Header) error {
	if layoutOf(h).chromaBlocks == 1 {
		return h.CheckBaseline()
	}
	short := *h
	for i := range short.Components {
		short.Components[i].V = 1
	}
	return short.CheckBaseline()
}

// Takes reports whether a [Decoder] takes frames with the header h: those that
// pass [jfif.Header.CheckBaseline], and FFmpeg's 4:2:2 and 4:4:4, whose MCUs
// have two blocks of Cb and of Cr. It does not allocate for a sound header.
func Takes(h *jfif.Header) bool {
	return !h.Progressive && !h.Arithmetic && !h.SeparateScans && h.Color <= jfif.ColorGray &&
		layoutOf(h).sampling != jfif.SamplingOther && check(h) == nil
}
