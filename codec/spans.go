package codec

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/jfif"
)

// A Span is a part of a scan that begins where a restart interval does. It
// remembers how far it has been decoded: give the same Span again with longer
// Data, and decoding goes on from there. Any other data needs a new Span, as
// setting the fields does not make it forget.
type Span struct {
	// Interval is the restart interval that Data begins with; 0 in a scan
	// without restart markers.
	Interval int
	// Data holds scan bytes as they are in a file: any number of intervals,
	// cut off anywhere. It may open with its first interval's marker.
	Data []byte
	// More says that Data may still grow. The decoder then leaves up to 2 KiB
	// at its end for a later call.
	More bool
	// MCUs is set to the number of MCUs painted so far. They follow each
	// other from the first MCU of Interval.
	MCUs int

	progress decode.Span
}

// Reshape gives dst the shape in which [Decoder.DecodeSpans] paints the frame h:
// that of [Decoder.DecodeYCbCr], in planes padded to whole MCUs. It reuses all
// of dst's memory. The samples are unspecified, but for the neutral chroma of a
// grey frame. h must pass [jfif.Header.CheckBaseline], and no limit is applied
// to its size.
func (d *Decoder) Reshape(dst *image.YCbCr, h *jfif.Header) {
	decode.Reshape(dst, h, max(d.options.Scale, 1))
}

// DecodeSpans decodes what has arrived of a frame that passes
// [jfif.Header.CheckBaseline], on [BackendSIMD] whatever the options name. It
// paints the whole MCUs of each span at their place in dst, counts them in the
// span's MCUs, and changes no other pixel. dst must have the shape that
// [Decoder.Reshape] gives it. A span with a fault inside is painted up to the
// fault and gives [ErrDamaged]; the others are painted all the same. The Decoder
// keeps none of the arguments.
func (d *Decoder) DecodeSpans(dst *image.YCbCr, h *jfif.Header, spans []Span) error {
	switch {
	case d.backends == nil:
		return errClosed
	case dst == nil:
		return errNilDst
	case h == nil:
		return fmt.Errorf("%w header: it is nil", ErrMalformed)
	}
	if err := intake.CheckSize(h, d.options.MaxPixels); err != nil {
		return err
	}
	d.last, d.spans = BackendSIMD, d.spans[:0]
	for i := range spans {
		s := &spans[i]
		s.progress.Interval, s.progress.Data, s.progress.More, s.progress.MCUs = s.Interval, s.Data, s.More, s.MCUs
		d.spans = append(d.spans, s.progress)
	}
	err := d.simd.DecodeSpans(dst, h, d.spans)
	for i, progress := range d.spans {
		spans[i].progress, spans[i].MCUs = progress, progress.MCUs
	}
	clear(d.spans)
	return err
}

// PrefersSpans reports whether a frame that is still arriving is best decoded as
// it comes, with [Decoder.DecodeSpans]. It is not if another backend is named or
// preferred, or has proved faster, or may yet. The answer can change with each
// whole frame.
func (d *Decoder) PrefersSpans() bool {
	if d.backends == nil || d.options.Hardware == HardwarePreferred && d.options.Backend == "" && d.options.Scale == 1 && !d.options.Strict {
		return false
	}
	if trial, ok := d.backends[0].(*trialDecoder); ok {
		return trial.planes.SIMDWon(&d.header) && d.hardware.LeavesToSoftware(&d.header)
	}
	return d.backends[0].name() == BackendSIMD
}
