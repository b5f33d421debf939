package rtpjpeg

import "github.com/tilecast/tilecast/rtpjpeg/internal/wire"

// This file tells frames, and pairs of fields, apart across a loss.

// frameBoundaryHints are what recent frames show of how a source marks off its frames.
type frameBoundaryHints struct {
	// The most that one packet has held, since each of the last frames opened.
	loads  [memoryFrames]packetLoad
	latest uint // the index in loads that packets now count towards

	base      int    // the offset at which the last frame's scan started
	fieldStep uint32 // from the last odd field's timestamp to its even one's
}

// A packetLoad counts a packet's scan bytes, and those of its tables and ONVIF segments.
type packetLoad struct{ scan, headers int }

func (h *frameBoundaryHints) notePacket(p *fragment) {
	load := &h.loads[h.latest%memoryFrames]
	if headers := p.prefix + len(p.onvif.Segments); len(p.data) > load.scan || headers > load.headers {
		*load = packetLoad{max(load.scan, len(p.data)), max(load.headers, headers)}
	}
}

// noteFrame starts a new count at the packet that opens a frame, in place of the oldest.
func (h *frameBoundaryHints) noteFrame(p *fragment) {
	h.latest = (h.latest + 1) % memoryFrames
	h.loads[h.latest] = packetLoad{}
	h.notePacket(p)
}

// maxOffsetStep returns the most by which one packet advances the offsets. A
// source that repeats its timestamp may also use room that it has not yet shown.
func (h *history) maxOffsetStep() int {
	var most packetLoad
	for _, load := range &h.boundaries.loads {
		most = packetLoad{max(most.scan, load.scan), max(most.headers, load.headers)}
	}
	switch {
	case h.has(repeatsTimestamp):
		return most.scan + most.headers + maxOvershoot
	case h.has(overshootsOffsets):
		return most.scan + maxOvershoot
	}
	return most.scan
}

// locate returns the index in d.open of the frame that p belongs to, or else
// the index at which its frame would stand.
func (d *Depacketizer) locate(p *fragment) (index int, found bool) {
	next := len(d.open)
	for next > 0 && d.open[next-1].first > p.first {
		next--
	}
	if next > 0 && (p.first <= d.open[next-1].last || d.sameFrame(&d.open[next-1].extent, &p.extent)) {
		return next - 1, true
	}
	return next, next < len(d.open) && d.sameFrame(&p.extent, &d.open[next].extent)
}

// sameFrame reports whether b, whose numbers are higher than a's, is a later
// part of the same frame.
func (d *Depacketizer) sameFrame(a, b *extent) bool {
	if a.timestamp != b.timestamp || !a.shape.fits(b.shape) || a.hasMarkerBit || b.opensONVIFFrame() {
		return false
	}
	if !a.hasOffsets {
		return true
	}
	h := &d.history
	missing := d.source.numbers.Missing(a.last, b.first)
	switch {
	case !b.hasOffsets:
		return !h.has(repeatsTimestamp) || missing <= 1
	case b.start == 0 && a.end > 0:
		return false
	case b.start < a.end:
		return missing == 0 // if so they overlap, which reassembly refuses
	}
	// Where timestamps are known to advance, an equal one means the same frame,
	// unless joining would leave no gap and so could pass two frames off as a
	// complete one. Aligned packets are joined unless timestamps are known to
	// repeat, as their sizes vary too much for the proof below.
	if !h.has(repeatsTimestamp) && (b.start == 0 || b.start > a.end && (h.has(advancesTimestamp) || b.aligned)) {
		return true
	}
	// Were b in a later frame, the missing packets would hold the end of a's
	// frame, and all of b's frame up to b. Too few for that prove one frame.
	before := b.start - max(h.boundaries.base, wire.DRISegmentSize)
	return missing <= 1 || int64(before) > (missing-1)*int64(h.maxOffsetStep())
}

// learnBoundaries compares the frame that is closing with the one closed before
// it, and with the open ones behind it.
func (d *Depacketizer) learnBoundaries(a *assembly) {
	h := &d.history
	h.boundaries.base = a.head.base
	switch {
	case d.closed.last == 0:
	case a.timestamp != d.closed.timestamp:
		h.observe(advancesTimestamp)
	case repeatsTimestampOf(&d.closed.extent, a):
		h.observe(repeatsTimestamp)
		a.quirks.add(QuirkSameTimestamp)
	}
	for _, next := range d.open {
		if repeatsTimestampOf(&a.extent, &next.assembly) {
			h.observe(repeatsTimestamp)
		}
		a = &next.assembly
	}
}

// repeatsTimestampOf reports whether a has the timestamp of the frame before
// it, and yet is certainly another frame, and not its other field.
func repeatsTimestampOf(before *extent, a *assembly) bool {
	return a.timestamp == before.timestamp && a.shape.field == before.shape.field && (before.hasMarkerBit || a.head.came)
}

// completesPicture reports whether a is the even field that belongs with the
// frame closed before it. A burst can take an even field and the next odd one.
func (d *Depacketizer) completesPicture(a *assembly) bool {
	odd, hints := &d.closed, &d.history.boundaries
	if a.shape.field != FieldEven || odd.shape.field != FieldOdd {
		return false
	}
	hidden, step := d.source.numbers.Missing(odd.last, a.first), a.timestamp-odd.timestamp
	if !odd.hasMarkerBit {
		hidden--
	}
	if !a.head.came {
		hidden--
	}
	if hidden < 2 { // too few packets for two fields
		hints.fieldStep = step
		return true
	}
	return d.history.has(advancesTimestamp) && step <= hints.fieldStep+hints.fieldStep/2
}
