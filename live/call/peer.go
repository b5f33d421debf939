package call

import (
	"net"
	"slices"
	"time"

	"github.com/pion/rtcp"
)

const (
	// maxCredit bounds the bytes of feedback that a peer can save up.
	maxCredit = 16 << 10
	// assumedRoundTrip stands in until one has been measured.
	assumedRoundTrip = 100 * time.Millisecond
	longestRoundTrip = 10 * time.Second

	// Beside its round trips, a wait has waitMargin for the resent packet's turn and
	// the path's jitter. On a short path, it is at least shortestWait.
	// Further tries are awaited up to retryWait.
	retryWait    = 180 * time.Millisecond
	waitMargin   = 40 * time.Millisecond
	shortestWait = 100 * time.Millisecond
	// Beyond longestRepair, a round trip's wait harms a call more than the loss does.
	// Only packets that were overtaken are then awaited, for reorderWait.
	longestRepair = 400 * time.Millisecond
	reorderWait   = 20 * time.Millisecond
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
	sendsRTCP bool
	moved     bool // it has come here from another address

	// Its CNAME and the SSRC that goes with it, which only those on its path know.
	name     string
	nameSSRC uint32

	probed       bool // see queueProbe
	lastProbe    uint16
	awaitsReport bool // no report of ours has followed the latest probe
	// timestampShift makes our frames' timestamps go on from the probes'.
	timestampShift uint32

	roundTrip time.Duration // 0 until measured
	// Its latest sender report, and its latest reference time (RFC 3611 section 4.4).
	senderReport, reference echo
	senderTimestamp         uint32 // the RTP timestamp in that sender report

	stream   receiveLog
	feedback feedbackReader
	request  peerRequest
}

// established reports whether there is a call with it, and not just a datagram.
func (p *peer) established() bool { return p.confirmed || p.moved || p.stream.received >= probePackets }

// noteName keeps the first CNAME of a packet.
func (p *peer) noteName(packet *rtcp.SourceDescription) {
	for _, chunk := range packet.Chunks {
		if i := slices.IndexFunc(chunk.Items, isName); i >= 0 {
			p.name, p.nameSSRC = chunk.Items[i].Text, chunk.Source
			return
		}
	}
}

func isName(item rtcp.SourceDescriptionItem) bool { return item.Type == rtcp.SDESCNAME }

// signed reports whether packets bear the peer's name and SSRC.
func (p *peer) signed(packets []rtcp.Packet) bool {
	var author peer
	for _, packet := range packets {
		if description, ok := packet.(*rtcp.SourceDescription); ok {
			author.noteName(description)
		}
	}
	return p.name != "" && author.name == p.name && author.nameSSRC == p.nameSSRC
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

// wait returns how long a damaged frame should wait: for three tries on a short
// path, for one on a long path, and for none where that is too long.
func (p *peer) wait() time.Duration {
	switch {
	case p.roundTrip == 0:
		return DefaultWait
	case p.roundTrip > longestRepair:
		return reorderWait
	}
	threeTries := min(max(3*p.roundTrip+waitMargin, shortestWait), retryWait)
	return max(threeTries, p.roundTrip+p.roundTrip/4+waitMargin) // the quarter is for a repeated NACK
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
	return p.stream.started() && ssrc == p.stream.ssrc ||
		p.feedback.answering && ssrc == p.feedback.receiver ||
		p.reference.valid() && ssrc == p.reference.ssrc ||
		p.name != "" && ssrc == p.nameSSRC
}
