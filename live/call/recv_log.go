package call

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/pion/interceptor/pkg/ccfb"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

const (
	// maxJump in the numbering is loss; more is a new stream (RFC 3550 appendix A.1).
	maxJump    = 3000
	maxMissing = 1024
	// lateFor is how long after the wait a missing packet still counts if it comes.
	lateFor = time.Second

	// Arrivals are reported after arrivalsInterval if there are fewArrivals, and
	// otherwise after slowArrivalsInterval, which spares a slow link.
	arrivalsInterval     = 50 * time.Millisecond
	slowArrivalsInterval = 150 * time.Millisecond
	fewArrivals          = 4
	// These keep a compound packet under 1200 bytes.
	maxArrivalsReported = 380
	maxNackPairs        = 60
)

// A receiveLog follows the peer's stream, and writes our reports about it.
// Numbers are extended past the 16-bit wrap.
type receiveLog struct {
	recorder       *ccfb.Recorder // nil until there is a stream
	ssrc           uint32
	first, highest int64
	received       int64
	missing        []missingPacket // in order
	stray          rtp.Header      // the last packet, if it did not fit the stream
	hasStray       bool

	jitter    float64 // in timestamp units
	timestamp uint32  // of the highest packet
	arrivedAt time.Time

	// As of the last reception report.
	priorHighest, priorReceived int64
	// The highest number at each of the last reports of arrivals, latest first.
	// A report repeats those before it, in case they were lost.
	reported   [3]int64
	reportedAt time.Time
	unreported int
}

type missingPacket struct {
	number           int64
	noticed, askedAt time.Time
}

// add notes a packet, and keeps the counts in stats.
func (l *receiveLog) add(now time.Time, h *rtp.Header, stats *ReceiveStats) {
	ahead := int64(int16(h.SequenceNumber - uint16(l.highest)))
	if l.recorder == nil || h.SSRC != l.ssrc || max(ahead, -ahead) > maxJump {
		// Two packets in a row begin a new stream, so that a stray costs nothing.
		follows := l.hasStray && h.SSRC == l.stray.SSRC && h.SequenceNumber == l.stray.SequenceNumber+1
		if l.recorder != nil && !follows {
			l.stray, l.hasStray = rtp.Header{SSRC: h.SSRC, SequenceNumber: h.SequenceNumber}, true
			return
		}
		l.restart(now, h)
		ahead = 1
	}
	l.hasStray = false
	number := l.highest + ahead
	if ahead > 0 {
		stats.Lost += uint64(ahead - 1)
		l.advance(now, number, h.Timestamp)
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
	l.unreported++
	l.recorder.AddPacket(now, l.ssrc, h.SequenceNumber, 0)
}

func (l *receiveLog) restart(now time.Time, h *rtp.Header) {
	before := int64(h.SequenceNumber) - 1
	*l = receiveLog{
		recorder: ccfb.NewRecorder(), ssrc: h.SSRC, first: before + 1, highest: before,
		timestamp: h.Timestamp, arrivedAt: now,
		priorHighest: before, reported: [3]int64{before, before, before}, reportedAt: now,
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

// arrivalsDue returns when to report arrivals, or false if there are none.
func (l *receiveLog) arrivalsDue() (time.Time, bool) {
	switch {
	case l.highest-l.reported[0] > maxArrivalsReported/2:
		return l.reportedAt, true
	case l.unreported >= fewArrivals:
		return l.reportedAt.Add(arrivalsInterval), true
	}
	return l.reportedAt.Add(slowArrivalsInterval), l.unreported > 0
}

func (l *receiveLog) arrivalsReport(now time.Time, ourSSRC uint32) *rtcp.CCFeedbackReport {
	const headerBytes, bytesEach = 20, 2
	packets := min(max(l.highest-l.reported[2], fewArrivals), maxArrivalsReported)
	report := l.recorder.BuildReport(now, headerBytes+bytesEach*int(packets))
	report.SenderSSRC = ourSSRC
	l.reported = [3]int64{l.highest, l.reported[0], l.reported[1]}
	l.reportedAt, l.unreported = now, 0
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
