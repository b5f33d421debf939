package call

import (
	"time"

	"github.com/pion/rtcp"
)

const (
	// Arrivals are reported after arrivalsInterval if there are fewArrivals, and
	// otherwise after slowArrivalsInterval, which spares a slow link.
	arrivalsInterval     = 50 * time.Millisecond
	slowArrivalsInterval = 150 * time.Millisecond
	fewArrivals          = 4
	// maxArrivalsReported keeps a compound packet under 1200 bytes.
	maxArrivalsReported = 360
	// arrivalRepeats is how many reports each packet is in, in case some are lost.
	arrivalRepeats = 3

	// An arrival time offset from here up is no time (RFC 8888 section 3.1).
	unknownOffset = 0x1FFE
)

// An arrivalLog holds when the latest packets came, for the reports of RFC 8888.
type arrivalLog struct {
	times   []time.Time // of the packets up to highest; zero for those that are missing
	highest int64

	reported   [arrivalRepeats]int64 // highest at each of the last reports, latest first
	reportedAt time.Time
	unreported int
}

// newArrivalLog returns a log whose first packet follows the given number.
func newArrivalLog(now time.Time, before int64) arrivalLog {
	l := arrivalLog{highest: before, reportedAt: now}
	for i := range l.reported {
		l.reported[i] = before
	}
	return l
}

func (l *arrivalLog) add(now time.Time, number int64) {
	for l.highest = max(l.highest, number-maxArrivalsReported); l.highest < number; l.highest++ {
		l.times = append(l.times, time.Time{})
	}
	l.times = l.times[max(len(l.times)-maxArrivalsReported, 0):]
	if i := len(l.times) - 1 - int(l.highest-number); i >= 0 {
		l.times[i] = now
		l.unreported++
	}
}

// due returns when to report, or false if nothing is new.
func (l *arrivalLog) due() (time.Time, bool) {
	switch {
	case l.highest-l.reported[0] >= maxArrivalsReported/arrivalRepeats:
		return l.reportedAt, true
	case l.unreported >= fewArrivals:
		return l.reportedAt.Add(arrivalsInterval), true
	}
	return l.reportedAt.Add(slowArrivalsInterval), l.unreported > 0
}

// hasRepeats reports whether some packet has yet to be in all its reports.
func (l *arrivalLog) hasRepeats() bool { return l.reported[arrivalRepeats-1] < l.highest }

func (l *arrivalLog) report(now time.Time, ourSSRC, mediaSSRC uint32) *rtcp.CCFeedbackReport {
	count := min(max(int(l.highest-l.reported[arrivalRepeats-1]), fewArrivals), len(l.times))
	metrics := make([]rtcp.CCFeedbackMetricBlock, count)
	for i, at := range l.times[len(l.times)-count:] {
		if !at.IsZero() {
			metrics[i] = rtcp.CCFeedbackMetricBlock{Received: true, ArrivalTimeOffset: uint16(min(now.Sub(at).Seconds()*1024, unknownOffset))}
		}
	}
	copy(l.reported[1:], l.reported[:])
	l.reported[0], l.reportedAt, l.unreported = l.highest, now, 0
	return &rtcp.CCFeedbackReport{
		SenderSSRC: ourSSRC, ReportTimestamp: shorten(toNTP(now)),
		ReportBlocks: []rtcp.CCFeedbackReportBlock{{MediaSSRC: mediaSSRC, BeginSequence: uint16(l.highest - int64(count) + 1), MetricBlocks: metrics}},
	}
}
