package jfif

// A Scan says which part of a frame's coefficients a scan holds (T.81 B.2.3).
type Scan struct {
	NumComponents uint8
	Components    [4]uint8 // indexes into the Header's, in the scan's order
	// First and Last bound the band of coefficients, in zigzag order.
	First, Last uint8
	// LowBit is the lowest bit of them that the scan holds. HighBit is the LowBit
	// of the scan that it refines, or 0 if it is the band's first.
	HighBit, LowBit uint8
}

// MaxMCUBlocks is the most blocks that an MCU of a scan may have (T.81 B.2.3).
const MaxMCUBlocks = 10

// CurrentScan returns h.Scan, or for a frame in one scan all of the frame.
func (h *Header) CurrentScan() Scan {
	if h.Progressive || h.SeparateScans {
		return h.Scan
	}
	return Scan{NumComponents: uint8(h.NumComponents), Components: [4]uint8{0, 1, 2, 3}, Last: 63}
}

// CheckScan returns nil if h describes a Huffman-coded scan of 8-bit samples
// that T.81 allows, with the tables that it uses.
func (h *Header) CheckScan() error {
	switch {
	case h.Arithmetic:
		return unsupported("arithmetic coding")
	case h.Precision != 8:
		return unsupported("%d-bit samples", h.Precision)
	}
	if err := h.checkFrame(); err != nil {
		return err
	}
	s := h.CurrentScan()
	switch {
	case s.NumComponents < 1 || int(s.NumComponents) > h.NumComponents:
		return malformed("a scan of %d components", s.NumComponents)
	case !h.Progressive:
	case s.First > s.Last || s.Last > 63 || s.First == 0 && s.Last > 0 || s.First > 0 && s.NumComponents > 1: // T.81 G.1.1.1.1
		return malformed("a progressive scan of coefficients %d to %d in %d components", s.First, s.Last, s.NumComponents)
	case s.LowBit > 13 || s.HighBit != 0 && s.HighBit != s.LowBit+1: // T.81 G.1.1.1.2
		return malformed("a progressive scan from bit %d to bit %d", s.HighBit, s.LowBit)
	}
	blocks := 0
	for _, i := range s.Components[:s.NumComponents] {
		if int(i) >= h.NumComponents {
			return malformed("the scan names a component that the frame lacks")
		}
		c := h.Components[i]
		if err := h.checkTables(c, s.First == 0 && s.HighBit == 0, s.Last > 0); err != nil {
			return err
		}
		blocks += int(c.H * c.V)
	}
	if s.NumComponents > 1 && blocks > MaxMCUBlocks {
		return malformed("sampling factors %s make an MCU of %d blocks", h.samplingFactors(), blocks)
	}
	return nil
}
