package camera

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// A Packet is an RTP packet from a camera. The caller may keep it.
type Packet struct {
	RTP  *rtp.Packet
	Time time.Time // of its arrival
	// Session is set in the first packet of each RTSP session, or of another
	// camera's stream. It describes the packets from there on; a receiver needs
	// its size for frames over 2040 pixels.
	Session *rtpjpeg.Description
	// Original is set in the first packet of a frame that an HTTP camera or a
	// device gave as a JPEG file. The packets may hold that file only padded or
	// re-encoded, so this is the one to record.
	Original *Frame
}

// packetQueueLength lets sockets be read while a picture is decoded. Their own
// buffers are often too small for that.
const packetQueueLength = 4096

// Packets is like [Camera.Frames], but yields RTP/JPEG packets.
//
// An RTSP camera's come in the order of their arrival, without waiting for
// lost ones. They are unchanged, except that a session which reuses the SSRC
// of the one before has its sequence numbers moved away from that one's. So
// one receiver can take them all.
//
// Other cameras' frames are packetized as by a [stream.Sender].
func (c *Camera) Packets(ctx context.Context) iter.Seq2[Packet, error] {
	if !c.isRTSP() {
		return c.packetize(ctx)
	}
	return func(yield func(Packet, error) bool) {
		source, wait := c.startRTSP(ctx)
		defer wait()
		for p := range source.packets {
			if !yield(p, nil) {
				return
			}
		}
		if err := wait(); err != nil {
			yield(Packet{}, err)
		}
	}
}

func (c *Camera) packetize(ctx context.Context) iter.Seq2[Packet, error] {
	return func(yield func(Packet, error) bool) {
		sender, err := stream.NewSender(stream.SenderOptions{})
		if err != nil {
			yield(Packet{}, err)
			return
		}
		defer sender.Close()
		session := &rtpjpeg.Description{PayloadType: rtpjpeg.PayloadType}
		start, firstTimestamp := time.Now(), rand.Uint32()
		var firstFailure time.Time
		for frame, err := range c.Frames(ctx) {
			if err != nil {
				yield(Packet{}, err)
				return
			}
			timestamp := firstTimestamp + uint32(int64(frame.Time.Sub(start).Seconds()*rtpjpeg.ClockRate))
			var packets []*rtp.Packet
			var original *Frame
			if frame.JPEG != nil {
				original = &Frame{JPEG: bytes.Clone(frame.JPEG), Time: frame.Time, Skipped: frame.Skipped}
				packets, err = sender.SendJPEG(frame.JPEG, timestamp)
			} else {
				packets, err = sender.SendImage(frame.Image, timestamp)
			}
			if err != nil {
				if firstFailure.IsZero() {
					firstFailure = frame.Time
				}
				if session != nil && frame.Time.Sub(firstFailure) >= c.options.Timeout { // no frame has ever gone
					yield(Packet{}, fmt.Errorf("%v: %w", c, noPictureError{c.options.Timeout, err}))
					return
				}
				c.options.OnLeftOut(err)
				continue
			}
			now := time.Now()
			for _, packet := range packets {
				if !yield(Packet{RTP: packet.Clone(), Time: now, Session: session, Original: original}, nil) {
					return
				}
				session, original = nil, nil
			}
		}
	}
}
