package stream

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// ReceiverOptions configure a [Receiver]. The zero value works.
type ReceiverOptions struct {
	// Packets has the size and tables given out of band, the limits, how long
	// a damaged frame waits, and the choice to take complete frames only.
	Packets rtpjpeg.DepacketizerOptions

	// Backend, Hardware and Threads are those of the [codec.Decoder]. Where the
	// default backend has SIMD kernels, it decodes frames as they arrive, which
	// leaves less delay than any device. [codec.HardwarePreferred] turns that off.
	Backend  codec.Backend
	Hardware codec.HardwareUse
	Threads  int

	// Scale is 2, 4 or 8 to divide each side of the pictures by that, rounding up;
	// 0 or 1 means full size. Tiles shrink alike, and 4:2:0 frames come as 4:4:4,
	// with the pixels of djpeg -scale. Baseline frames are then decoded by
	// [codec.BackendSIMD], whatever the Backend.
	Scale int

	// ExactOnly paints no tile whose place or level has to be estimated. Without
	// restart markers, those are all that follow a frame's first lost packet.
	// The fresh tiles are the same either way, and [Picture.AppendEstimated]
	// tells the estimates from them.
	ExactOnly bool

	// Wait is how long a damaged frame waits for late packets, from its last
	// packet or else from the next frame's first. It needs [Receiver.PushAt].
	// With 0, only Packets.MaxLate limits the wait. Any other value lifts that
	// limit unless it is set, and a negative one means no wait.
	Wait time.Duration
	// Silence is how long after the stream's latest packet [Receiver.Advance]
	// flushes, which shows a last frame whose end was lost. 0 means 500 ms, and
	// it is never shorter than Wait.
	Silence time.Duration
}

// A Receiver turns the packets of one RTP stream into pictures. It gives one,
// in the order sent, for every frame of which anything usable came. Tiles that
// did not come keep the previous picture, or are mid-grey if there is none of
// that size and sampling. A pair of interlaced fields gives one picture.
//
// After each Push, PushAt, Advance, Expire and Flush, call Pop until it returns
// nil. If every picture is released, nothing allocates in steady state.
type Receiver struct {
	packets      *rtpjpeg.Depacketizer
	buffer       jitterBuffer
	painter      painter
	completeOnly bool
	closed       bool

	next    *rtpjpeg.Frame // popped, but not yet painted
	odd     *Picture       // a field that waits for its partner
	flushed bool           // it is to wait no longer

	// The frames that the Depacketizer gave out, and that were dropped here.
	dropped rtpjpeg.Stats
	// droppedBefore is the Depacketizer's own count at the latest of those.
	droppedBefore uint64
}

// NewReceiver returns a Receiver. It fails if an option is wrong or the named
// backend is unavailable.
func NewReceiver(options ReceiverOptions) (*Receiver, error) {
	buffer := newJitterBuffer(&options)
	options.Packets.KeepRuns, options.Packets.Changes = !options.ExactOnly, true
	packets, err := rtpjpeg.NewDepacketizer(options.Packets)
	if err != nil {
		return nil, err
	}
	r := &Receiver{packets: packets, buffer: buffer, completeOnly: options.Packets.CompleteOnly}
	if err := r.painter.init(options); err != nil {
		return nil, err
	}
	return r, nil
}

// Push takes the next packet off the network, as [rtpjpeg.Depacketizer.Push]
// does, and now and then decodes what has come of the frame so far.
func (r *Receiver) Push(packet *rtp.Packet) error {
	if r.closed {
		return errReceiverClosed
	}
	r.flushed = false
	err := r.packets.Push(packet)
	if err == nil && r.painter.schedule.due(len(packet.Payload)) && r.next == nil && r.painter.decoder.PrefersSpans() {
		r.painter.paintEarly(r.packets.Peek())
	}
	return err
}

// Pop returns the next picture, or nil when none is ready. It decodes what is
// left of the frame.
func (r *Receiver) Pop() *Picture {
	for !r.closed {
		if r.next == nil {
			r.next = r.packets.Pop()
		}
		frame := r.next
		if r.odd != nil && (frame == nil && r.flushed || frame != nil && frame.Partner != r.odd.Frame.Serial) {
			if picture := r.weave(nil); picture != nil {
				return picture
			}
		}
		if frame == nil {
			break
		}
		r.next = nil
		picture, err := r.painter.paint(frame, r.completeOnly)
		switch {
		case err != nil:
			r.countDrop(frame, err)
			frame.Release()
		case frame.Field == rtpjpeg.FieldNone:
			return picture
		case frame.Field == rtpjpeg.FieldOdd:
			r.odd = picture
		case frame.Field == rtpjpeg.FieldSingle:
			return r.painter.weave(picture, picture)
		default:
			if picture = r.weave(picture); picture != nil {
				return picture
			}
		}
	}
	return nil
}

// weave joins the waiting odd field with an even one. Either may be missing.
func (r *Receiver) weave(even *Picture) *Picture {
	odd := r.odd
	r.odd = nil
	picture := r.painter.weave(odd, even)
	if r.completeOnly && !picture.Complete() {
		r.countDrop(picture.Frame, errLoneField)
		picture.Release()
		return nil
	}
	return picture
}

// Waiting reports whether a damaged frame is waiting for stragglers, and gives
// its timestamp. A frame waits once its last packet or a later frame has come.
func (r *Receiver) Waiting() (timestamp uint32, ok bool) { return r.packets.Waiting() }

// Expire ends the wait of the frame that [Receiver.Waiting] reports, if there
// is one, without cutting short the frame that is arriving. To limit the wait
// by time, use [ReceiverOptions.Wait] instead.
func (r *Receiver) Expire() { r.packets.Expire() }

// Flush stops all waiting: open frames become pictures as they are. Call it
// when the stream ends or falls silent.
func (r *Receiver) Flush() {
	r.packets.Flush()
	r.flushed, r.buffer.heard = true, time.Time{}
}

// Stats returns the counters so far. A frame that could not be decoded counts
// as dropped, once Pop has come to it.
func (r *Receiver) Stats() rtpjpeg.Stats {
	stats := r.packets.Stats()
	if stats.Dropped == r.droppedBefore && r.dropped.LastDrop != nil {
		stats.LastDrop = r.dropped.LastDrop
	}
	stats.Complete -= r.dropped.Complete
	stats.Partial -= r.dropped.Partial
	for reason, frames := range r.dropped.Drops {
		stats.Drops[reason] += frames
		stats.Dropped += frames
	}
	return stats
}

// HighestSequence is [rtpjpeg.Depacketizer.HighestSequence], for receiver reports.
func (r *Receiver) HighestSequence() (extended uint32, ok bool) { return r.packets.HighestSequence() }

// AppendMissing is [rtpjpeg.Depacketizer.AppendMissing], for requests to resend.
func (r *Receiver) AppendMissing(dst []uint16) []uint16 { return r.packets.AppendMissing(dst) }

func (r *Receiver) countDrop(frame *rtpjpeg.Frame, err error) {
	if frame.Complete() {
		r.dropped.Complete++
	} else {
		r.dropped.Partial++
	}
	reason := rtpjpeg.DropMalformed
	switch {
	case err == errLoneField || err == errStale:
		reason = rtpjpeg.DropIncomplete
	case err == errNoTile:
		reason = rtpjpeg.DropUnusable
	case errors.Is(err, ErrUnsupported):
		reason = rtpjpeg.DropUnsupported
	case errors.Is(err, ErrTooLarge):
		reason = rtpjpeg.DropTooLarge
	}
	r.dropped.Drops[reason]++
	r.dropped.LastDrop, r.droppedBefore = err, r.packets.Stats().Dropped
}

// Close releases the decoder. Pictures that the caller holds stay valid. A
// second Close does nothing.
func (r *Receiver) Close() error {
	r.closed = true
	return r.painter.close()
}

var (
	errReceiverClosed = fmt.Errorf("stream: use of a Receiver after Close: %w", fs.ErrClosed)
	errLoneField      = &jfif.OptionError{Option: "CompleteOnly", Err: fmt.Errorf("stream: %w: an interlaced field has no partner", ErrMalformed)}
)
