package rtpjpeg

import (
	"slices"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file decides where a packet belongs: to which source, and which frame.

// A standing is a packet's relation to the present source.
type standing uint8

const (
	standingNew standing = iota
	standingDuplicate
	standingForeign
)

const (
	// maxLateAge is the age, in timestamp units, from which a packet is not
	// late but part of a restarted stream.
	maxLateAge = 10 * ClockRate
	// maxLateFrames is how many late frames in a row also show a restart.
	maxLateFrames = 8
)

// classify numbers a packet, and tells its standing.
func (d *Depacketizer) classify(packet *rtp.Packet, p *fragment, digest uint32) standing {
	if packet.SSRC != d.sequence.ssrc {
		return standingForeign
	}
	number := d.sequence.extend(packet.SequenceNumber)
	p.first, p.last = number, number
	if seen := d.sequence.find(number); seen != nil {
		if seen.digest == digest {
			return standingDuplicate
		}
		return standingForeign
	}
	for _, f := range d.open {
		if f.Timestamp == p.timestamp && number > d.closed.last {
			return standingNew // a frame may be longer than the window
		}
		if a := &f.assembly; a.first < number && number < a.last && !p.hollow() {
			return standingForeign // it is among one frame's numbers, with another timestamp
		}
	}
	switch {
	case number > d.sequence.highest+sequenceWindow || number <= d.sequence.highest-sequenceWindow:
		return standingForeign
	case number <= d.closed.last && !p.hollow() &&
		(d.closed.timestamp-p.timestamp > maxLateAge || d.lateFrames >= maxLateFrames):
		return standingForeign
	}
	return standingNew
}

// considerForeign takes a packet that does not fit the present source, and
// reports whether it has made its own source the present one.
func (d *Depacketizer) considerForeign(packet *rtp.Packet, p *fragment) bool {
	held, now := &d.probation, d.stats.Packets
	wholeFrame := p.located && p.start == 0 && p.ended && p.onvif != wire.ONVIFLater
	switch {
	case held.fromFormer(packet, now) && packet.SSRC != d.sequence.ssrc:
		d.stats.Late++
	case held.confirmedBy(packet, now):
		d.changeSource(&held.packet)
		var first fragment
		first.timestamp, first.ended = held.packet.Timestamp, held.packet.Marker
		first.setONVIF(held.onvif, held.extra)
		if first.parsePayload(held.packet.Payload, &d.options) == nil {
			// The error is that of an earlier packet; the counters have it.
			_ = d.accept(&held.packet, &first, packetDigest(&held.packet))
		}
		return true
	case wholeFrame && packet.SSRC != d.sequence.ssrc:
		d.changeSource(packet)
		return true
	default:
		held.hold(packet, p, now)
	}
	return false
}

// changeSource gives out what the present source has left, and starts afresh.
func (d *Depacketizer) changeSource(packet *rtp.Packet) {
	d.Flush()
	d.stats.NewSources++
	d.stats.Lost += d.sequence.lost()
	held := &d.probation
	held.until = 0
	held.formerSSRC, held.formerNumber = d.sequence.ssrc, uint16(d.sequence.highest)
	held.formerUntil = d.stats.Packets + probationReach
	// A long outage looks like a restart too, and must not lose tables that
	// are sent only once.
	d.reader.forget(packet.SSRC != d.sequence.ssrc)
	d.sequence.restart(packet)
	d.closed, d.pace, d.lateFrames = extent{}, pace{}, 0
}

// locate returns the index in d.open of the frame that p belongs to, or else
// the index at which its frame would stand.
func (d *Depacketizer) locate(p *fragment) (index int, found bool) {
	next := len(d.open)
	for next > 0 && d.open[next-1].assembly.first > p.first {
		next--
	}
	if next > 0 {
		if a := &d.open[next-1].assembly; p.first <= a.last || d.sameFrame(&a.extent, &p.extent) {
			return next - 1, true
		}
	}
	return next, next < len(d.open) && d.sameFrame(&p.extent, &d.open[next].assembly.extent)
}

// reunite joins the open frame at an index with the next, if the packets that
// have come since they were told apart prove them one frame.
func (d *Depacketizer) reunite(index int) {
	if index+1 >= len(d.open) {
		return
	}
	f, next := d.open[index], d.open[index+1]
	a, b := &f.assembly, &next.assembly
	if a.refusal != nil || b.refusal != nil || b.start < a.end || b.head.came || len(b.extensions) > 0 || !d.sameFrame(&a.extent, &b.extent) {
		return
	}
	a.absorb(b, d.frameLimit())
	a.allowForPrefix(&d.sequence)
	d.open = slices.Delete(d.open, index+1, index+2)
	d.pool.put(next)
	d.pool.charge(f)
	d.makeRoom()
}

// merge widens e to hold a packet of the same frame.
func (e *extent) merge(p *extent) {
	if !e.shape.known() {
		e.shape = p.shape
	}
	if p.located {
		if !e.located || p.start < e.start {
			e.start = p.start
		}
		// Only a marker packet with offsets of its own fixes the end.
		if !e.located || p.last > e.last || p.end > e.end && !(e.ended && e.lastLocated) {
			e.end = p.end
		}
		e.located, e.aligned = true, p.aligned
	}
	if p.first < e.first {
		e.first, e.begun, e.continues = p.first, p.begun, p.continues
	}
	if p.last > e.last {
		e.last, e.ended, e.lastLocated = p.last, p.ended, p.lastLocated
	}
}
