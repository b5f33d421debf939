package call

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	// DefaultBitrate is that of [Options] and [TransportOptions].
	DefaultBitrate = 8_000_000
	// DefaultWait is how long a damaged frame waits until the round trip is known.
	DefaultWait = 150 * time.Millisecond
)

// lastPacketsTime is what queued packets get once the context has ended.
const lastPacketsTime = 250 * time.Millisecond

// TransportOptions configure a [Transport]. The zero value waits to be called.
type TransportOptions struct {
	// Peer, Accept, Bitrate, Wait and WholeFrames are those of [Options].
	Peer        net.Addr
	Accept      func(caller net.Addr) bool
	Bitrate     int
	Wait        time.Duration
	WholeFrames bool

	// KeepHost lets a caller restart: another from its host takes its place after
	// two seconds of silence. No other host is listened to, even after BYE.
	KeepHost bool

	// SSRC identifies our stream; 0 picks a random value, anew for each caller.
	// Feedback must name it, so a value that others can guess lets them forge some.
	SSRC uint32
	// PayloadType is that of the packets to receive; 0 means the static type, 26.
	PayloadType uint8

	// ReportsTo, if set, makes this a plain sender, which suits multicast and
	// players. It reads nothing, keeps to Bitrate, and sends nothing but RTP to
	// Peer and sender reports to this address, usually Peer's next port.
	ReportsTo net.Addr

	// OnPacket gets each packet of the peer's stream as it comes, and may keep
	// it. OnHangUp is called when the peer says BYE, and OnPeerLost when it has
	// gone without (see [ErrPeerLost]). After either, the Transport goes on as it
	// began. All run on the Transport's goroutines, so they must be quick and must
	// not call Close. Any may be nil.
	OnPacket   func(*rtp.Packet)
	OnHangUp   func()
	OnPeerLost func()
}

func (o TransportOptions) resolve() (TransportOptions, error) {
	switch {
	case o.Bitrate < 0:
		return o, optionError("Bitrate is %d; it cannot be negative", o.Bitrate)
	case o.Wait < 0:
		return o, optionError("Wait is %v; it cannot be negative", o.Wait)
	case o.ReportsTo != nil && o.Peer == nil:
		return o, optionError("ReportsTo needs a Peer")
	case o.ReportsTo == nil && (o.PayloadType > 127 || o.PayloadType >= 64 && o.PayloadType <= 95):
		return o, optionError("PayloadType is %d; beside RTCP, use 1 to 63 or 96 to 127", o.PayloadType)
	}
	if udp, ok := o.Peer.(*net.UDPAddr); ok && (udp == nil || udp.Port == 0) {
		return o, optionError("Peer has no port; leave it out to wait for a call")
	} else if ok && udp.IP.IsMulticast() && o.ReportsTo == nil {
		return o, optionError("Peer is the multicast group %v; a call has one peer", udp.IP)
	}
	o.Bitrate = cmp.Or(o.Bitrate, DefaultBitrate)
	o.PayloadType = cmp.Or(o.PayloadType, rtpjpeg.PayloadType)
	return o, nil
}

func optionError(format string, args ...any) error {
	return fmt.Errorf("call: %w option: %s", rtpjpeg.ErrUnsupported, fmt.Sprintf(format, args...))
}

var errClosed = fmt.Errorf("call: %w", net.ErrClosed)

// A Transport carries RTP to and from one peer, with pacing, resending and
// congestion control. For each frame, ask Admit, encode at the bitrate that it
// gives, and pass the packets to WriteFrame. SyncSender and SyncReceiver add
// changed tiles.
type Transport struct {
	conn  net.PacketConn
	clock clock
	wake  chan struct{} // has the writer look again
	done  chan struct{} // closed once both goroutines have ended

	mu       sync.Mutex
	room     sync.Cond // signalled when the queue shrinks, or the end begins
	session  *session
	wakeAt   time.Time // when the writer will look again by itself
	ending   error     // why no more frames are taken
	cutOff   time.Time // if not zero, when queued packets are given up
	failure  error     // of the socket
	feedback []byte    // SyncReceiver's buffer
}

// NewTransport starts a Transport, which owns conn unless an option is wrong.
// It runs until Close, the end of ctx or a failure of conn.
func NewTransport(ctx context.Context, conn net.PacketConn, options TransportOptions) (*Transport, error) {
	options, err := options.resolve()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	t := &Transport{
		conn: conn, clock: clock{now}, session: newSession(now, options),
		wake: make(chan struct{}, 1), done: make(chan struct{}),
	}
	t.room.L = &t.mu
	var reader sync.WaitGroup
	if options.ReportsTo == nil {
		reader.Go(func() { t.read(options) })
	}
	stopWatching := context.AfterFunc(ctx, func() { t.end(context.Cause(ctx), lastPacketsTime) })
	go func() {
		defer close(t.done)
		t.write(options.OnPeerLost)
		stopWatching()
		conn.Close()
		reader.Wait()
	}()
	return t, nil
}

// Admit is asked before each frame is encoded. It returns the bitrate for
// [stream.Sender.SetBitrate], and false if the frame should be skipped: it
// would wait over 100 ms behind earlier ones, the stream is ahead of its
// bitrate, or there is no peer yet.
func (t *Transport) Admit() (bitrate int, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.session.admit(t.clock.now())
}

// WriteFrame queues a copy of a whole frame's packets, under the Transport's
// own SSRC and numbering. captured is the time that their timestamp stands for.
// It waits only where Admit would have said to skip the frame.
func (t *Transport) WriteFrame(packets []*rtp.Packet, captured time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.ending == nil && t.session.pacer.backlogged() {
		t.room.Wait()
	}
	if t.ending != nil {
		return t.ending
	}
	defer t.wakeWriter()
	return t.session.queueFrame(t.clock.now(), packets, captured)
}

// SetBitrate changes the ceiling.
func (t *Transport) SetBitrate(bitsPerSecond int) error {
	if bitsPerSecond <= 0 {
		return optionError("Bitrate is %d; it must be above 0", bitsPerSecond)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.session.setCeiling(t.clock.now(), bitsPerSecond)
	return nil
}

// CaptureTime returns the time that a timestamp of the peer's stream stands
// for, by the peer's clock. It returns false until a sender report has come.
func (t *Transport) CaptureTime(timestamp uint32) (time.Time, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := &t.session.peer
	if !p.senderReport.valid() || p.senderReport.ssrc != p.stream.ssrc {
		return time.Time{}, false
	}
	reported := fromNTP(p.senderReport.ntp, p.senderReport.receivedAt).Round(0)
	return reported.Add(fromTicks(int64(int32(timestamp - p.senderTimestamp)))), true
}

// SetWholeFrames changes the option WholeFrames.
func (t *Transport) SetWholeFrames(whole bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.session.options.WholeFrames = whole
}

// SyncSender turns changed tiles on in the Sender of our stream while the peer asks
// for them, and passes on the peer's feedback. Call it before each frame.
func (t *Transport) SyncSender(s *stream.Sender) {
	t.mu.Lock()
	now := t.clock.now()
	agreed, feedback := t.session.changesAgreed(now), t.session.peer.request.feedback
	t.session.peer.request.feedback = nil
	if agreed && t.session.holds(now) {
		t.session.dropHeldFrame(now)
	}
	t.mu.Unlock()
	_ = s.SetChanges(agreed) // one whose format or MTU rules them out sends whole frames
	if len(feedback) > 0 {
		_ = s.Feedback(feedback) // the next message tells all that a garbled one should have
	}
}

// HoldIfShrunk keeps a stream from opening with a shrunk frame, whose size a
// recording would take, where changed tiles can keep the full size. Call it before
// WriteFrame, with the frame's report. Such a first frame then waits up to 400 ms
// for the peer's request, after which the next frame takes its place.
func (t *Transport) HoldIfShrunk(r stream.Report) {
	if r.Changes || r.Treatment == stream.Skipped || r.Width == r.SourceWidth && r.Height == r.SourceHeight {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.session.holdFirstFrame(t.clock.now())
}

func (t *Transport) holds() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.session.holds(t.clock.now())
}

// SyncReceiver asks the peer for changed tiles, with the feedback of the Receiver
// of its stream, and sets that Receiver's wait. Call it whenever Pop has returned
// nil. The Receiver must have been made with a Wait.
func (t *Transport) SyncReceiver(r *stream.Receiver) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r.SetWait(t.session.wait())
	t.feedback = r.AppendFeedback(t.feedback[:0])
	if t.session.request.update(t.feedback) {
		t.wakeIfDue(t.clock.now())
	}
}

// Stats returns the figures so far.
func (t *Transport) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.session.snapshot()
}

// Done is closed when the Transport has ended, and calls its options'
// functions no more.
func (t *Transport) Done() <-chan struct{} { return t.done }

// Err returns why frames are no longer taken, or nil while they are.
func (t *Transport) Err() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.ending
}

// Close sends what is queued, stays a moment for requests to resend it, says
// BYE and closes the socket. It returns the socket's failure, if there was one.
func (t *Transport) Close() error {
	t.mu.Lock()
	t.ending = cmp.Or(t.ending, errClosed)
	t.room.Broadcast()
	t.mu.Unlock()
	t.wakeWriter()
	<-t.done
	return t.failure
}

// end is like Close, but gives queued packets a limited time, and does not wait.
func (t *Transport) end(reason error, grace time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ending = cmp.Or(t.ending, reason)
	t.cutOff = t.clock.now().Add(grace)
	t.conn.SetWriteDeadline(time.Now().Add(grace + lastPacketsTime))
	t.room.Broadcast()
	t.wakeWriter()
}

// fail ends the Transport for a fault of the socket. Once it is being given up
// anyway, there is no such thing.
func (t *Transport) fail(err error) {
	t.mu.Lock()
	first := t.cutOff.IsZero()
	if first {
		t.failure = err
	}
	t.mu.Unlock()
	if first {
		t.end(err, 0)
	}
}

// wakeIfDue is for when the session may have something to send sooner. It needs the lock.
func (t *Transport) wakeIfDue(now time.Time) {
	if t.session.due(now).Before(t.wakeAt) {
		t.wakeWriter()
	}
}

func (t *Transport) wakeWriter() {
	select {
	case t.wake <- struct{}{}:
	default:
	}
}
