package serve

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"
)

const (
	// Over UDP, a pause follows each burst, as a receiver's buffer seldom holds a
	// whole large frame. That allows for some 300 Mbit/s.
	udpBurst = 32
	udpPause = time.Millisecond
	// maxPause is the longest wait before a full queue is tried again.
	maxPause = 20 * time.Millisecond
)

// A client is one RTSP session. gortsplib's own fan-out drops single packets
// when a queue is full, which would spoil every frame of a slow client. So each
// has a goroutine that sends a frame whole, and only then fetches another.
type client struct {
	session *gortsplib.ServerSession
	media   *description.Media

	stop    context.CancelFunc // nil unless it plays
	running sync.WaitGroup

	// Its packets are numbered apart from the others', so that a skipped frame
	// does not look like loss.
	sequence uint16
}

func newClient(session *gortsplib.ServerSession, media *description.Media) *client {
	return &client{session: session, media: media, sequence: uint16(rand.Uint32())}
}

// play sends the frames that come from now on, and counts itself in playing.
func (c *client) play(frames *history, playing *atomic.Int32) {
	if c.stop != nil {
		return
	}
	var seen uint64
	if f := frames.latest(); f != nil {
		seen = f.number
	}
	udp := c.session.Transport().Protocol == gortsplib.ProtocolUDP
	ctx, stop := context.WithCancel(context.Background())
	c.stop = stop
	playing.Add(1)
	c.running.Go(func() {
		defer playing.Add(-1)
		for f := frames.after(ctx, seen); f != nil; f = frames.after(ctx, f.number) {
			c.send(ctx, f, udp)
		}
		sleep(ctx, maxPause) // for the queue to empty, if the video has ended
	})
}

func (c *client) pause() {
	if c.stop != nil {
		c.stop()
		c.running.Wait()
		c.stop = nil
	}
}

func (c *client) send(ctx context.Context, f *frame, udp bool) {
	var packet rtp.Packet
	for i, shared := range f.packets {
		if udp && i > 0 && i%udpBurst == 0 && !sleep(ctx, udpPause) {
			return
		}
		packet = *shared
		packet.SequenceNumber = c.sequence
		for pause := time.Millisecond; !c.enqueue(&packet, f.taken); pause = min(2*pause, maxPause) {
			if !sleep(ctx, pause) {
				return
			}
		}
		c.sequence++
	}
}

// enqueue reports whether there was room. gortsplib has no way to wait for it,
// and itself ends a session whose connection fails or stalls for 10 s.
func (c *client) enqueue(packet *rtp.Packet, taken time.Time) bool {
	err := c.session.WritePacketRTPWithNTP(c.media, packet, taken)
	return err == nil || !errors.As(err, new(liberrors.ErrServerWriteQueueFull))
}

// sleep reports whether ctx lasted.
func sleep(ctx context.Context, d time.Duration) bool {
	time.Sleep(d)
	return ctx.Err() == nil
}
