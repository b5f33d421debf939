package call

import (
	"time"

	"github.com/pion/rtcp"
)

const (
	reportInterval = 250 * time.Millisecond
	// shortestReportGap bounds RTCP at 100 datagrams a second, whatever arrives.
	shortestReportGap = 10 * time.Millisecond
	// senderFor is how long after our last packet we still report as a sender.
	senderFor = 10 * time.Second
)

// reportDue returns when the next RTCP datagram should go, or false if none is in sight.
func (s *session) reportDue(now time.Time) (time.Time, bool) {
	if s.peer.address == nil || s.plain() && s.stats.Sent.Packets == 0 {
		return time.Time{}, false
	}
	due := s.regularDue
	if at, ok := s.peer.stream.arrivals.due(); ok {
		due = earlier(due, at)
	}
	if at, ok := s.peer.stream.nackDue(now, s.peer.nackTiming(s.wait())); ok {
		due = earlier(due, at)
	}
	if s.request.unsent && s.requestedStream() != 0 { // it mostly goes sooner, with arrivals
		due = earlier(due, s.reportedAt.Add(slowArrivalsInterval))
	}
	return later(due, s.reportedAt.Add(shortestReportGap)), true
}

// report returns a compound packet with all that is due, or nil if the peer
// has not sent enough to earn it.
func (s *session) report(now time.Time) []byte {
	s.reportedAt = now
	packets := s.compoundStart(now)
	regular := !now.Before(s.regularDue)
	if regular {
		s.regularDue = now.Add(s.regularInterval())
		if !s.plain() && (s.peer.confirmed || s.peer.reference.valid()) {
			packets = append(packets, s.extendedReport(now))
		}
		if s.holds(now) {
			packets = append(packets, s.offerPacket())
		}
	}
	stream := &s.peer.stream
	if nack := stream.nack(now, s.peer.nackTiming(s.wait()), s.ssrc); nack != nil {
		packets = append(packets, nack)
	}
	if due, ok := stream.arrivals.due(); ok && !now.Before(due) || regular && !ok && stream.arrivals.hasRepeats() {
		packets = append(packets, stream.arrivals.report(now, s.ssrc, stream.ssrc))
	}
	if (regular || s.request.unsent) && s.requestedStream() != 0 {
		if with := append(packets, s.requestPacket()); rtcp.CompoundPacket(with).MarshalSize() <= defaultMTU {
			packets, s.request.unsent = with, false
		}
	}
	return s.marshal(packets, regular)
}

// goodbye returns a BYE, or nil if there is nobody to tell.
func (s *session) goodbye(now time.Time) []byte {
	if s.peer.address == nil || s.plain() {
		return nil
	}
	return s.marshal(append(s.compoundStart(now), &rtcp.Goodbye{Sources: []uint32{s.ssrc}}), true)
}

// marshal charges a datagram to the peer's credit. One that is unprompted is
// free, once the peer's address is known to be real.
func (s *session) marshal(packets []rtcp.Packet, unprompted bool) []byte {
	datagram, err := rtcp.Marshal(packets)
	switch {
	case err != nil:
		s.stats.WriteError = err
		return nil
	case unprompted && s.peer.confirmed:
		return datagram
	case len(datagram) > s.peer.credit:
		return nil
	}
	s.peer.credit -= len(datagram)
	s.peer.awaitsReport = false
	return datagram
}

// regularInterval is random, so that senders do not fall into step. Without
// feedback its mean is the reduced minimum of RFC 3550 section 6.2.
func (s *session) regularInterval() time.Duration {
	mean := reportInterval
	if s.plain() {
		mean = min(max(time.Duration(360e3/s.pacer.bitrate*float64(time.Second)), time.Second), 5*time.Second)
	}
	return mean/2 + time.Duration(s.random.Int64N(int64(mean)))
}

// compoundStart returns the report and the name that open every compound
// packet (RFC 3550 section 6.1).
func (s *session) compoundStart(now time.Time) []rtcp.Packet {
	var received []rtcp.ReceptionReport
	if p := &s.peer; p.stream.started() {
		block := p.stream.receptionReport()
		if e := p.senderReport; e.valid() && e.ssrc == block.SSRC {
			block.LastSenderReport, block.Delay = shorten(e.ntp), toShort(now.Sub(e.receivedAt))
		}
		received = append(received, block)
	}
	var report rtcp.Packet = &rtcp.ReceiverReport{SSRC: s.ssrc, Reports: received}
	if now.Sub(s.sentAt) < senderFor {
		report = &rtcp.SenderReport{
			SSRC:        s.ssrc,
			NTPTime:     toNTP(now),
			RTPTime:     s.timestampAt(now),
			PacketCount: s.packets,
			OctetCount:  s.payloadBytes,
			Reports:     received,
		}
	}
	return []rtcp.Packet{report, rtcp.NewCNAMESourceDescription(s.ssrc, s.name)}
}

// extendedReport lets an end that sends no video measure the round trip (RFC
// 3611 sections 4.4 and 4.5).
func (s *session) extendedReport(now time.Time) *rtcp.ExtendedReport {
	blocks := []rtcp.ReportBlock{&rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: toNTP(now)}}
	if e := s.peer.reference; e.valid() {
		reply := rtcp.DLRRReport{SSRC: e.ssrc, LastRR: shorten(e.ntp), DLRR: toShort(now.Sub(e.receivedAt))}
		blocks = append(blocks, &rtcp.DLRRReportBlock{Reports: []rtcp.DLRRReport{reply}})
	}
	return &rtcp.ExtendedReport{SenderSSRC: s.ssrc, Reports: blocks}
}
