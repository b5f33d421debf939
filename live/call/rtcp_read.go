package call

import (
	"time"

	"github.com/pion/rtcp"
)

// isRTCP tells RTCP from RTP on one port (RFC 5761 section 4).
func isRTCP(datagram []byte) bool {
	return len(datagram) >= 2 && datagram[1] >= 192 && datagram[1] <= 223
}

// parseRTCP returns the packets of a datagram that we have a use for, or nil
// if it is garbled. The other kinds are not parsed: some can ask for a
// thousand times their size in memory.
func parseRTCP(datagram []byte) []rtcp.Packet {
	var packets []rtcp.Packet
	for len(datagram) > 0 {
		var header rtcp.Header
		if header.Unmarshal(datagram) != nil {
			return nil
		}
		size := 4 * (int(header.Length) + 1)
		if size > len(datagram) {
			return nil
		}
		if packet := emptyPacket(header); packet != nil {
			if packet.Unmarshal(datagram[:size]) != nil {
				return nil
			}
			packets = append(packets, packet)
		}
		datagram = datagram[size:]
	}
	return packets
}

func emptyPacket(header rtcp.Header) rtcp.Packet {
	isFeedback := header.Type == rtcp.TypeTransportSpecificFeedback
	switch {
	case header.Type == rtcp.TypeSenderReport:
		return new(rtcp.SenderReport)
	case header.Type == rtcp.TypeReceiverReport:
		return new(rtcp.ReceiverReport)
	case header.Type == rtcp.TypeExtendedReport:
		return new(rtcp.ExtendedReport)
	case header.Type == rtcp.TypeSourceDescription:
		return new(rtcp.SourceDescription)
	case header.Type == rtcp.TypeGoodbye:
		return new(rtcp.Goodbye)
	case header.Type == rtcp.TypeApplicationDefined:
		return new(rtcp.ApplicationDefined)
	case isFeedback && header.Count == rtcp.FormatTLN:
		return new(rtcp.TransportLayerNack)
	case isFeedback && header.Count == rtcp.FormatCCFB:
		return new(rtcp.CCFeedbackReport)
	}
	return nil
}

// leavingSources returns the SSRCs that say BYE.
func leavingSources(packets []rtcp.Packet) (sources []uint32) {
	for _, packet := range packets {
		if bye, ok := packet.(*rtcp.Goodbye); ok {
			sources = append(sources, bye.Sources...)
		}
	}
	return sources
}

// readRTCP acts on the peer's packets. Feedback counts only if it names our SSRC.
func (s *session) readRTCP(now time.Time, packets []rtcp.Packet) {
	for _, packet := range packets {
		switch p := packet.(type) {
		case *rtcp.SenderReport:
			if !s.peer.stream.started() || p.SSRC == s.peer.stream.ssrc {
				s.peer.senderReport, s.peer.senderTimestamp = echo{p.SSRC, p.NTPTime, now}, p.RTPTime
			}
			s.readReceptions(now, p.SSRC, p.Reports)
		case *rtcp.ReceiverReport:
			s.readReceptions(now, p.SSRC, p.Reports)
		case *rtcp.SourceDescription:
			s.peer.noteName(p)
		case *rtcp.ExtendedReport:
			s.readExtended(now, p)
		case *rtcp.ApplicationDefined:
			s.readApp(now, p)
		case *rtcp.TransportLayerNack:
			s.readNack(now, p)
		case *rtcp.CCFeedbackReport:
			for _, block := range p.ReportBlocks {
				if block.MediaSSRC == s.ssrc {
					s.feedbackFrom(now, p.SenderSSRC).readArrivals(now, p.ReportTimestamp, block, s.peer.roundTrip, &s.pacer.history, s.controller)
				}
			}
		}
	}
	s.pacer.setBitrate(now, s.controller.Bitrate())
}

// feedbackFrom starts afresh if the receiver is a new one, as after a restart.
func (s *session) feedbackFrom(now time.Time, receiver uint32) *feedbackReader {
	f := &s.peer.feedback
	if f.receiver != receiver {
		*f = feedbackReader{receiver: receiver}
		s.controller.ForgetDelay()
	}
	f.heardAt = now
	return f
}

// isBystander reports whether feedback comes from beside a receiver that tells us
// more, as that of pion's interceptors does.
func (s *session) isBystander(now time.Time, receiver uint32) bool {
	f := &s.peer.feedback
	return f.hasArrivals && receiver != f.receiver && now.Sub(f.heardAt) < replaceAfter
}

func (s *session) readReceptions(now time.Time, receiver uint32, reports []rtcp.ReceptionReport) {
	p := &s.peer
	for _, report := range reports {
		if report.SSRC != s.ssrc || s.isBystander(now, receiver) {
			continue
		}
		p.noteEcho(now, report.LastSenderReport, report.Delay)
		if p.probed && p.lastProbe-uint16(report.LastSequenceNumber) < maxStep {
			p.confirmed = true
		}
		s.stats.Sent.Lost = uint64(max(signed24(report.TotalLost), 0))
		s.stats.Sent.Jitter = fromTicks(int64(report.Jitter))
		s.feedbackFrom(now, receiver).readReport(now, report, p.roundTrip, &s.pacer.history, s.controller)
	}
}

func (s *session) readExtended(now time.Time, report *rtcp.ExtendedReport) {
	for _, block := range report.Reports {
		switch b := block.(type) {
		case *rtcp.ReceiverReferenceTimeReportBlock:
			s.peer.reference = echo{report.SenderSSRC, b.NTPTimestamp, now}
		case *rtcp.DLRRReportBlock:
			for _, reply := range b.Reports {
				if reply.SSRC == s.ssrc {
					s.peer.noteEcho(now, reply.LastRR, reply.DLRR)
				}
			}
		}
	}
}

func (s *session) readNack(now time.Time, nack *rtcp.TransportLayerNack) {
	p := &s.peer
	if nack.MediaSSRC != s.ssrc || !p.confirmed || s.isBystander(now, nack.SenderSSRC) {
		return
	}
	var highest int64
	for _, pair := range nack.Nacks {
		for sequence := range pair.Range {
			number := s.pacer.extend(sequence)
			// GStreamer also asks for the packet that it expects next, which is not lost.
			if packet := s.pacer.sent(number); packet != nil && now.Sub(packet.sentAt) >= p.roundTrip/2 {
				packet.asked, highest = true, max(highest, number)
				s.pacer.requestResend(now, number, p.roundTrip)
			}
		}
	}
	p.feedback.readNack(now, highest, p.roundTrip, &s.pacer.history, s.controller)
}
