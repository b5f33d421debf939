package rtpjpeg

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
)

// This file ends a frame's wait, and with that its reassembly.

// A closedFrame is what is kept of the frame that was closed last.
type closedFrame struct {
	extent
	serial uint64 // 0 if it was dropped
	bytes  int    // of its scan, as a guess at the next one's
}

// An arrival says how much of a frame came before it was closed.
type arrival struct {
	hasHeader bool // all packets that precede the scan
	hasEnd    bool // the marker bit, and the scan bytes just before it
	hasAll    bool
}

// closeFinished closes frames, oldest first, while they are complete, bound to be
// dropped or out of time. It returns only reportFor's drop error.
func (d *Depacketizer) closeFinished(reportFor *slot) (err error) {
	for len(d.open) > 0 {
		s := d.open[0]
		mayWait := s.drop == nil && s.waited <= d.options.MaxLate && len(d.open) <= d.options.MaxOpenFrames
		if mayWait && !d.hasAllPackets(&s.assembly) {
			break
		}
		dropped := d.closeOldest()
		if s == reportFor {
			err = dropped
		}
	}
	return err
}

// hasAllPackets reports whether no packet of the oldest open frame is missing.
func (d *Depacketizer) hasAllPackets(a *assembly) bool {
	numbers := &d.source.numbers
	if !a.hasMarkerBit && (len(d.open) < 2 || numbers.Missing(a.last, d.open[1].first) > 0) {
		return false
	}
	if a.buffer.RunCount() == 0 { // an ONVIF frame can lie wholly in extensions
		return a.opensONVIFFrame() && numbers.Missing(a.first, a.last) == 0
	}
	if !d.hasHeader(a) {
		return false
	}
	if !a.isUnbroken() {
		return a.isWholeByNumbers(numbers)
	}
	return numbers.Missing(a.lastWithBytes, a.last) == 0 && !(d.mayHideLoss(a) && a.firstMissing(numbers) != 0)
}

// hasHeader reports whether all packets have come that precede the scan.
func (d *Depacketizer) hasHeader(a *assembly) bool {
	numbers := &d.source.numbers
	switch {
	case !a.head.came || a.continuesONVIFFrame() || numbers.Missing(a.first, a.head.number) > 0:
		return false
	case a.opensONVIFFrame() || numbers.Find(a.first-1) != nil:
		return true
	}
	// The missing packet before may be an ONVIF header without scan bytes.
	return !d.history.last.hasLeadingPackets
}

// closeOldest makes the oldest open frame ready, or drops it and says why.
func (d *Depacketizer) closeOldest() error {
	s := d.open[0]
	a := &s.assembly
	came := arrival{hasHeader: d.hasHeader(a), hasAll: d.hasAllPackets(a)}
	d.open = slices.Delete(d.open, 0, 1)
	d.ageHistory()
	d.learnBoundaries(a)
	var partner uint64
	if d.completesPicture(a) {
		partner = d.closed.serial
	}
	d.closed = closedFrame{extent: a.extent, bytes: a.buffer.Received()}
	if a.drop != nil {
		return d.dropFrame(s, a.drop, a.quirks)
	}

	draft, drop := d.finisher.finish(a, d.seal(a, came))
	if drop != nil {
		return d.dropFrame(s, drop, draft.quirks)
	}
	if draft.joined || a.hasScanInExtensions() { // it is not the scan that Peek has shown
		d.serial++
		a.serial = d.serial
	}
	s.frame.set(s, draft, partner)
	d.closed.serial = a.serial
	d.stats.countQuirks(draft.quirks)
	*d.stats.countOf(&s.frame)++
	d.putReady(s)
	return nil
}

// ageHistory counts a closed frame. If that ends the distrust of timestamps,
// the open frames may be joined by theirs from now on.
func (d *Depacketizer) ageHistory() {
	d.history.now++
	for _, s := range d.open {
		s.joinedByTimestamp = s.joinedByTimestamp || !d.history.has(repeatsTimestamp)
	}
}

// seal is the last change to an assembly. It leaves the bytes that are certainly
// this frame's, in order and without false gaps, and says how much that is.
func (d *Depacketizer) seal(a *assembly, came arrival) arrival {
	numbers := &d.source.numbers
	a.buffer.Seal()
	wholeByNumbers := d.sealONVIF(a, came.hasAll)
	a.closeFalseGaps()
	slices.SortFunc(a.intervalStarts, func(x, y scanbuf.IntervalStart) int { return cmp.Compare(x.Offset, y.Offset) })

	came.hasAll = came.hasAll && (wholeByNumbers || a.isUnbroken() || a.buffer.RunCount() == 0)
	// A marker packet without scan bytes does not say where the scan ends.
	came.hasEnd = a.hasMarkerBit && (came.hasAll || numbers.Missing(a.lastWithBytes, a.last) == 0)
	// If the last packet lacks the marker bit, or was lost with only padding in it, EOI can tell.
	came.hasAll = came.hasAll ||
		came.hasHeader && !came.hasEnd && a.isUnbroken() && bytes.HasSuffix(a.buffer.Run(0).Data, []byte{0xFF, marker.EOI})

	// Timestamps that have since been seen to repeat may have joined two frames at a gap.
	mayBeMixed := a.joinedByTimestamp && d.history.has(repeatsTimestamp)
	if came.hasAll {
		a.buffer.Truncate(a.end)
	} else if mayBeMixed && a.buffer.RunCount() > 1 {
		a.buffer.Truncate(a.buffer.Run(0).End())
	}
	return came
}

// closeFalseGaps takes the overshoot out of a sealed buffer's offsets.
func (a *assembly) closeFalseGaps() {
	if len(a.falseGaps) == 0 {
		return
	}
	slices.Sort(a.falseGaps)
	a.end -= a.buffer.CloseGaps(a.falseGaps)
	a.intervalStarts, a.falseGaps = a.intervalStarts[:0], a.falseGaps[:0]
	a.quirks.add(QuirkOffsetSlack)
}

func (d *Depacketizer) dropFrame(s *slot, drop *dropError, quirks quirkSet) error {
	d.stats.countQuirks(quirks)
	d.stats.countDrop(drop)
	d.pool.put(s)
	return drop.err
}
