package rtpjpeg

import (
	"slices"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg/internal/rtpseq"
)

// This file decides whether a packet is new, a duplicate, or of another source.

// A source is the sender whose packets are being taken.
type source struct {
	numbers   rtpseq.Tracker
	probation rtpseq.Probation

	lateFrames int // frames that have begun late since a packet was last of use
	// Frames that have begun while the highest number has stayed at stalledAt. If
	// there are many, that number was a stray's, or the sender has started again.
	stalledFrames int
	stalledAt     int64
}

// A packetClass is a packet's relation to the present source.
type packetClass uint8

const (
	packetNew packetClass = iota
	packetDuplicate
	packetForeign
	packetJump // ahead of a gap that may not be real
)

const (
	// maxLateAge is the age, in timestamp units, from which a packet is not
	// late but part of a restarted stream.
	maxLateAge = 10 * ClockRate
	// maxLateFrames is how many late frames in a row also show a restart.
	maxLateFrames = 8
)

// add records a new packet, whose numbers are set.
func (s *source) add(packet *rtp.Packet, p *fragment) {
	r := s.numbers.Add(p.first)
	r.Digest, r.Empty, r.MarkerBit = rtpseq.Digest(packet), p.isEmpty(), p.hasMarkerBit
	if len(p.data) > 0 {
		r.Start, r.End = int32(p.start), int32(p.end)
	}
}

// checkStalled counts the frames that begin below the highest number, and reports
// whether too many have.
func (s *source) checkStalled(number int64, p *fragment) bool {
	highest := s.numbers.Highest()
	if number > highest {
		return false
	}
	if s.stalledAt != highest {
		s.stalledAt, s.stalledFrames = highest, 0
	}
	if p.opensScan() || p.opensONVIFFrame() {
		s.stalledFrames++
	}
	return s.stalledFrames > memoryFrames
}

// admit reports whether a packet is a new one of the present source, which it
// may first have made the present one.
func (d *Depacketizer) admit(packet *rtp.Packet, p *fragment) bool {
	if !d.source.numbers.Started() {
		d.source.numbers.Restart(packet)
	}
	switch d.classify(packet, p) {
	case packetDuplicate:
		d.stats.Duplicates++
		return false
	case packetForeign:
		return d.admitForeign(packet, p)
	case packetJump:
		return d.admitJump(packet, p)
	}
	return true
}

func (d *Depacketizer) classify(packet *rtp.Packet, p *fragment) packetClass {
	numbers := &d.source.numbers
	number := numbers.Extend(packet.SequenceNumber)
	if packet.SSRC != numbers.SSRC() || d.source.checkStalled(number, p) {
		return packetForeign
	}
	if seen := numbers.Find(number); seen != nil {
		if seen.Digest == rtpseq.Digest(packet) {
			return packetDuplicate
		}
		return packetForeign
	}
	if numbers.IsJump(number, packet) && !d.liesAheadInOpenFrame(number, p) {
		if numbers.InWindow(number) {
			return packetJump
		}
		return packetForeign
	}
	for _, s := range d.open {
		if s.timestamp == p.timestamp && number > d.closed.last {
			return packetNew // a frame may be longer than the window
		}
		if s.first < number && number < s.last && !p.isEmpty() {
			return packetForeign // it is among one frame's numbers, with another timestamp
		}
	}
	late := number <= d.closed.last && !p.isEmpty()
	if !numbers.InWindow(number) || late && (d.closed.timestamp-p.timestamp > maxLateAge || d.source.lateFrames >= maxLateFrames) {
		return packetForeign
	}
	return packetNew
}

// liesAheadInOpenFrame reports whether a packet's offset bears out its number: each
// packet between it and the rest of its frame has at least a byte.
func (d *Depacketizer) liesAheadInOpenFrame(number int64, p *fragment) bool {
	return slices.ContainsFunc(d.open, func(s *slot) bool {
		return s.timestamp == p.timestamp && number > s.last && int64(p.start-s.end) >= number-s.last-1
	})
}

// admitJump holds a packet back until a second one shows that the numbers before
// it were lost (RFC 3550 appendix A.1), and reports whether this is the second.
func (d *Depacketizer) admitJump(packet *rtp.Packet, p *fragment) bool {
	probation, now := &d.source.probation, d.stats.Packets
	held := probation.Confirm(packet, now)
	if held == nil {
		probation.Hold(packet, p.onvif.Profile, p.onvif.Segments, now)
		return false
	}
	d.acceptHeld(held)
	return true
}

func (d *Depacketizer) acceptHeld(held *rtp.Packet) {
	var p fragment
	if p.parse(held, &d.options) == nil {
		_ = d.accept(held, &p) // the error is an earlier packet's; the counters have it
	}
}

// admitForeign takes a packet that does not fit the present source, and
// reports whether it has made its own source the present one.
func (d *Depacketizer) admitForeign(packet *rtp.Packet, p *fragment) bool {
	probation, now := &d.source.probation, d.stats.Packets
	otherSSRC := packet.SSRC != d.source.numbers.SSRC()
	if otherSSRC && probation.IsStraggler(packet, now) {
		d.stats.Late++
		return false
	}
	if held := probation.Confirm(packet, now); held != nil {
		d.changeSource(held)
		d.acceptHeld(held)
		return true
	}
	if wholeFrame := p.opensScan() && p.hasMarkerBit && !p.continuesONVIFFrame(); otherSSRC && wholeFrame {
		d.changeSource(packet)
		return true
	}
	probation.Hold(packet, p.onvif.Profile, p.onvif.Segments, now)
	return false
}

// changeSource gives out what the present source has left, and starts afresh at a packet.
func (d *Depacketizer) changeSource(packet *rtp.Packet) {
	d.Flush()
	s := &d.source
	d.stats.NewSources++
	d.stats.Lost += s.numbers.Lost()
	d.history.forget(packet.SSRC != s.numbers.SSRC())
	s.probation.Retire(&s.numbers, d.stats.Packets)
	s.numbers.Restart(packet)
	s.lateFrames, d.closed.extent = 0, extent{}
}
