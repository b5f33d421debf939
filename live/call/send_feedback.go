package call

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/tilecast/tilecast/live/call/internal/congestion"
)

const (
	// A packet's report is overdue after a round trip and one of these, by
	// whether the peer reports arrivals or sends receiver reports only.
	arrivalsOverdue = 500 * time.Millisecond
	reportsOverdue  = 15 * time.Second
	// shortestReportSpan is the least time that receiver reports are judged over.
	shortestReportSpan = 200 * time.Millisecond
	// An arrival time offset from here up is no time (RFC 8888 section 3.1).
	unknownOffset = 0x1FFE
)

// A feedbackReader turns one receiver's reports into the controller's samples.
// It goes by their times of arrival, or by receiver reports until it has any.
type feedbackReader struct {
	receiver   uint32    // its SSRC
	answering  bool      // it has reported on a packet
	unanswered time.Time // when the first packet since its last news was sent
	judged     int64     // the first packet whose fate has not been counted

	hasArrivals   bool
	meter         congestion.Meter
	arrivals      []congestion.Arrival
	reportStamp   uint32        // of the latest report
	receiverClock time.Duration // the same, past the wrap
	inLossRun     bool

	reportedAt time.Time // when the receiver report came that set judged
	totalLost  uint32    // in that report
}

// noteSent starts the wait for a report, if none is awaited.
func (f *feedbackReader) noteSent(now time.Time) {
	if f.unanswered.IsZero() {
		f.unanswered = now
	}
}

// noteNack takes a NACK as a sign of life. GStreamer puts off its receiver
// reports for as long as it has NACKs to send.
func (f *feedbackReader) noteNack() {
	if !f.hasArrivals {
		f.unanswered = time.Time{}
	}
}

// overdue reports, once for each period of silence, that a receiver that used
// to answer has stopped.
func (f *feedbackReader) overdue(now time.Time, roundTrip time.Duration) bool {
	limit := reportsOverdue
	if f.hasArrivals {
		limit = arrivalsOverdue
	}
	if !f.answering || f.unanswered.IsZero() || now.Sub(f.unanswered) < roundTrip+limit {
		return false
	}
	f.unanswered = time.Time{}
	return true
}

// readArrivals takes a report of RFC 8888. Reports overlap, so it picks what is new.
func (f *feedbackReader) readArrivals(now time.Time, stamp uint32, block rtcp.CCFeedbackReportBlock, h *history, c *congestion.Controller) {
	begin := h.extend(block.BeginSequence)
	if h.sent(begin+int64(len(block.MetricBlocks))-1) == nil {
		return
	}
	if !f.hasArrivals {
		f.hasArrivals, f.judged, f.reportStamp = true, begin, stamp
		c.ForgetDelay()
	}
	f.receiverClock += fromShort(int32(stamp - f.reportStamp))
	f.reportStamp = stamp

	missed := begin > f.judged
	f.arrivals = f.arrivals[:0]
	for i, metric := range block.MetricBlocks {
		number := begin + int64(i)
		packet := h.sent(number)
		if packet == nil {
			continue
		}
		if number >= f.judged {
			f.judged = number + 1
			f.countFate(packet.sentAt, !metric.Received || packet.asked, c)
		}
		if !metric.Received || packet.arrived {
			continue
		}
		packet.arrived = true
		if metric.ArrivalTimeOffset < unknownOffset {
			f.arrivals = append(f.arrivals, congestion.Arrival{
				Sent:    time.Duration(packet.sentAt.UnixNano()),
				Arrived: f.receiverClock - time.Duration(metric.ArrivalTimeOffset)*time.Second/1024,
				Bytes:   packet.size,
				Resent:  !packet.resentAt.IsZero(),
			})
		}
	}
	if len(f.arrivals) == 0 {
		return
	}
	f.answering, f.unanswered = true, time.Time{}
	f.meter.Add(f.arrivals, missed)
	if sample, ok := f.meter.Sample(); ok {
		c.Update(now, sample)
	}
}

// countFate counts a run of losses as one, since radio links lose in bursts,
// while a full queue drops a packet here and there.
func (f *feedbackReader) countFate(sentAt time.Time, lost bool, c *congestion.Controller) {
	switch {
	case !lost:
		c.Count(sentAt, 0, 1)
	case !f.inLossRun:
		c.Count(sentAt, 1, 1)
	}
	f.inLossRun = lost
}

// readReport takes a reception report, whose round trip stands in for the delay.
func (f *feedbackReader) readReport(now time.Time, report rtcp.ReceptionReport, roundTrip time.Duration, h *history, c *congestion.Controller) {
	end := h.extend(uint16(report.LastSequenceNumber)) + 1
	span := now.Sub(f.reportedAt)
	if f.hasArrivals || h.sent(end-1) == nil || end <= f.judged || span < shortestReportSpan {
		return
	}
	if first := h.sent(f.judged); first != nil {
		total, bytes := int(end-f.judged), 0
		for number := f.judged; number < end; number++ {
			bytes += h.at(number).size
		}
		lost := min(max(int(signed24(report.TotalLost-f.totalLost)), 0), total)
		c.Count(first.sentAt, lost, total)
		delivered := float64(8*bytes) * float64(total-lost) / float64(total) / span.Seconds()
		c.Update(now, congestion.Sample{Delay: roundTrip, Delivered: delivered})
	}
	f.judged, f.reportedAt, f.totalLost = end, now, report.TotalLost
	f.answering, f.unanswered = true, time.Time{}
}

// signed24 extends the sign of a report's count of lost packets.
func signed24(n uint32) int32 { return int32(n<<8) >> 8 }
