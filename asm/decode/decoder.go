// Package decode reads JPEG scans, faster than libjpeg-turbo and with the same
// pixels. It decodes every frame that [Takes] accepts, whole or in spans.
//
// A scan is unstuffed once (bitstream.go) and cut into windows (window.go). In a
// window, several lanes decode Huffman codes at once, each from its own
// starting point (lanes.go, worker.go). Their results are checked and joined
// in order (stitch.go), and then go to a sink (sink.go), which makes pixels,
// outlines or another scan of them. pass.go runs these steps on each thread.
//
// The package exports what its neighbours need, and promises nothing. Use package codec.
package decode

import (
	"cmp"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// A Decoder keeps tables, buffers and threads from frame to frame, and so does
// not allocate in steady state. It serves one goroutine at a time, and keeps
// none of the memory that it is given.
//
// It sizes pictures as their headers say: limit the size before calling it.
type Decoder struct {
	pool      *workers.Pool
	pass      pass
	converter converter

	// The sinks refer to the caller's memory only during a call.
	canvas canvas
	mcus   mcuSink
}

// NewDecoder returns a decoder that uses up to the given number of threads for
// a frame: 1 means the caller's goroutine only, and 0 as many as help.
func NewDecoder(threads int) *Decoder { return newDecoder(threads, asm.ActiveTier()) }

func newDecoder(threads int, tier asm.Tier) *Decoder {
	d := &Decoder{pool: workers.New(threads)}
	d.pass.job.kernels, d.pass.job.sizes = kernelsOf(tier), tunedSizes
	d.pass.workers = make([]*worker, d.pool.Size())
	return d
}

// Accelerated reports whether decoders run on assembly kernels. Without them
// they are faster than image/jpeg, but slower than libjpeg-turbo.
func Accelerated() bool { return asm.ActiveTier() != asm.Generic }

// Close ends the decoder's threads.
func (d *Decoder) Close() { d.pool.Close() }

// SetScale divides each side of the pictures to come by 1, 2, 4 or 8, rounding up.
// The pixels are those of libjpeg-turbo at that scale, and like it the decoder
// gives a shrunken 4:2:0 frame's planes as 4:4:4.
func (d *Decoder) SetScale(scale int) error {
	if scale < 1 || 8%scale != 0 {
		return fmt.Errorf("%w option: Scale is %d; it can be 1, 2, 4 or 8", jfif.ErrUnsupported, scale)
	}
	if f := &d.pass.job.format; f.scale != scale {
		*f = format{scale: scale}
	}
	return nil
}

// DecodeYCbCr decodes scan, the bytes behind the header h, into dst, which it
// first gives to [Reshape].
//
// After an error that matches [jfif.ErrDamaged], dst holds all that could be
// decoded, and mid-grey where the scan has no data.
func (d *Decoder) DecodeYCbCr(dst *image.YCbCr, h *jfif.Header, scan []byte) error {
	p := &d.pass
	if err := p.job.format.set(h, len(scan)); err != nil {
		return err
	}
	p.job.format.painted.reshape(dst)
	p.readFrame(scan)
	return d.paint(canvasOf(dst, p.job.format.grid.Rows))
}

// DecodeInto is like DecodeYCbCr for any layout. dst has the frame's size at the
// decoder's scale. If it is planes, they are 4:2:0 or in the frame's sampling.
func (d *Decoder) DecodeInto(dst *pixels.Target, h *jfif.Header, scan []byte) error {
	p := &d.pass
	if err := p.job.format.set(h, len(scan)); err != nil {
		return err
	}
	p.readFrame(scan)
	defer d.converter.release()
	return d.paint(d.converter.prepare(dst, &p.job.format, p.job.kernels, p.job.threadsWorthWaking(d.pool) == 1))
}

// DecodeMCUs is like DecodeYCbCr, but gives the coefficients to w, on the caller's goroutine.
func (d *Decoder) DecodeMCUs(w MCUWriter, h *jfif.Header, scan []byte) error {
	p := &d.pass
	if err := p.job.format.set(h, len(scan)); err != nil {
		return err
	}
	p.readFrame(scan)
	d.mcus.to = w
	defer func() { d.mcus.to = nil }()
	return p.run(d.pool, 1, &d.mcus)
}

// paint runs the pass onto a canvas.
func (d *Decoder) paint(c canvas) error {
	d.canvas = c
	defer func() { d.canvas = canvas{} }()
	return d.pass.run(d.pool, d.pass.job.threadsWorthWaking(d.pool), &d.canvas)
}

// DecodeSpans paints the whole MCUs of each span at their place in dst, and
// changes no other pixel. dst must have the shape that [Reshape] gives it.
//
// A span may be cut off anywhere. One with a fault inside is painted up to the
// fault and gives an error that matches [jfif.ErrDamaged]; the others are
// painted all the same.
func (d *Decoder) DecodeSpans(dst *image.YCbCr, h *jfif.Header, spans []Span) error {
	p, longest := &d.pass, 0
	for i := range spans {
		if n := spans[i].Interval; n < 0 || n >= h.Intervals() {
			return fmt.Errorf("%w span: it starts at interval %d of %d", jfif.ErrMalformed, n, h.Intervals())
		}
		longest = max(longest, len(spans[i].Data))
	}
	if err := p.job.format.set(h, longest); err != nil {
		return err
	}
	if !p.job.format.painted.isShapeOf(dst) {
		return fmt.Errorf("%w picture: it is not shaped for a %dx%d %v frame; call Reshape first", jfif.ErrMalformed, h.Width, h.Height, p.job.format.sampling)
	}
	var first error
	for i := range spans {
		first = cmp.Or(first, d.decodeSpan(dst, &spans[i]))
	}
	return first
}
