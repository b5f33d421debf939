package call

import (
	"cmp"
	"context"
	"errors"
	"image"
	"iter"
	"net"
	"time"

	"github.com/tilecast/tilecast/stream"
)

const (
	// defaultMTU leaves room for tunnels on any path.
	defaultMTU = 1200
	// readBuffer is asked of the socket, so that a stall loses no packets.
	readBuffer = 4 << 20
)

// These say why a call has ended.
var (
	// ErrHungUp is the peer's own doing.
	ErrHungUp = errors.New("call: the peer hung up")
	// ErrPeerLost follows 30 seconds in which a peer that had answered has sent
	// nothing, or has received none of our packets.
	ErrPeerLost = errors.New("call: the peer is lost: it has not answered for 30 s")
)

// Options configure a [Call]. The zero value waits to be called.
type Options struct {
	// Peer is the other end, and the only address that is listened to. If it is
	// nil, the first that calls is the peer for as long as the call lasts. It may
	// move to a new address, where it must know its own random name.
	Peer net.Addr
	// Accept, if set, says whether a caller's address may become the peer's. It is
	// asked again for each datagram of one that it refuses, and must be quick.
	Accept func(caller net.Addr) bool
	// Bitrate is the ceiling, in bits of RTP packets a second, resent ones
	// included. The call starts there. 0 means [DefaultBitrate].
	Bitrate int
	// Wait is how long a damaged frame waits for its packets to be resent. Each
	// try takes a round trip. With 0 the wait follows the round trip.
	Wait time.Duration
	// WholeFrames neither sends changed tiles nor asks for them. Without it, they
	// go to a peer that has asked, and any other gets ordinary frames.
	WholeFrames bool

	// Sender is for our stream. The call sets its Bitrate and Changes. Left at zero,
	// Adapt is [stream.AdaptBalanced], RestartInterval [stream.RestartAuto] and the
	// MTU 1200.
	Sender stream.SenderOptions
	// Receiver is for the peer's stream, which must have the same payload type.
	// The call sets its MaxLate and MaxOpenFrames.
	Receiver stream.ReceiverOptions
}

// A Call sends video to one peer and receives the peer's. Either direction may
// go unused.
type Call struct {
	transport *Transport
	outgoing  *frameSender
	incoming  *pictureQueue
}

// Start begins a call, which owns conn unless Start fails. It does not wait for
// the peer. The call lasts until Close, the end of ctx, the peer's BYE or
// loss, or a failure of conn.
func Start(ctx context.Context, conn net.PacketConn, options Options) (*Call, error) {
	options.Sender.Packets.MTU = cmp.Or(options.Sender.Packets.MTU, defaultMTU)
	options.Sender.Adapt = cmp.Or(options.Sender.Adapt, stream.AdaptBalanced)
	options.Sender.RestartInterval = cmp.Or(options.Sender.RestartInterval, stream.RestartAuto)
	sender, err := stream.NewSender(options.Sender)
	if err != nil {
		return nil, err
	}
	incoming, err := newPictureQueue(options.Receiver)
	if err != nil {
		return nil, errors.Join(err, sender.Close())
	}
	ctx, hangUp := context.WithCancelCause(ctx)
	transport, err := NewTransport(ctx, conn, TransportOptions{
		Peer:        options.Peer,
		Accept:      options.Accept,
		Bitrate:     cmp.Or(options.Bitrate, options.Sender.Bitrate),
		Wait:        options.Wait,
		WholeFrames: options.WholeFrames,
		SSRC:        options.Sender.Packets.SSRC,
		PayloadType: options.Sender.Packets.PayloadType,
		OnPacket:    incoming.push,
		OnHangUp:    func() { hangUp(ErrHungUp) },
		OnPeerLost:  func() { hangUp(ErrPeerLost) },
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
		incoming.run(transport)
	}()
	return &Call{transport: transport, outgoing: newFrameSender(transport, sender), incoming: incoming}, nil
}

// SendImage sends img as the frame of this moment, at the quality and size that
// the path allows, or skips it. While no other frame follows, the call goes on
// sending and sharpening a copy of this one. It encodes, but does not wait for the network or
// keep img. An error that matches one of package stream's kinds concerns this
// frame only; any other says why the call has ended.
func (c *Call) SendImage(img image.Image) error { return c.SendImageAt(img, time.Time{}) }

// SendImageAt is SendImage for a frame that was captured at the given time, which
// the peer gets from [Call.CaptureTime]. The zero time means now.
func (c *Call) SendImageAt(img image.Image, captured time.Time) error {
	return c.outgoing.offer(frame{image: img}, captured)
}

// SendJPEG is SendImage for a JPEG file.
func (c *Call) SendJPEG(jpeg []byte) error { return c.SendJPEGAt(jpeg, time.Time{}) }

// SendJPEGAt is SendImageAt for a JPEG file.
func (c *Call) SendJPEGAt(jpeg []byte, captured time.Time) error {
	return c.outgoing.offer(frame{isFile: true, file: jpeg}, captured)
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

// SetWholeFrames changes the option WholeFrames.
func (c *Call) SetWholeFrames(whole bool) { c.transport.SetWholeFrames(whole) }

// Stats returns the figures so far.
func (c *Call) Stats() Stats { return c.transport.Stats() }

// Err returns why the call has ended, or nil while it lasts.
func (c *Call) Err() error { return c.transport.Err() }

// Report gives the size and quality of our latest frame.
func (c *Call) Report() stream.Report { return c.outgoing.report() }

// Close hangs up as [Transport.Close] does, and releases what c holds.
func (c *Call) Close() error {
	err := c.transport.Close()
	<-c.incoming.done
	return errors.Join(err, c.outgoing.close())
}
