package call

import (
	"cmp"
	"context"
	"errors"
	"image"
	"iter"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/stream"
)

const (
	// defaultMTU leaves room for tunnels on any path.
	defaultMTU = 1200
	// readBuffer is asked of the socket, so that a stall loses no packets.
	readBuffer = 4 << 20
)

// ErrHungUp is what sending returns once the peer has ended the call.
var ErrHungUp = errors.New("call: the peer hung up")

// Options configure a [Call]. The zero value waits to be called.
type Options struct {
	// Peer is the other end, and the only address that is listened to. If it is
	// nil, the first address that calls becomes the peer, and another can take
	// its place after two seconds of silence. After thirty it is forgotten.
	Peer net.Addr
	// Bitrate is the ceiling, in bits of RTP packets a second, resent ones
	// included. The call starts there. 0 means [DefaultBitrate].
	Bitrate int
	// Wait is how long a damaged frame waits for its packets to be resent. Each
	// try takes a round trip. 0 means [DefaultWait].
	Wait time.Duration

	// Sender is for our stream. The call sets its Bitrate. Left at zero, Adapt is
	// [stream.AdaptBalanced], RestartInterval [stream.RestartAuto] and the MTU 1200.
	Sender stream.SenderOptions
	// Receiver is for the peer's stream, which must have the same payload type.
	// The call sets its MaxLate and MaxOpenFrames.
	Receiver stream.ReceiverOptions
}

// A Call sends video to one peer and receives the peer's. Either direction may
// go unused.
type Call struct {
	transport *Transport
	incoming  *pictureQueue

	mu             sync.Mutex // for the fields below
	sender         *stream.Sender
	began          time.Time
	firstTimestamp uint32
}

// Start begins a call, which owns conn unless Start fails. It does not wait for
// the peer. The call lasts until Close, the end of ctx, the peer's BYE or a
// failure of conn.
func Start(ctx context.Context, conn net.PacketConn, options Options) (*Call, error) {
	options.Sender.Packets.MTU = cmp.Or(options.Sender.Packets.MTU, defaultMTU)
	options.Sender.Adapt = cmp.Or(options.Sender.Adapt, stream.AdaptBalanced)
	options.Sender.RestartInterval = cmp.Or(options.Sender.RestartInterval, stream.RestartAuto)
	sender, err := stream.NewSender(options.Sender)
	if err != nil {
		return nil, err
	}
	incoming, err := newPictureQueue(options.Receiver, cmp.Or(options.Wait, DefaultWait))
	if err != nil {
		return nil, errors.Join(err, sender.Close())
	}
	ctx, hangUp := context.WithCancelCause(ctx)
	transport, err := NewTransport(ctx, conn, TransportOptions{
		Peer:        options.Peer,
		Bitrate:     cmp.Or(options.Bitrate, options.Sender.Bitrate),
		Wait:        options.Wait,
		SSRC:        options.Sender.Packets.SSRC,
		PayloadType: options.Sender.Packets.PayloadType,
		OnPacket:    incoming.push,
		OnHangUp:    func() { hangUp(ErrHungUp) },
	})
	if err != nil {
		hangUp(err)
		return nil, errors.Join(err, sender.Close(), incoming.receiver.Close())
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		_ = udp.SetReadBuffer(readBuffer) // where it is refused, the default does for most rates
	}
	go func() {
		defer hangUp(nil)
		incoming.run(transport.Done())
	}()
	return &Call{
		transport: transport, incoming: incoming, sender: sender,
		began: time.Now(), firstTimestamp: rand.Uint32(), // RFC 3550 section 5.1
	}, nil
}

// SendImage sends img as the frame of this moment, at the quality and size that
// the path allows, or skips it. It encodes, but does not wait for the network
// or keep img. An error that matches one of package stream's kinds concerns
// this frame only; any other says why the call has ended.
func (c *Call) SendImage(img image.Image) error {
	return c.send(func(timestamp uint32) ([]*rtp.Packet, error) { return c.sender.SendImage(img, timestamp) })
}

// SendJPEG is SendImage for a JPEG file, whose pixels go unchanged if it fits.
func (c *Call) SendJPEG(jpeg []byte) error {
	return c.send(func(timestamp uint32) ([]*rtp.Packet, error) { return c.sender.SendJPEG(jpeg, timestamp) })
}

func (c *Call) send(packetize func(timestamp uint32) ([]*rtp.Packet, error)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.transport.Err(); err != nil {
		return err
	}
	now := time.Now()
	timestamp := c.firstTimestamp + toTicks(now.Sub(c.began))
	bitrate, ok := c.transport.Admit()
	if !ok {
		c.sender.Skip(timestamp)
		return nil
	}
	if err := c.sender.SetBitrate(bitrate); err != nil {
		return err
	}
	packets, err := packetize(timestamp)
	if err != nil {
		return err
	}
	return c.transport.WriteFrame(packets, now)
}

// Pictures yields the peer's pictures until the call ends. Each is valid until
// the next step of the loop, which releases it. A loop that falls behind loses
// the oldest pictures, and so stays live.
func (c *Call) Pictures() iter.Seq[*stream.Picture] {
	return func(yield func(*stream.Picture) bool) {
		for picture := range c.incoming.pictures {
			more := yield(picture)
			picture.Release()
			if !more {
				return
			}
		}
	}
}

// CaptureTime returns when the peer took a picture, by the peer's clock. It
// returns false until a sender report has come.
func (c *Call) CaptureTime(picture *stream.Picture) (time.Time, bool) {
	return c.transport.CaptureTime(picture.Timestamp)
}

// SetBitrate changes the ceiling.
func (c *Call) SetBitrate(bitsPerSecond int) error { return c.transport.SetBitrate(bitsPerSecond) }

// Stats returns the figures so far.
func (c *Call) Stats() Stats { return c.transport.Stats() }

// Report gives the size and quality of our latest frame.
func (c *Call) Report() stream.Report {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sender.Report()
}

// Close hangs up as [Transport.Close] does, and releases what c holds.
func (c *Call) Close() error {
	err := c.transport.Close()
	<-c.incoming.done
	c.mu.Lock()
	defer c.mu.Unlock()
	return errors.Join(err, c.sender.Close())
}
