package call

import (
	"bytes"
	"cmp"
	crand "crypto/rand"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/live/call/internal/congestion"
)

// A session is all that a Transport knows and decides. It is told the time,
// and neither waits nor touches the socket.
type session struct {
	options    TransportOptions
	ssrc       uint32     // of our stream
	name       string     // our CNAME, which is random (RFC 7022)
	random     *rand.Rand // seeded by the SSRC, so that a simulation repeats
	peer       peer
	pacer      pacer
	controller *congestion.Controller
	request    ownRequest
	stats      Stats
	keptHost   string // see TransportOptions.KeepHost

	hasVideo     bool      // a frame has been offered
	heldUntil    time.Time // see holdFirstFrame
	timestamp    uint32    // of the latest frame
	capturedAt   time.Time // of the same
	sentAt       time.Time // of the latest packet
	packets      uint32    // sent under ssrc
	payloadBytes uint32    // in those packets

	reportedAt, regularDue time.Time
}

func newSession(now time.Time, options TransportOptions) *session {
	s := &session{options: options, name: crand.Text()[:16]}
	s.chooseSSRC()
	s.random = rand.New(rand.NewPCG(uint64(s.ssrc), 0))
	s.resetController(now)
	s.resetPeer(options.Peer)
	return s
}

func (s *session) chooseSSRC() {
	if ssrc := cmp.Or(s.options.SSRC, 1+rand.Uint32N(math.MaxUint32)); ssrc != s.ssrc {
		s.ssrc, s.packets, s.payloadBytes = ssrc, 0, 0 // RFC 3550 section 6.4.1
	}
}

// plain reports whether the stream goes without feedback.
func (s *session) plain() bool { return s.options.ReportsTo != nil }

func (s *session) resetPeer(address net.Addr) {
	s.stats.RoundTrip = cmp.Or(s.peer.roundTrip, s.stats.RoundTrip)
	s.peer = peer{address: address, confirmed: s.options.Peer != nil}
	if !s.peer.confirmed {
		s.pacer.discard()
	}
}

func (s *session) resetController(now time.Time) {
	s.controller = congestion.New(s.options.Bitrate)
	s.pacer.setBitrate(now, s.options.Bitrate)
}

// wait returns how long a damaged frame waits for its packets to be resent.
func (s *session) wait() time.Duration { return cmp.Or(s.options.Wait, s.peer.wait()) }

// timestampAt returns the RTP timestamp that stands for a time.
func (s *session) timestampAt(t time.Time) uint32 { return s.timestamp + toTicks(t.Sub(s.capturedAt)) }

func (s *session) setCeiling(now time.Time, bitrate int) {
	s.options.Bitrate = bitrate
	s.controller.SetCeiling(bitrate)
	s.pacer.setBitrate(now, s.controller.Bitrate())
}

// admit decides on a frame before it is encoded.
func (s *session) admit(now time.Time) (bitrate int, ok bool) {
	s.hasVideo = true
	s.pacer.settle(now)
	ok = s.peer.confirmed && !s.holds(now) && !s.pacer.backlogged() && (s.plain() || !s.pacer.overspent())
	if !ok {
		s.stats.Sent.Skipped++
	}
	return s.pacer.videoBitrate(), ok
}

func (s *session) queueFrame(now time.Time, packets []*rtp.Packet, captured time.Time) error {
	s.hasVideo = true
	if len(packets) == 0 || !s.peer.confirmed {
		s.stats.Sent.Skipped++
		return nil
	}
	p := &s.peer
	if p.probed {
		p.probed, p.timestampShift = false, s.timestampAt(captured)-packets[0].Timestamp
	}
	if err := s.pacer.queue(now, packets, s.ssrc, p.timestampShift); err != nil {
		return err
	}
	s.stats.Sent.Frames++
	s.timestamp, s.capturedAt = packets[0].Timestamp+p.timestampShift, captured
	return nil
}

// next returns a datagram that is due, valid until the next call, or nil.
func (s *session) next(now time.Time) (datagram []byte, to net.Addr) {
	if due, ok := s.reportDue(now); ok && !now.Before(due) {
		if datagram = s.report(now); datagram != nil && s.plain() {
			return datagram, s.options.ReportsTo
		} else if datagram != nil {
			return datagram, s.peer.address
		}
	}
	if s.peer.feedback.checkOverdue(now, s.peer.roundTrip, s.controller) {
		s.pacer.setBitrate(now, s.controller.Bitrate())
	}
	packet, resent := s.pacer.next(now)
	if packet == nil {
		return nil, nil
	}
	if s.sentAt.IsZero() {
		s.regularDue = now // the first sender report tells the peer our clock
	}
	if resent {
		s.stats.Sent.Resent++
	} else {
		s.sentAt = now
	}
	s.stats.Sent.Packets++
	s.stats.Sent.Bytes += uint64(packet.size)
	s.packets++
	s.payloadBytes += uint32(packet.payloadSize)
	s.peer.feedback.noteSent(now)
	return packet.datagram, s.peer.address
}

// due returns when next may have a datagram, if nothing happens meanwhile.
func (s *session) due(now time.Time) time.Time {
	due, ok := s.reportDue(now)
	if !ok {
		due = now.Add(time.Hour)
	}
	if !s.pacer.idle() {
		due = earlier(due, s.pacer.due)
	}
	return due
}

// A receipt is what came of a datagram.
type receipt struct {
	packet *rtp.Packet // of the peer's stream
	hungUp bool
	// claim is that of a new address, whose datagram counts only if it is accepted
	// and then received again.
	claim claim
}

// receive takes a datagram, and does not keep it.
func (s *session) receive(now time.Time, datagram []byte, from net.Addr) (r receipt) {
	var reports []rtcp.Packet
	if isRTCP(datagram) {
		reports = parseRTCP(datagram)
	} else {
		r.packet = s.parseRTP(datagram)
	}
	known, leaving := s.peer.is(from), leavingSources(reports)
	switch {
	case reports == nil && r.packet == nil:
		s.stats.Ignored++
	case len(leaving) > 0: // further copies find the source forgotten
		if r.hungUp = known && slices.ContainsFunc(leaving, s.peer.uses); r.hungUp {
			s.resetPeer(s.options.Peer)
		}
	case !known:
		r = receipt{claim: s.claimOf(now, from, reports)}
		if r.claim == noClaim && (s.peer.address != nil || reports == nil) {
			s.stats.Ignored++
		}
	case r.packet != nil:
		s.stats.Received.Packets++
		s.stats.Received.Bytes += uint64(len(datagram))
		s.peer.stream.add(now, &r.packet.Header, &s.stats.Received)
		s.hear(now, len(datagram))
	default:
		s.peer.sendsRTCP = true
		s.readRTCP(now, reports)
		s.hear(now, len(datagram))
		s.queueProbe(now)
	}
	return r
}

// parseRTP returns a copy of a packet of our payload type, or nil.
func (s *session) parseRTP(datagram []byte) *rtp.Packet {
	packet := new(rtp.Packet)
	if packet.Unmarshal(bytes.Clone(datagram)) != nil || packet.Version != 2 || packet.PayloadType != s.options.PayloadType {
		return nil
	}
	return packet
}

// drainedAt returns when nothing will be left to send or to resend, or false
// while packets wait.
func (s *session) drainedAt() (time.Time, bool) {
	if !s.peer.feedback.answering {
		return s.sentAt, s.pacer.idle()
	}
	return s.sentAt.Add(min(s.wait(), resendFor)), s.pacer.idle()
}

func (s *session) snapshot() Stats {
	stats := s.stats
	stats.Peer, stats.RoundTrip = s.peer.address, cmp.Or(s.peer.roundTrip, stats.RoundTrip)
	stats.Sent.Answered = s.peer.feedback.answering
	stats.Sent.Bitrate, stats.Sent.Queue = s.controller.Bitrate(), s.controller.Queue()
	stats.Sent.Competing = s.controller.Competing()
	stats.Received.Wait = s.wait()
	stats.Received.Jitter = fromTicks(int64(s.peer.stream.jitter))
	return stats
}
