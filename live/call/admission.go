package call

import (
	"net"
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// This file decides who the peer is, and when it has gone.

const (
	// replaceAfter is how long a caller must be silent before another can take its
	// place, where that is allowed at all.
	replaceAfter = 2 * time.Second
	// moveAfter is how long the peer's address must be silent before it can move.
	moveAfter = 500 * time.Millisecond
	// lostAfter is the silence that ends a call (RFC 7675 section 5.1).
	lostAfter = 30 * time.Second
	// probePackets in a row make a receiver report on a source (RFC 3550 appendix A.1).
	probePackets = 2
)

// A claim is the right that a datagram from a new address has to the call.
type claim uint8

const (
	noClaim claim = iota
	newCaller
	movedPeer
)

// claimOf judges a sound datagram that is not from the peer. packets are its
// RTCP, if it is that.
func (s *session) claimOf(now time.Time, from net.Addr, packets []rtcp.Packet) claim {
	p := &s.peer
	silence := now.Sub(p.heardAt)
	switch {
	case s.options.Peer != nil:
		return noClaim
	case p.established() && silence > moveAfter && p.signed(packets):
		return movedPeer
	case packets != nil && !s.hasVideo && !slices.ContainsFunc(packets, isOffer): // neither end has video to give
		return noClaim
	case s.keptHost != "" && hostOf(from) != s.keptHost:
		return noClaim
	case p.address == nil, silence > replaceAfter && (!p.established() || s.options.KeepHost):
		return newCaller
	}
	return noClaim
}

func hostOf(address net.Addr) string {
	if udp, ok := address.(*net.UDPAddr); ok {
		return udp.IP.String()
	}
	return address.String()
}

// accept makes an address the peer's. Its path is another, and it has yet to
// show that it is not forged, by naming an SSRC that was sent only there.
func (s *session) accept(now time.Time, address net.Addr, c claim) {
	former := s.peer
	s.resetPeer(address)
	if c == movedPeer {
		p := &s.peer
		p.moved, p.name, p.nameSSRC, p.stream = true, former.name, former.nameSSRC, former.stream
		s.keptHost = ""
	}
	s.chooseSSRC()
	s.resetController(now)
}

// hear notes a sound datagram from the peer.
func (s *session) hear(now time.Time, size int) {
	p := &s.peer
	p.heardAt, p.credit = now, min(p.credit+size, maxCredit)
	if s.options.KeepHost && s.keptHost == "" && p.established() {
		s.keptHost = hostOf(p.address)
	}
}

// dropSilentPeer goes back to how the session began if the peer has left without
// BYE, or has long reported none of our packets (RFC 8083 sections 4.1 and 4.2).
// It reports whether that ended a call.
func (s *session) dropSilentPeer(now time.Time) (lost bool) {
	p := &s.peer
	dialled := s.options.Peer != nil
	silent := !p.heardAt.IsZero() && now.Sub(p.heardAt) > lostAfter && (p.sendsRTCP || !dialled)
	if !silent && p.feedback.unansweredFor(now) <= lostAfter {
		return false
	}
	lost = p.established()
	s.resetPeer(s.options.Peer)
	return lost
}

// queueProbe lets a caller that has only RFC 3550's RTCP confirm its address. It
// reports on nothing but sources that it has had RTP from, so it gets packets
// without a payload, out of its credit.
func (s *session) queueProbe(now time.Time) {
	const headerBytes = 12
	p := &s.peer
	if p.confirmed || !s.hasVideo || !p.sendsRTCP || p.reference.valid() || p.awaitsReport || p.credit < probePackets*headerBytes {
		return
	}
	if !p.probed {
		s.timestamp, s.capturedAt = s.random.Uint32(), now
	}
	probe := &rtp.Packet{Header: rtp.Header{
		Version: 2, PayloadType: s.options.PayloadType,
		SequenceNumber: uint16(s.random.Uint32()), Timestamp: s.timestampAt(now),
	}}
	for range probePackets {
		_ = s.pacer.queue(now, []*rtp.Packet{probe}, s.ssrc, 0) // a bare header always marshals
	}
	p.credit -= probePackets * headerBytes
	p.probed, p.awaitsReport, p.lastProbe = true, true, uint16(s.pacer.end()-1)
}
