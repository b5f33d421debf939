// Package decode reads JPEG scans, faster than libjpeg-turbo and with the same
// pixels. It decodes every file that [Takes] accepts, and baseline frames in spans too.
//
// A sequential scan is unstuffed once (bitstream.go) and cut into windows (window.go). In a
// window, several lanes decode Huffman codes at once, each from its own
// starting point (lanes.go, worker.go). Their results are checked and joined
// in order (stitch.go), and then go to a sink (sink.go), which makes pixels,
// outlines or another scan of them. pass.go runs these steps on each thread.
//
// A file of many scans is listed first (script.go). Progressive scans are then
// read side by side, a strip of the picture at a time (progression.go).
//
// The package exports what its neighbours need, and promises nothing. Use package codec.
package decode

import (
	"cmp"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// A Decoder keeps tables, buffers and threads from frame to frame, and so does
// not allocate in steady state. It serves one goroutine at a time, and keeps
// none of the memory that it is given.
//
// Its work follows the size in a header and the number of scans: limit both
// before calling it.
type Decoder struct {
	// Strict makes [jfif.ErrDamaged] of what libjpeg warns of in a whole file's scans,
	// though it may cost no pixel: bytes left over, a restart marker with a wrong
	// number, and scans that do not follow from each other.
	Strict bool

	pool        *workers.Pool
	pass        pass
	script      script
	progression progression
	converter   converter
	strips      dsp.Strips

	// The sinks refer to the caller's memory only during a call.
	canvas canvas
	part   partSink
	mcus   mcuSink
	coefs  frameSink
}

// NewDecoder returns a decoder that uses up to the given number of threads for
// a frame: 1 means the caller's goroutine only, and 0 as many as help.
func NewDecoder(threads int) *Decoder { return newDecoder(threads, asm.ActiveTier()) }

func newDecoder(threads int, tier asm.Tier) *Decoder {
	d := &Decoder{pool: workers.New(threads)}
	d.pass.job.kernels, d.pass.job.sizes = kernelsOf(tier), tunedSizes
	d.progression.job = &d.pass.job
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
		f.scale, f.intervals = scale, 0
	}
	return nil
}

// DecodeYCbCr is [Reshape] and then DecodeInto.
func (d *Decoder) DecodeYCbCr(dst *image.YCbCr, h *jfif.Header, rest []byte) error {
	f := &d.pass.job.format
	if err := f.set(h, len(rest)); err != nil {
		return err
	}
	if !pixels.FitsYCbCr(h) {
		return fmt.Errorf("%w JPEG: image.YCbCr cannot hold its planes", jfif.ErrUnsupported)
	}
	Reshape(dst, h, max(f.scale, 1))
	return d.DecodeInto(&pixels.Target{Planes: pixels.PlanesOf(dst)}, h, rest)
}

// DecodeInto decodes a file whose header is h, and of which rest follows that.
// dst has the frame's size at the decoder's scale. If it is planes, they are
// 4:2:0 or in the ratio that [pixels.RatioOfFrame] gives.
//
// After an error that matches [jfif.ErrDamaged], dst holds all that could be
// decoded, and mid-grey where the file has no data.
func (d *Decoder) DecodeInto(dst *pixels.Target, h *jfif.Header, rest []byte) error {
	if err := d.open(h, rest); err != nil {
		return err
	}
	defer d.release()
	j := &d.pass.job
	g, threads := &j.format.painted, d.threadsFor(rest)
	if g.holdsPlanes(dst) {
		d.canvas = canvas{}
		copy(d.canvas.planes[:], dst.Planes[:])
		if dst.Layout == pixels.LayoutYCbCr && g.color == jfif.ColorGray {
			dst.Planes[1].Fill(pixels.MidGrey)
			if dst.Planes[1].Step == 1 {
				dst.Planes[2].Fill(pixels.MidGrey)
			}
		}
	} else {
		d.canvas = d.converter.prepare(dst, g, j.kernels.Kernels, threads == 1 && !hasSeparateScans(h))
	}
	return d.paint(rest, threads, &d.canvas)
}

// hasSeparateScans reports whether a file has one component after another.
func hasSeparateScans(h *jfif.Header) bool { return h.SeparateScans && !h.Progressive }

// paint decodes the file that is open into a sink that paints on d.canvas.
func (d *Decoder) paint(rest []byte, threads int, s sink) error {
	f := &d.pass.job.format
	g := &f.painted
	var needs [4]need
	for i, tile := range g.tiles[:g.components] {
		if d.canvas.planes[i].Pix != nil {
			needs[i] = needAll
			if tile.blockSide == 1 {
				needs[i] = needDC
			}
		}
	}
	if !hasSeparateScans(&f.header) {
		return d.decode(rest, threads, needs, s)
	}
	// No line is complete before the last scan.
	lines := d.canvas.converter
	d.canvas.converter = nil
	for i := range g.components {
		if !d.script.scanned[i] {
			d.canvas.planes[i].Fill(pixels.MidGrey)
		}
	}
	err := d.decode(rest, threads, needs, s)
	if lines != nil {
		lines.convert(&d.firstWorker().thread, 0, lines.height)
	}
	return err
}

// DecodeMCUs gives the coefficients of a frame in one scan to w, on the caller's
// goroutine. Its errors are those of DecodeInto.
func (d *Decoder) DecodeMCUs(w MCUWriter, h *jfif.Header, scan []byte) error {
	if h.Progressive || h.SeparateScans {
		return h.CheckBaseline()
	}
	if err := d.open(h, scan); err != nil {
		return err
	}
	d.mcus.to = w
	defer d.release()
	return d.decode(scan, 1, needEverything, &d.mcus)
}

// DecodeCoefs is like DecodeInto, but resets dst and fills it with the file's
// coefficients, after a transform. It changes h to describe dst, also because a
// quantization table may be defined between scans.
func (d *Decoder) DecodeCoefs(dst *coef.Frame, t coef.Transform, h *jfif.Header, rest []byte) error {
	if err := d.open(h, rest); err != nil {
		return err
	}
	if h.Progressive || h.SeparateScans {
		*h = d.script.frame
	}
	d.coefs.Reset(dst, h, t, d.pass.job.kernels.Tier)
	if hasSeparateScans(h) { // such scans leave out the padding
		for _, p := range dst.Planes {
			clear(p.Blocks)
		}
	}
	defer d.release()
	return d.decode(rest, d.threadsFor(rest), needEverything, &d.coefs)
}

// threadsFor returns how many threads a file repays.
func (d *Decoder) threadsFor(rest []byte) int {
	return max(min(len(rest)/d.pass.job.sizes.threadBytes, d.pool.Size()), 1)
}

// A need says how much of a component a sink uses. Scans that add nothing to it go unread.
type need uint8

const (
	needNothing need = iota
	needDC
	needAll
)

var needEverything = [4]need{needAll, needAll, needAll, needAll}

// open checks a file's header, and lists its scans if it has many.
func (d *Decoder) open(h *jfif.Header, rest []byte) error {
	j := &d.pass.job
	j.strict = d.Strict
	if err := j.format.set(h, len(rest)); err != nil || !h.Progressive && !h.SeparateScans {
		return err
	}
	d.script.read(h, rest, d.Strict)
	return j.format.set(&d.script.frame, len(rest))
}

// decode reads the scans of the file that is open into a sink, and returns the first fault.
func (d *Decoder) decode(rest []byte, threads int, needs [4]need, s sink) (err error) {
	p := &d.pass
	if d.Strict {
		needs = needEverything
	}
	switch h := &p.job.format.header; {
	case h.Progressive:
		err = d.progression.run(d.pool, threads, &d.script, rest, needs, s)
	case h.SeparateScans:
		for i := range d.script.scans {
			if scan := &d.script.scans[i]; scan.isNeeded(needs) {
				data := rest[scan.from:scan.to]
				_ = p.job.format.set(&scan.header, len(data)) // the script has checked it
				p.readFrame(data)
				err = cmp.Or(err, p.run(d.pool, min(threads, p.job.threadsWorthWaking(d.pool)), s))
			}
		}
	default:
		p.readFrame(rest)
		return p.run(d.pool, min(threads, p.job.threadsWorthWaking(d.pool)), s)
	}
	return cmp.Or(err, d.script.fault)
}

// release lets go of the caller's memory.
func (d *Decoder) release() {
	d.canvas, d.mcus, d.coefs = canvas{}, mcuSink{}, frameSink{}
	d.converter.release()
	d.strips.Release()
}

func (d *Decoder) firstWorker() *worker {
	if d.pass.workers[0] == nil {
		d.pass.workers[0] = newWorker(&d.pass.job)
	}
	return d.pass.workers[0]
}

// DecodeSpans paints the whole MCUs of each span of a baseline frame at their place in dst, and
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
	if err := p.job.format.setBaseline(h, longest); err != nil {
		return err
	}
	c, ok := p.job.format.paddedCanvas(dst)
	if !ok {
		return fmt.Errorf("%w picture: it is not shaped for a %dx%d frame; call Reshape first", jfif.ErrMalformed, h.Width, h.Height)
	}
	d.canvas = c
	defer d.release()
	var first error
	for i := range spans {
		first = cmp.Or(first, d.decodeSpan(&spans[i]))
	}
	return first
}
