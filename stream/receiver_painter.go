package stream

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream/internal/changes"
	"github.com/tilecast/tilecast/stream/internal/recovery"
)

// A painter decodes frames into pictures. Every frame gets a picture that
// nobody else uses, and only its stale tiles are copied from the one before.
type painter struct {
	decoder *codec.Decoder
	scale   int

	pool picturePool
	// previous holds the latest picture of whole frames, and of each kind of field.
	previous [rtpjpeg.FieldSingle + 1]*Picture

	// The frame that is being decoded as it arrives.
	canvas *Picture
	serial uint64
	header jfif.Header
	spans  []codec.Span

	changes    changes.Decoder
	afterWhole bool // a whole frame has been shown since the last of changed tiles

	schedule  schedule
	recoverer recoverer   // has no painter if ExactOnly is set
	painted   []tileRange // by span, of the latest frame
}

func (p *painter) init(o ReceiverOptions) (err error) {
	maxPixels := o.Packets.MaxPixels // the Depacketizer holds each frame to this
	if maxPixels > 0 {
		maxPixels = max(maxPixels, changes.MaxSlicePixels)
	}
	p.decoder, err = codec.NewDecoder(codec.DecoderOptions{
		Backend: o.Backend, Hardware: o.Hardware, Threads: o.Threads, MaxPixels: maxPixels, Scale: o.Scale,
	})
	p.scale = max(o.Scale, 1)
	p.pool, p.schedule = make(picturePool, maxSparePictures), newSchedule()
	if err == nil && !o.ExactOnly {
		p.recoverer.painter, p.recoverer.scale = recovery.New(o.Threads), p.scale
	}
	return err
}

func (p *painter) close() error {
	if p.recoverer.painter != nil {
		p.recoverer.painter.Close()
	}
	return p.decoder.Close()
}

// paintEarly decodes the start of a frame that is still arriving, if there is one.
func (p *painter) paintEarly(frame *rtpjpeg.Frame) {
	if frame == nil {
		p.schedule.retry()
		return
	}
	data := frame.Spans()[0].Data
	if !p.schedule.take(len(data)) {
		return
	}
	p.prepare(frame)
	p.spans[0].Data, p.spans[0].More = data, true
	if p.decoder.DecodeSpans(&p.canvas.planes, &p.header, p.spans) != nil {
		p.serial = 0 // start again, and meet the fault when it can be reported
	}
}

// begun reports whether the canvas holds the start of this frame, and nothing
// that the frame has since lost.
func (p *painter) begun(frame *rtpjpeg.Frame) bool {
	first := frame.Spans()[0]
	return p.canvas != nil && p.serial == frame.Serial && p.header == *frame.Header() &&
		first.Interval == 0 && len(first.Data) >= len(p.spans[0].Data)
}

// prepare readies the canvas and the first span for a frame, unless it is begun.
func (p *painter) prepare(frame *rtpjpeg.Frame) {
	if p.begun(frame) {
		return
	}
	p.serial, p.header = frame.Serial, *frame.Header()
	p.spans = append(p.spans[:0], codec.Span{Interval: frame.Spans()[0].Interval})
	p.decoder.Reshape(&p.takeCanvas().planes, &p.header)
}

func (p *painter) takeCanvas() *Picture {
	if p.canvas == nil {
		p.canvas = p.pool.get()
	}
	return p.canvas
}

// paint returns the picture of a frame, which the picture then owns.
func (p *painter) paint(frame *rtpjpeg.Frame, completeOnly bool) (*Picture, error) {
	p.schedule.next(frame)

	picture := p.takeCanvas()
	picture.grid, picture.Err = frame.Header().Grid(), nil
	picture.grid.MCUWidth /= p.scale
	picture.grid.MCUHeight /= p.scale
	picture.fresh, picture.estimated, picture.unsure = picture.fresh[:0], picture.estimated[:0], picture.unsure[:0]
	paint := p.paintScan
	if frame.HasChanges() {
		paint = p.paintChanges
	}
	if err := paint(picture, frame, completeOnly); err != nil {
		return nil, err
	}

	p.forgetOthers(frame.Field)
	previous := &p.previous[frame.Field]
	picture.Frame, picture.Timestamp, picture.Assumed = frame, frame.Timestamp, frame.Assumed
	picture.users.Add(1)
	(*previous).leave()
	*previous, p.canvas = picture, nil
	return picture, nil
}

// paintScan paints a frame that is a JPEG picture, and fills in what it lacks.
func (p *painter) paintScan(picture *Picture, frame *rtpjpeg.Frame, completeOnly bool) error {
	if err := p.decode(frame); err != nil {
		return err
	}
	// Behind a fault, neither the spans' lengths nor the bytes can be trusted.
	declined := p.recoverer.painter != nil && !frame.Complete() && picture.Err == nil &&
		p.recoverer.paint(picture, p.previous[frame.Field], frame, p.painted)
	picture.account()
	if picture.Err == nil && frame.Complete() && !picture.Complete() {
		picture.Err = errShortScan
	}
	switch empty := len(picture.fresh)+len(picture.estimated) == 0; {
	case picture.Err != nil && (empty || completeOnly):
		return picture.Err
	case empty && !declined: // doubt costs tiles, but not the frame's place in the video
		return errNoTile
	}
	picture.carryOver(p.previous[frame.Field])
	p.afterWhole = true
	return nil
}

// decode paints a frame on the canvas. It fails if nothing could be painted; a
// fault that spares some tiles is left in the canvas's Err.
func (p *painter) decode(frame *rtpjpeg.Frame) error {
	if len(frame.Spans()) == 0 { // all is left to the recoverer
		p.serial, p.canvas.Backend = 0, codec.BackendSIMD
		p.decoder.Reshape(&p.canvas.planes, frame.Header())
		return nil
	}
	// Spans need no file, scale as they decode, and paint the padding that recovery reads.
	asSpans := (p.scale > 1 || p.decoder.PrefersSpans()) && frame.Header().CheckBaseline() == nil
	if frame.Complete() && !p.begun(frame) && !asSpans {
		p.serial = 0
		err := p.paintWhole(frame)
		// Spans tell which tiles of a corrupt scan are good.
		if !errors.Is(err, codec.ErrDamaged) || frame.Header().CheckBaseline() != nil {
			return err
		}
	}
	p.canvas.Err = p.paintSpans(frame)
	return nil
}

// forgetOthers lets go of the pictures from before a change of interlacing.
func (p *painter) forgetOthers(field rtpjpeg.Field) {
	paired := func(f rtpjpeg.Field) bool { return f == rtpjpeg.FieldOdd || f == rtpjpeg.FieldEven }
	for i := range p.previous {
		if other := rtpjpeg.Field(i); other != field && !(paired(other) && paired(field)) {
			p.previous[i].leave()
			p.previous[i] = nil
		}
	}
}

// paintWhole decodes a complete frame in one call, on the best backend for it.
func (p *painter) paintWhole(frame *rtpjpeg.Frame) error {
	p.canvas.planes.Rect = image.Rectangle{} // lends its memory to a frame of any size
	if err := p.decoder.DecodeYCbCr(&p.canvas.planes, frame.JPEG()); err != nil {
		return err
	}
	p.canvas.Backend = p.decoder.Backend()
	p.canvas.addFresh(0, p.canvas.grid.MCUs())
	return nil
}

// paintSpans decodes what is left of a frame's spans.
func (p *painter) paintSpans(frame *rtpjpeg.Frame) error {
	p.prepare(frame)
	spans := frame.Spans()
	p.spans[0].Data, p.spans[0].More = spans[0].Data, false
	for _, span := range spans[1:] {
		p.spans = append(p.spans, codec.Span{Interval: span.Interval, Data: span.Data})
	}
	err := p.decoder.DecodeSpans(&p.canvas.planes, &p.header, p.spans)
	if errors.Is(err, codec.ErrDamaged) && frame.Complete() && p.splitIntervals(spans[0].Data) {
		_ = p.decoder.DecodeSpans(&p.canvas.planes, &p.header, p.spans) // it meets the same fault
	}
	interval, total := p.header.RestartInterval, p.canvas.grid.MCUs()
	p.painted = p.painted[:0]
	for _, span := range p.spans {
		first := span.Interval * interval
		end := min(first+span.MCUs, total)
		// A fault shows some way behind the bytes that cause it, so its whole interval is in doubt.
		if err != nil && end < total {
			end -= end % cmp.Or(interval, total)
		}
		p.canvas.addFresh(first, end)
		p.painted = append(p.painted, tileRange{From: first, To: end})
	}
	p.canvas.Backend = p.decoder.Backend()
	clear(p.spans) // they refer to the frame's memory
	p.serial = 0
	return err
}

// splitIntervals gives each restart interval of a corrupt scan a span of its
// own, so that a fault costs no other. It reports whether the markers are all
// there and in sequence; if not, the spans stay as they were.
func (p *painter) splitIntervals(scan []byte) bool {
	before, last := len(p.spans), p.header.Intervals()-1
	for interval := range last {
		at := bytes.Index(scan, []byte{0xFF, marker.Restart(interval + 1)})
		if at < 0 {
			clear(p.spans[before:])
			p.spans = p.spans[:before]
			return false
		}
		p.spans, scan = append(p.spans, codec.Span{Interval: interval, Data: scan[:at]}), scan[at+2:]
	}
	p.spans = slices.Delete(append(p.spans, codec.Span{Interval: last, Data: scan}), 0, before)
	return true
}

var (
	errNoTile    = fmt.Errorf("stream: %w: not one whole tile of the frame came", ErrMalformed)
	errShortScan = fmt.Errorf("stream: %w frame: its scan ends before the picture does; is the size right?", codec.ErrDamaged)
)
