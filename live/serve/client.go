package serve

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg"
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
	// Each client has a stream of its own. When a reader joins one, gortsplib
	// 5.6.4 reads the other readers' maps without their locks, which ends the
	// process if one of them is being set up.
	stream  gortsplib.ServerStream
	udp     netip.AddrPort // where its RTP goes; zero for TCP
	release func()         // lets its connection give way to others

	stop    context.CancelFunc // nil unless it plays
	running sync.WaitGroup

	// Its packets are numbered apart from the others', so that a skipped frame
	// does not look like loss. Their clock is its own too, so that the reply to
	// PLAY can state the timestamp of a frame that is yet to be taken.
	sequence  uint16
	timestamp uint32    // of the latest frame
	stamped   time.Time // when that was sent
}

func newClient(server *gortsplib.Server, setup *gortsplib.ServerHandlerOnSetupCtx, media *description.Media, udp netip.AddrPort) (*client, error) {
	c := &client{
		session: setup.Session, media: media, udp: udp,
		sequence: uint16(rand.Uint32()), timestamp: rand.Uint32(), stamped: time.Now(), // RFC 3550 section 5.1
	}
	c.stream.Server, c.stream.Desc = server, &description.Session{Medias: []*description.Media{media}}
	if err := c.stream.Initialize(); err != nil {
		return nil, err
	}
	c.release = connectionOf(setup.Conn).ticket.Hold()
	return c, nil
}

// play sends the frames that come from now on, and counts itself in playing. It
// returns the numbers that the first packet will have.
func (c *client) play(conn *gortsplib.ServerConn, frames *history, playing *atomic.Int32) (sequence uint16, timestamp uint32) {
	var seen uint64
	if f := frames.latest(); f != nil {
		seen = f.number
	}
	sequence, timestamp = c.sequence, c.timestamp+1+ticks(time.Since(c.stamped))
	ctx, stop := context.WithCancel(context.Background())
	c.stop = stop
	playing.Add(1)
	c.running.Go(func() { keepOpen(ctx, conn, c.stream.Server.IdleTimeout) })
	c.running.Go(func() {
		defer playing.Add(-1)
		first := frames.after(ctx, seen)
		for f := first; f != nil; f = frames.after(ctx, f.number) {
			c.timestamp, c.stamped = timestamp+ticks(f.position-first.position), time.Now()
			c.send(ctx, f)
		}
		sleep(ctx, maxPause) // for the queue to empty, if the video has ended
	})
	return sequence, timestamp
}

// ticks returns a time in the units of the RTP clock.
func ticks(d time.Duration) uint32 {
	return uint32(d.Microseconds() * (rtpjpeg.ClockRate / 1000) / 1000)
}

// keepOpen puts off the time-out that gortsplib sets for a connection's next
// request, as many clients make none while they play. One that has gone shows
// by the video that it does not read or, over UDP, by its missing RTCP.
func keepOpen(ctx context.Context, conn *gortsplib.ServerConn, idle time.Duration) {
	release := connectionOf(conn).ticket.Hold()
	defer release()
	for {
		select {
		case <-time.After(idle / 4):
			_ = conn.NetConn().SetReadDeadline(time.Now().Add(idle)) // it fails once the connection is closed
		case <-ctx.Done():
			return
		}
	}
}

func (c *client) close() {
	c.pause()
	c.stream.Close()
	c.release()
}

func (c *client) pause() {
	if c.stop != nil {
		c.stop()
		c.running.Wait()
		c.stop = nil
	}
}

func (c *client) send(ctx context.Context, f *frame) {
	var packet rtp.Packet
	for i, shared := range f.packets {
		if c.udp.IsValid() && i > 0 && i%udpBurst == 0 && !sleep(ctx, udpPause) {
			return
		}
		packet = *shared
		packet.SequenceNumber, packet.Timestamp = c.sequence, c.timestamp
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
