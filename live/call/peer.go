package call

import (
	"net"
	"time"
)

const (
	// replaceAfter is how long a peer that called us must be silent before
	// another can take its place.
	replaceAfter = 2 * time.Second
	// forgetAfter is how long it must be silent to get no more video (RFC 7675
	// section 5.1).
	forgetAfter = 30 * time.Second
	// maxCredit bounds the bytes of feedback that a peer can save up.
	maxCredit = 16 << 10
	// assumedRoundTrip stands in until one has been measured.
	assumedRoundTrip = 100 * time.Millisecond
	longestRoundTrip = 10 * time.Second
)

// A peer is what we know of the other end.
type peer struct {
	address net.Addr // nil while we wait to be called
	// confirmed says that the address is the user's choice, or has answered our
	// reports. Any other may be forged, so it gets no video, and no more bytes
	// than came from it.
	confirmed bool
	credit    int // bytes received, less those of our reports
	heardAt   time.Time

	roundTrip time.Duration // 0 until measured
	// Its latest sender report, and its latest reference time (RFC 3611 section 4.4).
	senderReport, reference echo
	senderTimestamp         uint32 // the RTP timestamp in that sender report

	stream   receiveLog
	feedback feedbackReader
}

// An echo is a time of the peer's that we send back, so that it can measure
// the round trip.
type echo struct {
	ssrc       uint32
	ntp        uint64
	receivedAt time.Time // zero if there is none
}

func (e echo) valid() bool { return !e.receivedAt.IsZero() }

// noteEcho takes one of our own times back, and how long the peer held it
// (RFC 3550 section 6.4.1).
func (p *peer) noteEcho(now time.Time, sent, held uint32) {
	sample := fromShort(int32(shorten(toNTP(now)) - sent - held))
	if sent == 0 || sample < -time.Millisecond || sample > longestRoundTrip {
		return
	}
	sample = max(sample, time.Microsecond)
	if p.roundTrip > 0 {
		sample = (p.roundTrip + sample) / 2
	}
	p.roundTrip, p.confirmed = sample, true
}

// nackTiming repeats a request well within a round trip, in case it was lost.
// Our sender passes over repeats that its answer has crossed.
func (p *peer) nackTiming(wait time.Duration) nackTiming {
	if p.roundTrip == 0 {
		return nackTiming{wait: wait, repeat: assumedRoundTrip / 2}
	}
	return nackTiming{wait: wait, roundTrip: p.roundTrip, repeat: max(p.roundTrip/4, shortestReportGap)}
}

// is reports whether a datagram's source is the peer.
func (p *peer) is(from net.Addr) bool {
	if p.address == nil {
		return false
	}
	ours, isUDP := p.address.(*net.UDPAddr)
	theirs, fromUDP := from.(*net.UDPAddr)
	if !isUDP || !fromUDP {
		return p.address.String() == from.String()
	}
	isLocal := len(ours.IP) == 0 || ours.IP.IsUnspecified() // as in ":5004"
	return ours.Port == theirs.Port && (ours.IP.Equal(theirs.IP) || isLocal && theirs.IP.IsLoopback())
}

// uses reports whether the peer has been sending or reporting under an SSRC.
func (p *peer) uses(ssrc uint32) bool {
	return p.stream.recorder != nil && ssrc == p.stream.ssrc ||
		p.feedback.answering && ssrc == p.feedback.receiver ||
		p.reference.valid() && ssrc == p.reference.ssrc
}
