package camera

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tilecast/tilecast/internal/live/rtpclock"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	// stragglerWait is how long a damaged frame waits for late packets.
	stragglerWait = 40 * time.Millisecond
	// A frame whose end was lost shows only when the next begins, or after this silence.
	flushAfter = 500 * time.Millisecond
)

// An assembler turns an RTSP camera's packets into frames.
type assembler struct {
	sink     *frameSink
	maxBytes int
	session  rtpjpeg.Description
	receiver *stream.Receiver
	clock    rtpclock.Clock

	heard   time.Time // when the latest packet came
	waiting time.Time // since when a damaged frame has waited, if one does

	hasPicture bool          // there has been one
	fruitless  time.Duration // for how long packets have come without one
	latest     Packet        // of any payload type
}

func (c *Camera) assembleFrames(ctx context.Context, sink *frameSink) error {
	source, wait := c.startRTSP(ctx)
	defer wait()
	a := assembler{sink: sink, maxBytes: c.options.MaxFrameBytes}
	defer a.close()
	timer := time.NewTimer(flushAfter)
	defer timer.Stop()
	for {
		select {
		case p, ok := <-source.packets:
			if !ok {
				return wait()
			}
			if err := a.push(p); err != nil {
				return err
			}
			if a.fruitless >= c.options.Timeout {
				reason := noPictureError{c.options.Timeout, a.whyNoPicture()}
				if !a.hasPicture && !c.options.Retry {
					return fmt.Errorf("%v: %w", c, reason)
				}
				a.fruitless = 0
				source.reconnect(reason)
			}
		case now := <-timer.C:
			if len(source.packets) == 0 { // else the awaited packets may be among them
				a.advance(now)
			}
		}
		if a.waiting.IsZero() {
			timer.Reset(flushAfter)
		} else {
			timer.Reset(stragglerWait)
		}
	}
}

func (a *assembler) push(p Packet) error {
	a.advance(p.Time)
	a.fruitless += min(p.Time.Sub(a.latest.Time), flushAfter) // silence is the watchdog's to judge
	a.latest = p
	if p.Session != nil {
		a.fruitless = 0
		if err := a.begin(*p.Session); err != nil {
			return err
		}
	}
	if p.RTP.PayloadType == a.session.PayloadType {
		a.heard = p.Time
		_ = a.receiver.Push(p.RTP) // a bad packet costs only its own tiles
		a.advance(p.Time)
	}
	return nil
}

func (a *assembler) whyNoPicture() error {
	if got, want := a.latest.RTP.PayloadType, a.session.PayloadType; got != want {
		return fmt.Errorf("the packets have payload type %d, and JPEG was described as %d", got, want)
	}
	if err := a.receiver.Stats().LastDrop; err != nil {
		return err
	}
	return errors.New("the packets are not RTP/JPEG")
}

// begin keeps the receiver, and so the picture to paint on, unless the size has changed.
func (a *assembler) begin(session rtpjpeg.Description) (err error) {
	if a.receiver == nil || session.Width != a.session.Width || session.Height != a.session.Height {
		a.close()
		a.receiver, err = stream.NewReceiver(stream.ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{
			Width: session.Width, Height: session.Height, MaxFrameBytes: a.maxBytes, MaxLate: packetQueueLength,
		}})
	}
	a.session = session
	return err
}

// advance passes on the pictures that are ready, or have waited long enough.
func (a *assembler) advance(now time.Time) {
	if a.receiver == nil {
		return
	}
	if now.Sub(a.heard) >= flushAfter {
		a.receiver.Flush()
	}
	for {
		for picture := a.receiver.Pop(); picture != nil; picture = a.receiver.Pop() {
			a.put(picture)
			a.waiting = time.Time{}
		}
		if _, waits := a.receiver.Waiting(); !waits {
			a.waiting = time.Time{}
			return
		}
		if a.waiting.IsZero() {
			a.waiting = now
		}
		if now.Sub(a.waiting) < stragglerWait {
			return
		}
		a.receiver.Expire()
	}
}

func (a *assembler) put(picture *stream.Picture) {
	a.hasPicture, a.fruitless = true, 0
	captured := a.clock.Time(picture.Timestamp, a.heard)
	if picture.Complete() && picture.Frame.Field == rtpjpeg.FieldNone {
		h := holdCopy(picture.Frame.JPEG())
		h.JPEG = h.memory
		picture.Release()
		a.sink.put(h, captured)
		return
	}
	h := holdCopy(nil)
	h.Image, h.picture = picture.Image, picture
	a.sink.put(h, captured)
}

func (a *assembler) close() {
	if a.receiver != nil {
		a.receiver.Close()
	}
}
