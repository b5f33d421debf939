package rtpjpeg

import (
	"cmp"
	"slices"

	"github.com/pion/rtp"
)

// This file hands a new packet to its frame, within the limits.

// accept adds a new packet of the present source to its frame, and closes the
// frames that have no more reason to wait.
func (d *Depacketizer) accept(packet *rtp.Packet, p *fragment) error {
	numbers := &d.source.numbers
	p.first = numbers.Extend(packet.SequenceNumber)
	p.last = p.first
	if p.first < numbers.Highest() {
		d.stats.Reordered++
	}
	d.source.add(packet, p)
	d.history.boundaries.notePacket(p)

	index, found := d.locate(p)
	// An empty packet can end a frame only where the timestamp tells which.
	endsFrame := found && p.hasMarkerBit && d.history.has(advancesTimestamp)
	switch {
	case p.isEmpty() && !endsFrame:
		var s *slot
		if found {
			s = d.open[index]
			s.addEmpty(p.first, numbers)
		}
		return d.closeFinished(s) // its number may have been all that a frame lacked
	case p.first <= d.closed.last, !found && index == 0 && d.closed.last > 0 && d.sameFrame(&d.closed.extent, &p.extent):
		d.acceptLate(p)
		return nil
	case !found:
		d.openFrame(index, p)
	}

	d.source.lateFrames = 0
	for _, earlier := range d.open[:index] {
		earlier.waited++
		earlier.beginWait(d.now)
	}
	s := d.open[index]
	s.arrival = d.now
	if p.hasMarkerBit {
		s.beginWait(d.now)
	}
	err := d.store(s, p)
	if err != nil {
		d.stats.Refused++
		numbers.Refuse(p.first)
	} else if len(p.data) > 0 { // a duplicate's bytes would have overlapped
		numbers.CountIfForgotten(p.first)
	}
	d.reunite(index)
	dropped := d.closeFinished(s)
	return cmp.Or(err, dropped)
}

// acceptLate takes a packet whose frame is closed.
func (d *Depacketizer) acceptLate(p *fragment) {
	d.stats.Late++
	if p.first > d.closed.last {
		d.closed.merge(&p.extent)
	} else if p.opensScan() {
		d.source.lateFrames++
	}
	d.history.learnLateTables(p)
}

func (d *Depacketizer) openFrame(index int, p *fragment) {
	s := d.pool.get()
	d.serial++
	s.begin(p, d.source.numbers.SSRC(), d.serial)
	if s.buffer.Capacity() == 0 {
		// One allocation is enough for a caller who releases nothing.
		s.buffer.Reserve(min(d.closed.bytes+d.closed.bytes/4, d.frameLimit()))
		d.closed.bytes = 0
	}
	if p.shape.known() {
		width, height, _ := d.options.size(&p.main)
		if err := d.options.checkPixels(width, height); err != nil {
			s.drop = &dropError{DropTooLarge, err}
		}
	}
	s.joinedByTimestamp = !d.history.has(repeatsTimestamp)
	s.opened = d.now
	if index < len(d.open) { // it has been missed since the next frame began
		s.opened = d.open[index].opened
		s.beginWait(s.opened)
	}
	d.history.boundaries.noteFrame(p)
	d.open = slices.Insert(d.open, index, s)
}

// frameLimit returns the size to which a frame's buffer may grow ahead of need.
func (d *Depacketizer) frameLimit() int { return min(d.options.MaxFrameBytes, d.options.MaxMemory/2) }

// store copies a packet into its frame.
func (d *Depacketizer) store(s *slot, p *fragment) error {
	if s.timestamp != p.timestamp && !p.isEmpty() || !s.shape.fits(p.shape) {
		return errMisfit
	}
	if s.drop == nil && p.end > d.options.MaxFrameBytes {
		s.drop = d.errFrameBytes
	}
	if s.drop != nil {
		s.merge(&p.extent)
		return s.drop.err
	}
	if err := s.add(p, &d.source.numbers, d.frameLimit()); err != nil {
		return err
	}
	if len(s.falseGaps) > 0 {
		d.history.observe(overshootsOffsets)
	}
	d.charge(s)
	if s.drop != nil { // it gave way itself
		return s.drop.err
	}
	return nil
}

// reunite joins the open frame at an index with the next, if the packets that
// have come since they were told apart prove them one frame.
func (d *Depacketizer) reunite(index int) {
	if index+1 >= len(d.open) {
		return
	}
	s, next := d.open[index], d.open[index+1]
	if s.drop != nil || next.drop != nil || next.start < s.end || next.head.came || len(next.onvif.extensions) > 0 ||
		!d.sameFrame(&s.extent, &next.extent) {
		return
	}
	s.absorb(&next.assembly, d.frameLimit())
	s.allowForPrefix(&d.source.numbers)
	d.open = slices.Delete(d.open, index+1, index+2)
	d.pool.put(next)
	d.charge(s)
}

var errMisfit = errorf(ErrMalformed, "the packet's timestamp, type or size differs from those of the packets around it")
