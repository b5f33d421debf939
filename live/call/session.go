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
	stats      Stats

	hasVideo     bool      // a frame has been offered
	timestamp    uint32    // of the latest frame
	capturedAt   time.Time // of the same
	sentAt       time.Time // of the latest packet
	packets      uint32    // sent under ssrc
	payloadBytes uint32    // in those packets

	reportedAt, regularDue time.Time
}

func newSession(now time.Time, options TransportOptions) *session {
	s := &session{options: options, name: crand.Text()[:16], controller: congestion.New(options.Bitrate)}
	s.chooseSSRC()
	s.random = rand.New(rand.NewPCG(uint64(s.ssrc), 0))
	s.pacer.setBitrate(now, options.Bitrate)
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

// acceptCaller keeps nothing of an earlier one: its path was another, and with
// the SSRC that it knows it could confirm any address.
func (s *session) acceptCaller(now time.Time, address net.Addr) {
	s.resetPeer(address)
	s.chooseSSRC()
	s.controller = congestion.New(s.options.Bitrate)
	s.pacer.setBitrate(now, s.options.Bitrate)
}

// forgetSilentCaller goes back to waiting if a caller has left without BYE.
func (s *session) forgetSilentCaller(now time.Time) {
	if s.options.Peer == nil && s.peer.address != nil && now.Sub(s.peer.heardAt) > forgetAfter {
		s.resetPeer(nil)
	}
}

func (s *session) setCeiling(now time.Time, bitrate int) {
	s.options.Bitrate = bitrate
	s.controller.SetCeiling(bitrate)
	s.pacer.setBitrate(now, s.controller.Bitrate())
}

// admit decides on a frame before it is encoded.
func (s *session) admit(now time.Time) (bitrate int, ok bool) {
	s.hasVideo = true
	s.pacer.settle(now)
	ok = s.peer.confirmed && !s.pacer.backlogged() && (s.plain() || !s.pacer.overspent())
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
	if err := s.pacer.queue(now, packets, s.ssrc); err != nil {
		return err
	}
	s.stats.Sent.Frames++
	s.timestamp, s.capturedAt = packets[0].Timestamp, captured
	return nil
}

// next returns a datagram that is due, valid until the next call, or nil.
func (s *session) next(now time.Time) (datagram []byte, to net.Addr) {
	s.forgetSilentCaller(now)
	if due, ok := s.reportDue(now); ok && !now.Before(due) {
		if datagram = s.report(now); datagram != nil && s.plain() {
			return datagram, s.options.ReportsTo
		} else if datagram != nil {
			return datagram, s.peer.address
		}
	}
	if s.peer.feedback.overdue(now, s.peer.roundTrip) {
		s.controller.Silence()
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

// receive takes a datagram, and does not keep it. It returns the packet of the
// peer's stream that it holds, if any, and whether the peer has hung up.
func (s *session) receive(now time.Time, datagram []byte, from net.Addr) (packet *rtp.Packet, hungUp bool) {
	vacant := s.options.Peer == nil && now.Sub(s.peer.heardAt) > replaceAfter
	switch {
	case !s.peer.is(from) && !vacant:
		s.stats.Ignored++
		return nil, false
	case isRTCP(datagram):
		return nil, s.receiveRTCP(now, datagram, from)
	}
	return s.receiveRTP(now, datagram, from), false
}

func (s *session) receiveRTP(now time.Time, datagram []byte, from net.Addr) *rtp.Packet {
	packet := new(rtp.Packet)
	if packet.Unmarshal(bytes.Clone(datagram)) != nil || packet.Version != 2 || packet.PayloadType != s.options.PayloadType {
		s.stats.Ignored++
		return nil
	}
	s.hear(now, from, len(datagram))
	s.stats.Received.Packets++
	s.stats.Received.Bytes += uint64(len(datagram))
	s.peer.stream.add(now, &packet.Header, &s.stats.Received)
	return packet
}

func (s *session) receiveRTCP(now time.Time, datagram []byte, from net.Addr) (hungUp bool) {
	packets, known := parseRTCP(datagram), s.peer.is(from)
	leaving := leavingSources(packets)
	switch {
	case len(packets) == 0:
		s.stats.Ignored++
	case len(leaving) > 0: // further copies find the source forgotten
		hungUp = known && slices.ContainsFunc(leaving, s.peer.uses)
	case known || s.hasVideo: // reports alone are a call only if we have video to give
		s.hear(now, from, len(datagram))
		s.readRTCP(now, packets)
	}
	if hungUp {
		s.resetPeer(s.options.Peer)
	}
	return hungUp
}

// hear notes a sound datagram from the peer, or from a new one.
func (s *session) hear(now time.Time, from net.Addr, size int) {
	if !s.peer.is(from) {
		s.acceptCaller(now, from)
	}
	s.peer.heardAt = now
	s.peer.credit = min(s.peer.credit+size, maxCredit)
}

// drainedAt returns when nothing will be left to send or to resend, or false
// while packets wait.
func (s *session) drainedAt() (time.Time, bool) {
	if !s.peer.feedback.answering {
		return s.sentAt, s.pacer.idle()
	}
	return s.sentAt.Add(min(s.options.Wait, resendFor)), s.pacer.idle()
}

func (s *session) snapshot() Stats {
	stats := s.stats
	stats.Peer, stats.RoundTrip = s.peer.address, cmp.Or(s.peer.roundTrip, stats.RoundTrip)
	stats.Sent.Answered = s.peer.feedback.answering
	stats.Sent.Bitrate, stats.Sent.Queue = s.controller.Bitrate(), s.controller.Queue()
	stats.Received.Jitter = fromTicks(int64(s.peer.stream.jitter))
	return stats
}
