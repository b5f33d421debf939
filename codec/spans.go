package codec

import (
	"cmp"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/jfif"
)

// A Span is a part of a scan that begins where a restart interval does, and
// may be cut off anywhere. [decode.Span] describes its fields.
type Span = decode.Span

// Reshape gives dst the size and sampling of the frame h, in planes padded to
// whole MCUs, reusing its memory. The samples are unspecified, but for the
// neutral chroma of a grey frame. h must pass [jfif.Header.CheckBaseline], and no
// limit is applied to its size.
func Reshape(dst *image.YCbCr, h *jfif.Header) { decode.Reshape(dst, h, 1) }

// Reshape is the function [Reshape] at the decoder's Scale, at which a 4:2:0
// frame has 4:4:4 planes in every build.
func (d *Decoder) Reshape(dst *image.YCbCr, h *jfif.Header) {
	if d.simd == nil {
		Reshape(dst, h)
		return
	}
	decode.Reshape(dst, h, d.options.Scale)
}

// DecodeSpans decodes what has arrived of a frame that passes
// [jfif.Header.CheckBaseline]. It paints the whole MCUs of each span at their
// place in dst, counts them in the span's MCUs, and changes no other pixel. dst
// must have the shape that [Decoder.Reshape] gives it. A span with a fault inside is
// painted up to the fault and gives [ErrDamaged]; the others are painted all
// the same. The Decoder keeps none of the arguments.
//
// The default backend uses [BackendSIMD] on every build. The others paint the
// same MCUs in the end. While a span's More is set, libjpeg-turbo and image/jpeg
// paint only the intervals that a marker closes, and a device paints nothing.
// None of those three paints spans at a smaller scale.
func (d *Decoder) DecodeSpans(dst *image.YCbCr, h *jfif.Header, spans []Span) error {
	switch {
	case d.backends == nil:
		return errClosed
	case dst == nil:
		return errNilDst
	case h == nil:
		return fmt.Errorf("%w header: it is nil", ErrMalformed)
	case d.options.Scale > 1 && d.spanFile != nil:
		return badOption("%s decodes spans at full size only, and Scale is %d; use the default backend", d.options.Backend, d.options.Scale)
	}
	if err := intake.CheckSize(h, d.options.MaxPixels); err != nil {
		return err
	}
	d.last = cmp.Or(d.options.Backend, BackendSIMD)
	// An interface here would move the caller's header and spans to the heap.
	if d.spanFile != nil {
		return d.spanFile.DecodeSpans(dst, h, spans)
	}
	return d.simd.DecodeSpans(dst, h, spans)
}
