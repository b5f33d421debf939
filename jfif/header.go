// Package jfif reads and writes the syntax of JPEG (ITU-T T.81) that surrounds
// the pixels: headers, tables and the geometry of minimum coded units (MCUs).
// It also defines the error kinds that all of tilecast returns.
package jfif

import "fmt"

// A Header is what a JPEG file says before its first scan. It is a plain
// value: it can be copied and compared, and refers to no other memory.
type Header struct {
	Width, Height   int
	Precision       int // bits per sample
	RestartInterval int // in MCUs; 0 means no restart markers
	NumComponents   int

	Progressive   bool
	Arithmetic    bool
	SeparateScans bool // the first scan does not hold all components in frame order
	Color         ColorSpace
	Scan          Scan // the first; zero unless Progressive or SeparateScans

	Components [4]Component
	Quant      [4]QuantTable   // all zero where undefined
	DC, AC     [4]HuffmanTable // all zero where undefined
}

// A Component is one plane's entry in the frame and scan headers (T.81 B.2.2, B.2.3).
type Component struct {
	ID            uint8
	H, V          uint8 // sampling factors
	Quant, DC, AC uint8 // indexes into the Header's tables
}

// ColorSpace says what a frame's components mean.
type ColorSpace uint8

// The colour spaces that JFIF and Adobe segments can announce.
const (
	ColorYCbCr ColorSpace = iota
	ColorGray
	ColorRGB
	ColorCMYK
	ColorYCCK
)

// String returns the colour space's usual name.
func (c ColorSpace) String() string {
	if c > ColorYCCK {
		return fmt.Sprintf("ColorSpace(%d)", uint8(c))
	}
	return [...]string{"YCbCr", "grey", "RGB", "CMYK", "YCCK"}[c]
}

// NewHeader returns the header of a baseline frame with the standard Huffman
// tables and no restart markers. A nil table stays undefined, and
// SamplingOther gives a header that CheckBaseline refuses.
func NewHeader(width, height int, s Sampling, luma, chroma *QuantTable) Header {
	h := Header{Width: width, Height: height, Precision: 8}
	h.useStandardHuffman()
	if luma != nil {
		h.Quant[0] = *luma
	}
	x, y := s.lumaFactors()
	h.Components[0] = Component{ID: 1, H: x, V: y}
	if s == SamplingGray {
		h.NumComponents, h.Color = 1, ColorGray
		return h
	}
	if chroma != nil {
		h.Quant[1] = *chroma
	}
	h.NumComponents = 3
	h.Components[1] = Component{ID: 2, H: 1, V: 1, Quant: 1, DC: 1, AC: 1}
	h.Components[2] = Component{ID: 3, H: 1, V: 1, Quant: 1, DC: 1, AC: 1}
	return h
}

// components returns the entries in use, whatever a caller has put in NumComponents.
func (h *Header) components() []Component {
	return h.Components[:min(max(h.NumComponents, 0), len(h.Components))]
}

// CheckBaseline returns nil if h describes what video uses: one interleaved,
// sequential, Huffman-coded scan of 8-bit YCbCr or grey in a named [Sampling],
// with all its tables. Otherwise the error says what differs.
func (h *Header) CheckBaseline() error {
	switch {
	case h.Progressive:
		return unsupported("progressive coding")
	case h.Arithmetic:
		return unsupported("arithmetic coding")
	case h.Precision != 8:
		return unsupported("%d-bit samples", h.Precision)
	case h.Color != ColorYCbCr && h.Color != ColorGray:
		return unsupported("%v colour", h.Color)
	case h.Sampling() == SamplingOther:
		return unsupported("sampling factors %s", h.samplingFactors())
	case h.SeparateScans:
		return unsupported("components in separate scans")
	}
	if err := h.checkFrame(); err != nil {
		return err
	}
	for _, c := range h.components() {
		if err := h.checkTables(c, true, true); err != nil {
			return err
		}
	}
	return nil
}

func (h *Header) checkFrame() error {
	switch n := h.NumComponents; {
	case h.Width < 1 || h.Height < 1 || h.Width > maxField || h.Height > maxField:
		return malformed("size %dx%d", h.Width, h.Height)
	case h.RestartInterval < 0 || h.RestartInterval > maxField:
		return malformed("restart interval %d", h.RestartInterval)
	case h.Color > ColorYCCK || n != [...]int{ColorYCbCr: 3, ColorGray: 1, ColorRGB: 3, ColorCMYK: 4, ColorYCCK: 4}[h.Color]:
		return malformed("%v colour in %d components", h.Color, n)
	}
	for _, c := range h.components() {
		if c.H < 1 || c.H > 4 || c.V < 1 || c.V > 4 {
			return malformed("sampling factors %dx%d", c.H, c.V)
		}
	}
	return nil
}

// checkTables checks a component's quantization table, and the Huffman tables that are used.
func (h *Header) checkTables(c Component, usesDC, usesAC bool) error {
	if c.Quant > 3 || h.Quant[c.Quant] == (QuantTable{}) {
		return malformed("quantization table %d is not defined", c.Quant)
	}
	if usesDC {
		if err := checkHuffman(&h.DC, c.DC, classDC); err != nil {
			return err
		}
	}
	if usesAC {
		return checkHuffman(&h.AC, c.AC, classAC)
	}
	return nil
}

// maxField is the largest size or restart interval that a header can hold.
const maxField = 1<<16 - 1
