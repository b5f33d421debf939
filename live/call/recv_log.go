package call

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

const (
	// A step in the numbering of over maxStep counts only once the next packet
	// follows it. Up to maxJump it is loss; more is a new stream (RFC 3550 appendix A.1).
	maxStep = 32
	maxJump = 3000

	maxMissing = 1024
	// lateFor is how long after the wait a missing packet still counts if it comes.
	lateFor = time.Second

	// maxNackPairs keeps a compound packet under 1200 bytes.
	maxNackPairs = 60
)

// A receiveLog follows the peer's stream, and writes our reports about it.
// Numbers are extended past the 16-bit wrap.
type receiveLog struct {
	ssrc           uint32
	first, highest int64
	received       int64 // 0 until there is a stream
	arrivals       arrivalLog
	missing        []missingPacket // in order
	stray          arrival         // the latest packet that did not fit the stream

	jitter    float64 // in timestamp units
	timestamp uint32  // of the highest packet
	arrivedAt time.Time

	// As of the last reception report.
	priorHighest, priorReceived int64
}

// An arrival is what a receiveLog needs of a packet.
type arrival struct {
	ssrc, timestamp uint32
	sequence        uint16
	at              time.Time // zero if there is none
}

type missingPacket struct {
	number           int64
	noticed, askedAt time.Time
}

func (l *receiveLog) started() bool { return l.received > 0 }

// add notes a packet, and keeps the counts in stats.
func (l *receiveLog) add(now time.Time, h *rtp.Header, stats *ReceiveStats) {
	a, stray := arrival{h.SSRC, h.Timestamp, h.SequenceNumber, now}, l.stray
	switch {
	case !l.started():
		l.restart(a)
	case l.reaches(a, maxStep):
	case stray.at.IsZero() || a.ssrc != stray.ssrc || a.sequence-stray.sequence-1 >= maxStep:
		l.stray = a
		return
	default:
		if !l.reaches(stray, maxJump) {
			l.restart(stray)
		}
		l.count(stray, stats)
	}
	l.count(a, stats)
}

// reaches reports whether a packet is of the stream, and at most so far ahead.
func (l *receiveLog) reaches(a arrival, most int64) bool {
	return a.ssrc == l.ssrc && -maxJump <= l.ahead(a) && l.ahead(a) <= most
}

func (l *receiveLog) ahead(a arrival) int64 { return int64(int16(a.sequence - uint16(l.highest))) }

func (l *receiveLog) count(a arrival, stats *ReceiveStats) {
	ahead := l.ahead(a)
	number := l.highest + ahead
	if ahead > 0 {
		stats.Lost += uint64(ahead - 1)
		l.advance(a.at, number, a.timestamp)
		l.stray = arrival{}
	} else {
		i, found := slices.BinarySearchFunc(l.missing, number, func(m missingPacket, n int64) int { return cmp.Compare(m.number, n) })
		if !found {
			return // a duplicate, or long given up
		}
		stats.Lost--
		if !l.missing[i].askedAt.IsZero() {
			stats.Recovered++
		}
		l.missing = slices.Delete(l.missing, i, i+1)
	}
	l.received++
	l.arrivals.add(a.at, number)
}

func (l *receiveLog) restart(a arrival) {
	before := int64(a.sequence) - 1
	*l = receiveLog{
		ssrc: a.ssrc, first: before + 1, highest: before, priorHighest: before,
		arrivals: newArrivalLog(a.at, before), timestamp: a.timestamp, arrivedAt: a.at,
	}
}

// advance takes a new highest packet. Only these count towards the jitter of
// RFC 3550 section 6.4.1, as a resent one would add the round trip.
func (l *receiveLog) advance(now time.Time, number int64, timestamp uint32) {
	for n := max(l.highest+1, number-maxMissing); n < number; n++ {
		l.missing = append(l.missing, missingPacket{number: n, noticed: now})
	}
	l.missing = l.missing[max(len(l.missing)-maxMissing, 0):]
	change := int32(toTicks(now.Sub(l.arrivedAt)) - (timestamp - l.timestamp))
	l.jitter += (math.Abs(float64(change)) - l.jitter) / 16
	l.highest, l.timestamp, l.arrivedAt = number, timestamp, now
}

// receptionReport leaves the fields about sender reports to the caller.
func (l *receiveLog) receptionReport() rtcp.ReceptionReport {
	report := rtcp.ReceptionReport{
		SSRC:               l.ssrc,
		TotalLost:          uint32(min(l.highest-l.first+1-l.received, 1<<23-1)),
		LastSequenceNumber: uint32(l.highest),
		Jitter:             uint32(l.jitter),
	}
	expected := l.highest - l.priorHighest
	if lost := expected - (l.received - l.priorReceived); lost > 0 {
		report.FractionLost = uint8(min(lost<<8/expected, 255))
	}
	l.priorHighest, l.priorReceived = l.highest, l.received
	return report
}

// A nackTiming says when to ask for a missing packet.
type nackTiming struct {
	wait      time.Duration // of a damaged frame
	roundTrip time.Duration
	repeat    time.Duration
}

// due returns when to ask for m next, or false if it would come too late.
func (t nackTiming) due(now time.Time, m missingPacket) (time.Time, bool) {
	due := later(now, m.askedAt.Add(t.repeat))
	return due, due.Add(t.roundTrip).Before(m.noticed.Add(t.wait))
}

// nackDue returns when to ask for packets, or false if there is no need.
func (l *receiveLog) nackDue(now time.Time, timing nackTiming) (first time.Time, ok bool) {
	for len(l.missing) > 0 && now.Sub(l.missing[0].noticed) > timing.wait+lateFor {
		l.missing = l.missing[1:]
	}
	for _, m := range slices.Backward(l.missing) {
		if now.Sub(m.noticed) > timing.wait || ok && !first.After(now) {
			break
		}
		if due, useful := timing.due(now, m); useful && (!ok || due.Before(first)) {
			first, ok = due, true
		}
	}
	return first, ok
}

// nack returns a request for the packets that are due, or nil.
func (l *receiveLog) nack(now time.Time, timing nackTiming, ourSSRC uint32) *rtcp.TransportLayerNack {
	var numbers []uint16
	for i, m := range l.missing {
		if due, useful := timing.due(now, m); useful && !due.After(now) {
			numbers = append(numbers, uint16(m.number))
			l.missing[i].askedAt = now
		}
	}
	if len(numbers) == 0 {
		return nil
	}
	pairs := rtcp.NackPairsFromSequenceNumbers(numbers)
	return &rtcp.TransportLayerNack{SenderSSRC: ourSSRC, MediaSSRC: l.ssrc, Nacks: pairs[:min(len(pairs), maxNackPairs)]}
}
