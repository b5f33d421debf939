package rtpjpeg

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file rebuilds a frame's JPEG header.

// A history is what the frames of one source have shown.
type history struct {
	last      jfif.Header // of the latest frame whose own header came
	lastShape shape
	lastType  uint8
	lastQ     int // in its later packets
	lastSkip  int // the length of its header, if it was a whole file

	// Whether a frame's later packets mislead about its quantization tables,
	// or about the rest of its header, and how steady each has been.
	tablesHidden, layoutHidden bool
	steadyTables, steadyLayout steadiness

	intervalHidden bool // the restart header has been overruled
	leadingPackets bool // frames open with ONVIF packets that hold no scan bytes
	weaves         bool // ONVIF extensions have held bytes behind a scan's start
	mislabelled    bool // scans of type 0 or 1 have the other's sampling
	end            scanEnd
	size           sizeVerdict
}

// A steadiness follows a value from frame to frame.
type steadiness struct {
	frames  int // in a row with the present value
	changed bool
}

func (s *steadiness) observe(same bool) {
	if s.frames > 0 && !same {
		s.frames, s.changed = 0, true
	}
	s.frames = min(s.frames+1, framesAfterChange)
}

// A value is steady if it has been seen twice and never changed, or else has
// held for several frames.
const (
	framesUnchanged   = 2
	framesAfterChange = 8
)

func (s steadiness) steady() bool {
	return s.frames >= framesAfterChange || s.frames >= framesUnchanged && !s.changed
}

// describe sets the frame's header and exported fields. ownHeader says that
// the packets which carry the header have come.
func (r *frameReader) describe(f *Frame, ownHeader bool) *refusal {
	a, h := &f.assembly, &f.header
	f.Type, f.Q, f.Field = a.main.Type, a.main.Q, a.shape.field
	f.own, f.skip, f.Assumed, f.headless = nil, 0, false, !a.started()
	if f.Field != FieldNone {
		a.quirks.add(QuirkInterlaced)
	}
	if a.head.came && a.laterQ >= 0 && a.laterQ != int(f.Q) {
		a.quirks.add(QuirkQChanges)
	}

	var refused *refusal
	switch {
	case !a.shape.known():
		return refuseHeaderless
	case a.started() && isFile(f.bytes(0)):
		refused = r.describeFile(f)
	default:
		refused = r.describeScan(f, ownHeader)
	}
	if refused != nil {
		return refused
	}
	if h.Width == 0 || h.Height == 0 {
		return refuseNoSize
	}
	if err := r.options.checkPixels(h.Width, h.Height); err != nil {
		return &refusal{DropTooLarge, err}
	}
	return nil
}

// describeFile reads the header of a payload that is a whole JPEG file.
func (r *frameReader) describeFile(f *Frame) *refusal {
	data := f.bytes(0)
	f.assembly.quirks.add(QuirkWholeFile)
	skip, err := f.header.Parse(data)
	switch {
	case err == nil:
		f.own, f.skip = data[2:skip], skip
		return nil
	case f.complete:
		return refuseSyntax("the JPEG file in the payload", err)
	case r.lastSkip == 0:
		return refuseLostHeader
	}
	f.headless = true
	return r.describeScan(f, false)
}

// describeScan builds the header of a payload that is a bare scan.
func (r *frameReader) describeScan(f *Frame, ownHeader bool) *refusal {
	a, h := &f.assembly, &f.header
	if !ownHeader && (r.layoutHidden || (a.begun || a.continues) && r.last.NumComponents == 0) {
		if !r.steadyLayout.steady() || !r.sameShape(a) {
			return refuseLostHeader
		}
		*h, f.Assumed = r.last, true
		h.RestartInterval = int(a.shape.interval)
	} else if refused := r.describeType(f); refused != nil {
		return refused
	}
	if !ownHeader && r.intervalHidden {
		h.RestartInterval = 0 // to be measured
	}
	if a.main.OpensWithDRI() {
		h.RestartInterval = a.head.dri
		if interval, ok := wire.ParseDRI(f.bytes(0)); ok && a.started() { // it was cut across packets
			h.RestartInterval, f.skip = interval, wire.DRISegmentSize
		}
	}

	var refused *refusal
	switch {
	case !ownHeader && r.tablesHidden && len(a.head.tables.Data) == 0:
		refused = refuseLostTables
	case ownHeader && a.begun && a.main.Q == 0:
		refused = refuseNothingToInherit // unless applyONVIF finds tables
	default:
		refused = r.setTables(f)
	}
	if ownHeader && a.begun {
		if refusedONVIF := r.applyONVIF(f); refusedONVIF != nil || hasTables(h) {
			return refusedONVIF
		}
	}
	if refused != nil && refused.reason == DropNoTables && r.steadyTables.steady() && r.sameShape(a) && r.lastQ == a.trailingQ() {
		h.Quant, f.Assumed = r.last.Quant, true
		for i := range h.Components {
			h.Components[i].Quant = r.last.Components[i].Quant
		}
		return nil
	}
	return refused
}

// describeType sets what the main and restart headers say, without tables.
func (r *frameReader) describeType(f *Frame) *refusal {
	a, h := &f.assembly, &f.header
	width, height, overridden := r.options.size(&a.main)
	if overridden {
		a.quirks.add(QuirkSizeOverridden)
	}
	switch typ := a.main.Type; {
	case typ&^1 == wire.TypePlain, typ&^1 == wire.TypeRestart, a.main.OpensWithDRI():
		*h = jfif.NewHeader(width, height, a.main.Sampling(), nil, nil)
		if r.mislabelled && r.sameShape(a) {
			swapSampling(h)
		}
	case typ >= wire.FirstDynamicType:
		if custom, ok := r.options.Types[typ]; ok {
			*h = custom.header(width, height, nil, nil)
			break
		}
		fallthrough
	default:
		if !a.begun {
			return refusalf(DropUnsupported, ErrUnsupported, "type %d is not defined; types from 128 up can be registered in Types", typ)
		}
		*h = jfif.NewHeader(0, 0, a.main.Sampling(), nil, nil) // an ONVIF extension may define the frame
	}
	h.RestartInterval = cmp.Or(int(a.shape.interval), h.RestartInterval)
	return nil
}

// applyONVIF lays the segments of the ONVIF extension, and what they inherit
// from the frame before, over the header (ONVIF Streaming Specification,
// "Logical decoding specification").
func (r *frameReader) applyONVIF(f *Frame) *refusal {
	a, h, last := &f.assembly, &f.header, &r.last
	if last.NumComponents > 0 {
		// A custom type has Huffman tables of its own, which no other type shares.
		if a.main.Type == r.lastType || max(a.main.Type, r.lastType) < wire.FirstDynamicType {
			h.DC, h.AC = last.DC, last.AC
		}
		if a.main.Q == 0 {
			h.Quant = last.Quant
		}
		if a.main.Width == 0 && a.main.Height == 0 {
			h.Progressive, h.Arithmetic, h.Precision = last.Progressive, last.Arithmetic, last.Precision
			h.Width, h.Height, h.NumComponents, h.Color = last.Width, last.Height, last.NumComponents, last.Color
			for i, c := range last.Components {
				c.DC, c.AC = uint8(min(i, 1)), uint8(min(i, 1)) // SOS is never inherited
				h.Components[i] = c
			}
		}
	}
	f.ownFrom = f.ownFrom[:0]
	for _, e := range a.extensions[:a.sortExtensions()] {
		f.ownFrom = append(f.ownFrom, a.segments(e)...)
	}
	f.ownFrom = append(f.ownFrom[:0], bytes.TrimPrefix(f.ownFrom, []byte{0xFF, codeSOI})...)
	n, err := h.Update(f.ownFrom)
	if err != nil {
		return refuseSyntax("the ONVIF extension", err)
	}
	f.own = f.ownFrom[:n]
	return nil
}

// learnHeader remembers the header of a frame that brought its own.
func (r *frameReader) learnHeader(f *Frame) {
	a, h := &f.assembly, &f.header
	r.steadyTables.observe(h.Quant == r.last.Quant)
	r.last.Quant, r.last.RestartInterval = h.Quant, h.RestartInterval
	r.steadyLayout.observe(*h == r.last)
	r.last, r.lastShape, r.lastType, r.lastSkip = *h, a.shape, a.main.Type, 0

	file := a.quirks.has(QuirkWholeFile)
	if file {
		r.lastSkip = f.skip
	}
	// A frame of one packet cannot show whether later packets have another Q.
	if a.laterQ >= 0 || !r.tablesHidden {
		r.lastQ = a.trailingQ()
		r.tablesHidden = a.quirks.has(QuirkQChanges)
	}
	r.tablesHidden = r.tablesHidden || file || a.begun && (a.main.Q == 0 || hasSegment(f.own, codeDQT))
	r.layoutHidden = file || a.begun &&
		(h.Width != a.main.Width || h.Height != a.main.Height || h.Sampling() != a.main.Sampling() || !h.StandardHuffman() || !usualTables(h))
	r.intervalHidden = a.shape.interval != 0 && h.RestartInterval != int(a.shape.interval)
	r.leadingPackets = a.begun && a.first < a.head.number
}

// usualTables reports whether luma has quantization table 0 and chroma table 1
// (RFC 2435 section 4.1).
func usualTables(h *jfif.Header) bool {
	c := &h.Components
	return c[0].Quant == 0 && c[1].Quant == 1 && c[2].Quant == 1
}

// sameShape reports whether a frame's packets look like the last header's did.
func (r *frameReader) sameShape(a *assembly) bool {
	return a.shape.format == r.lastShape.format
}

// trailingQ returns the Q that the frame shows if its first packet is lost.
func (a *assembly) trailingQ() int {
	if a.laterQ >= 0 {
		return a.laterQ
	}
	return int(a.main.Q)
}

func refuseSyntax(where string, err error) *refusal {
	reason := DropMalformed
	if errors.Is(err, ErrUnsupported) {
		reason = DropUnsupported
	}
	return &refusal{reason, fmt.Errorf("rtpjpeg: %s: %w", where, err)}
}

var (
	refuseHeaderless       = refusalf(DropMalformed, ErrMalformed, "no packet of the frame has a JPEG header")
	refuseLostHeader       = refusalf(DropNoTables, ErrMalformed, "the frame's header was lost with its first packet, and has not been steady")
	refuseNothingToInherit = refusalf(DropNoTables, ErrUnsupported, "tables not seen yet for Q=0, which in ONVIF means those of the frame before: wait for the sender to repeat them")
	refuseNoSize           = refusalf(DropSize, ErrMalformed, "the header gives a size of 0, as for frames over 2040 pixels: set the real size (Width and Height)")
)
