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
	// longestCountedGap is how much of a gap between packets counts as time without
	// a picture. Longer silence is the watchdog's to judge.
	longestCountedGap = 500 * time.Millisecond
)

// An assembler turns an RTSP camera's packets into frames.
type assembler struct {
	sink     *frameSink
	maxBytes int
	silence  time.Duration // after which a frame that has stalled is painted; 0 for the default
	session  rtpjpeg.Description
	receiver *stream.Receiver
	clock    rtpclock.Clock

	dropped    uint64        // by the receiver, and reported
	hasPicture bool          // there has been one
	fruitless  time.Duration // for how long packets have come without one
	latest     Packet        // of any payload type
}

func (c *Camera) assembleFrames(ctx context.Context, sink *frameSink) error {
	source, wait := c.startRTSP(ctx)
	defer wait()
	if err := source.assemble(sink); err != nil {
		return err
	}
	return wait()
}

// assemble returns nil after the source's last packet.
func (s *rtspSource) assemble(sink *frameSink) error {
	a := assembler{sink: sink, maxBytes: s.options.MaxFrameBytes}
	defer a.close()
	if s.options.Backlog > 0 { // a recording can wait, and after a stall TCP brings the rest
		a.silence = s.options.Timeout
	}
	timer := time.NewTimer(0)
	timer.Stop()
	for {
		select {
		case p, ok := <-s.packets:
			if !ok {
				return nil
			}
			if err := a.push(p); err != nil {
				return err
			}
			if a.fruitless >= s.options.Timeout {
				reason := noPictureError{s.options.Timeout, a.whyNoPicture()}
				if !a.hasPicture && !s.options.Retry {
					return fmt.Errorf("%v: %w", s.Camera, reason)
				}
				a.fruitless = 0
				s.reconnect(reason)
			}
		case <-timer.C:
			if len(s.packets) == 0 { // else the awaited packets may be among them
				a.receiver.Advance(time.Now())
				a.takePictures()
			}
		}
		if deadline, ok := a.receiver.Deadline(); ok {
			timer.Reset(time.Until(deadline))
		}
	}
}

func (a *assembler) push(p Packet) error {
	a.fruitless += min(p.Time.Sub(a.latest.Time), longestCountedGap)
	a.latest = p
	if p.Session != nil {
		a.fruitless = 0
		if err := a.begin(*p.Session); err != nil {
			return err
		}
	}
	if p.RTP.PayloadType == a.session.PayloadType {
		_ = a.receiver.PushAt(p.RTP, p.Time) // a bad packet costs only its own tiles
		a.takePictures()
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
		a.dropped = 0
		a.receiver, err = stream.NewReceiver(stream.ReceiverOptions{Wait: stragglerWait, Silence: a.silence, Packets: rtpjpeg.DepacketizerOptions{
			Width: session.Width, Height: session.Height, MaxFrameBytes: a.maxBytes,
		}})
	}
	a.session = session
	return err
}

func (a *assembler) takePictures() {
	for picture := a.receiver.Pop(); picture != nil; picture = a.receiver.Pop() {
		a.put(picture)
	}
	for stats := a.receiver.Stats(); a.dropped < stats.Dropped; a.dropped++ {
		a.sink.leftOut(stats.LastDrop)
	}
}

func (a *assembler) put(picture *stream.Picture) {
	a.hasPicture, a.fruitless = true, 0
	captured := a.clock.Time(picture.Timestamp, picture.Frame.Arrival)
	if file := picture.Original(); file != nil {
		h := holdCopy(file)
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
