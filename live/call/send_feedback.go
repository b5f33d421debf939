package call

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/tilecast/tilecast/live/call/internal/congestion"
)

const (
	// arrivalsOverdue, beside a round trip, is how long a receiver that reports
	// arrivals may leave packets unanswered before the rate is halved.
	arrivalsOverdue = 500 * time.Millisecond
	// reportsOverdue is that time for any other receiver: three of RFC 3550's
	// intervals, after which the circuit breaker trips (RFC 8083 section 4.1).
	reportsOverdue = 15 * time.Second
	// fewUnanswered packets may all have been lost by chance.
	fewUnanswered = 4
	// shortestReportSpan is the least time that receiver reports are judged over.
	shortestReportSpan = 200 * time.Millisecond
)

// A feedbackReader turns one receiver's reports into the controller's samples.
// It goes by their times of arrival, or else by receiver reports and NACKs.
type feedbackReader struct {
	receiver  uint32 // its SSRC
	heardAt   time.Time
	answering bool  // it has reported on a packet
	judged    int64 // the first packet whose fate has not been counted

	// The packets sent since its last news, and the times of the first of them and
	// of the first since the rate was lowered for that.
	unanswered                 int
	unansweredAt, overdueSince time.Time

	hasArrivals   bool
	meter         congestion.Meter
	arrivals      []congestion.Arrival
	reportStamp   uint32        // of the latest report
	receiverClock time.Duration // the same, past the wrap
	inLossRun     bool

	judgedAt time.Time
	// As of its latest reception report:
	reportedEnd int64
	totalLost   uint32
}

// noteSent starts the wait for a report, if none is awaited.
func (f *feedbackReader) noteSent(now time.Time) {
	if f.unanswered++; f.unanswered == 1 {
		f.unansweredAt, f.overdueSince = now, now
	}
}

// unansweredFor returns for how long a receiver that used to answer has not.
func (f *feedbackReader) unansweredFor(now time.Time) time.Duration {
	if !f.answering || f.unanswered <= fewUnanswered {
		return 0
	}
	return now.Sub(f.unansweredAt)
}

// checkOverdue lowers the rate once for each period of silence, and reports whether it did.
func (f *feedbackReader) checkOverdue(now time.Time, roundTrip time.Duration, c *congestion.Controller) bool {
	limit, share := reportsOverdue, 0.0
	if f.hasArrivals {
		limit, share = arrivalsOverdue, 0.5
	}
	if f.unansweredFor(now) == 0 || now.Sub(f.overdueSince) < roundTrip+limit {
		return false
	}
	f.overdueSince = now
	c.Silence(share)
	return true
}

// answer passes on news of our packets.
func (f *feedbackReader) answer(now time.Time, sample congestion.Sample, known bool, c *congestion.Controller) {
	f.answering, f.unanswered = true, 0
	if afterSilence := c.Answered(now); known && !afterSilence {
		c.Update(now, sample)
	}
}

// readArrivals takes a report of RFC 8888. Reports overlap, so it picks what is new.
func (f *feedbackReader) readArrivals(now time.Time, stamp uint32, block rtcp.CCFeedbackReportBlock, roundTrip time.Duration, h *history, c *congestion.Controller) {
	begin := h.extend(block.BeginSequence)
	// A stray can make the receiver report on packets that are still on their way.
	metrics := block.MetricBlocks[:min(int64(len(block.MetricBlocks)), h.unsent-begin)]
	for len(metrics) > 0 && !metrics[len(metrics)-1].Received {
		metrics = metrics[:len(metrics)-1]
	}
	if len(metrics) == 0 || h.sent(begin+int64(len(metrics))-1) == nil {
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
	for i, metric := range metrics {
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
				Sent:    packet.sentAt,
				Arrived: f.receiverClock - time.Duration(metric.ArrivalTimeOffset)*time.Second/1024,
				Bytes:   packet.size,
				Total:   packet.total,
				Resent:  !packet.resentAt.IsZero(),
			})
		}
	}
	if len(f.arrivals) == 0 {
		return
	}
	f.meter.Add(f.arrivals, missed)
	sample, known := f.meter.Sample()
	sample.RoundTrip = roundTrip
	f.answer(now, sample, known, c)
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
	if f.hasArrivals || h.sent(end-1) == nil || end <= f.reportedEnd {
		return
	}
	// It takes two reports, as the first counts from an unknown start.
	var lostShare float64
	if f.reportedEnd > 0 {
		lostShare = min(float64(signed24(report.TotalLost-f.totalLost))/float64(end-f.reportedEnd), 1)
	}
	if f.judge(now, end, lostShare, congestion.Sample{Delay: roundTrip, NoDelay: roundTrip == 0, RoundTrip: roundTrip}, h, c) {
		f.reportedEnd, f.totalLost = end, report.TotalLost
	}
}

// readNack takes the highest packet that a NACK has named. GStreamer sends no
// reception report for as long as it has NACKs to send, so they must do as one.
func (f *feedbackReader) readNack(now time.Time, number int64, roundTrip time.Duration, h *history, c *congestion.Controller) {
	if !f.hasArrivals {
		f.judge(now, number+1, 0, congestion.Sample{NoDelay: true, RoundTrip: roundTrip}, h, c)
	}
}

// judge completes a sample of the packets before end, and reports whether it was
// time for one. Those that were asked for are lost, and at least a share of all.
func (f *feedbackReader) judge(now time.Time, end int64, lostShare float64, sample congestion.Sample, h *history, c *congestion.Controller) bool {
	span := now.Sub(f.judgedAt)
	if end <= f.judged || span < shortestReportSpan {
		return false
	}
	before := h.sent(max(f.judged-1, h.first))
	known := f.judged > 0 && end-1 > max(f.judged-1, h.first)
	if known {
		packets := h.between(max(f.judged, h.first+1), end)
		asked, bytes := 0, 0
		for _, p := range packets {
			if bytes += p.size; p.asked {
				asked++
			}
		}
		lost, last := max(asked, int(lostShare*float64(len(packets))+0.5)), packets[len(packets)-1]
		seconds := max(last.sentAt.Sub(before.sentAt), shortestReportSpan/2).Seconds()
		sample.SentAt, sample.Offered = last.sentAt, float64(8*(last.total-before.total))/seconds
		sample.Delivered = float64(8*bytes) * (1 - float64(lost)/float64(len(packets))) / max(seconds, min(span.Seconds(), 2*seconds))
		c.Count(packets[0].sentAt, lost, len(packets))
	}
	f.judged, f.judgedAt = end, now
	f.answer(now, sample, known, c)
	return true
}

// signed24 extends the sign of a report's count of lost packets.
func signed24(n uint32) int32 { return int32(n<<8) >> 8 }
