package rtpjpeg

import "github.com/pion/rtp"

// takePredicted is a short cut for the commonest packet: the next by number and
// by offset in the only open frame, which neither ends it nor needs memory. If
// p is that, it does all that admit and accept would, and reports true.
func (d *Depacketizer) takePredicted(packet *rtp.Packet, p *fragment) bool {
	if len(d.open) != 1 || d.neverPredict {
		return false
	}
	a, numbers := &d.open[0].assembly, &d.source.numbers
	next := numbers.IsNext(packet) && a.last == numbers.Highest()
	plain := len(p.data) > 0 && p.onvif.Profile == 0 && !p.hasMarkerBit && p.end <= d.options.MaxFrameBytes
	continues := p.timestamp == a.timestamp && p.shape == a.shape && p.start == a.end && !a.hasMarkerBit && a.drop == nil
	needsMemory := p.opens > 0 && len(a.intervalStarts) == cap(a.intervalStarts)
	if !next || !plain || !continues || needsMemory || !a.buffer.Extend(p.start, p.data) {
		return false
	}
	p.first, p.last = a.last+1, a.last+1
	d.source.add(packet, p)
	d.source.lateFrames = 0
	d.history.boundaries.notePacket(p)
	a.noteBytes(p)
	a.arrival = d.now
	a.last, a.end, a.lastHasOffsets, a.aligned = p.last, p.end, true, p.aligned // all that merge would change
	return true
}
