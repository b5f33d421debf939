package rtpjpeg

import "github.com/tilecast/tilecast/rtpjpeg/internal/wire"

// This file tells frames, and pairs of fields, apart across a loss.

// A pace is what has been learnt about how a source marks off its frames.
type pace struct {
	advances bool // two frames in a row have had different timestamps
	repeats  bool // two have had the same
	// The most bytes that a packet has held, since no frame was open and in the spell before.
	largest, largestBefore int
	headers                int    // the most that tables and ONVIF segments have taken of a packet
	base                   int    // the offset at which the last frame's scan started
	slack                  int    // the most by which offsets overshoot a packet
	fieldStep              uint32 // from an odd field's timestamp to its even one's
}

// sameFrame reports whether b, whose numbers are higher than a's, is a later
// part of the same frame.
func (d *Depacketizer) sameFrame(a, b *extent) bool {
	if a.timestamp != b.timestamp || !a.shape.fits(b.shape) || a.ended || b.begun {
		return false
	}
	if !a.located {
		return true
	}
	missing := d.sequence.missing(a.last, b.first)
	if !b.located {
		return !d.pace.repeats || missing <= 1
	}
	if b.start == 0 && a.end > 0 {
		return false
	}
	if b.start < a.end {
		return missing == 0 // if so they overlap, which reassembly refuses
	}
	// A timestamp that is known to advance settles it, though never so as to
	// make a frame complete. Aligned packets are also trusted until it is known
	// not to, as their sizes vary too much for the proof below.
	if !d.pace.repeats && (b.start == 0 || b.start > a.end && (d.pace.advances || b.aligned)) {
		return true
	}
	// Were b in a later frame, the missing packets would hold the end of a's
	// frame, and all of b's frame up to b. Too few for that prove one frame.
	before := b.start - max(d.pace.base, wire.DRISegmentSize)
	return missing <= 1 || int64(before) > (missing-1)*int64(d.pace.stride())
}

// stride returns the most by which one packet advances the offsets. A source
// that repeats its timestamp may also use room that it has not yet shown.
func (p *pace) stride() int {
	seen := max(p.largest, p.largestBefore)
	if p.repeats {
		return seen + p.headers + maxSlack
	}
	return seen + p.slack
}

// learnPace compares a frame with the one closed before it.
func (d *Depacketizer) learnPace(a *assembly) {
	if d.pace.base = a.head.base; len(d.open) == 0 { // else the packets of open frames would be forgotten
		d.pace.largest, d.pace.largestBefore = 0, d.pace.largest
	}
	switch {
	case d.closed.last == 0:
	case a.timestamp != d.closed.timestamp:
		d.pace.advances = true
	case a.shape.field == d.closed.shape.field && (d.closed.ended || a.head.came):
		d.pace.repeats = true
		a.quirks.add(QuirkSameTimestamp)
	}
}

// mayBeMixed reports whether the frame that is closing was put together on the
// word of a timestamp that has since been seen to repeat.
func (d *Depacketizer) mayBeMixed(a *assembly) bool {
	before := a
	for _, f := range d.open {
		next := &f.assembly
		if next.timestamp == before.timestamp && next.shape.field == before.shape.field && (before.ended || next.head.came) {
			d.pace.repeats = true
		}
		before = next
	}
	return a.trusting && d.pace.repeats
}

// completesPicture reports whether a is the even field that belongs with the
// frame closed before it. A burst can take an even field and the next odd one.
func (d *Depacketizer) completesPicture(a *assembly) bool {
	odd := &d.closed
	if a.shape.field != FieldEven || odd.shape.field != FieldOdd {
		return false
	}
	hidden, step := d.sequence.missing(odd.last, a.first), a.timestamp-odd.timestamp
	if !odd.ended {
		hidden--
	}
	if !a.head.came {
		hidden--
	}
	if hidden < 2 { // too few packets for two fields
		d.pace.fieldStep = step
		return true
	}
	return d.pace.advances && step <= d.pace.fieldStep+d.pace.fieldStep/2
}
