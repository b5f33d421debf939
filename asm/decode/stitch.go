package decode

import "slices"

// Stitching turns the lanes' guesses into certainty. It moves the pass's
// cursor through a window, and takes a lane's output only from a point where
// lane and cursor are in the same state. Whatever no lane got right, the
// bridge decodes from the cursor itself. So luck decides the speed, but never
// the result.

// A stitcher is a worker whose turn it is. Only it can change the progress.
type stitcher struct {
	*worker
	done *progress
}

// progress is how far a pass has been stitched.
type progress struct {
	cursor   cursor
	nextMCU  int // the first that is not queued for painting
	fault    fault
	faultMCU int
	untidy   bool // some segment may hold more than its interval
}

// A fault is the first thing that was found wrong with a scan.
type fault string

const (
	invalidCode fault = "has an invalid Huffman code in"
	missingData fault = "is cut short or has a gap at"
	wrongMarker fault = "has a marker out of sequence before"
	leftOver    fault = "has bytes left over behind"
)

func (p *progress) fail(f fault, mcu int) {
	if p.fault == "" {
		p.fault, p.faultMCU = f, mcu
	}
}

// A cursor is an MCU boundary in the bitstream.
type cursor struct {
	segment int
	pos     int
	mcus    int // before it in its segment, surplus ones included
	dc      predictors
}

// predictors holds each member's last DC value (T.81 F.2.1.3.1).
type predictors [4]int16

// tiles are consecutive MCUs that are ready to paint.
type tiles struct {
	mcu, count int
	coefs      int // where their blocks start in the buffer, or missing
}

const missing = -1

// stitch moves the cursor to the first MCU boundary at or behind the window's end.
func (s stitcher) stitch(lanes []lane, win window) {
	s.bridged = 0
	for i := range lanes {
		l := &lanes[i]
		for j := range l.batches {
			b := &l.batches[j]
			if from, ok := s.meet(l, b, win.to); ok {
				s.adopt(l, b, from)
			}
		}
		s.discard(l, l.out)
	}
	s.bridgeTo(win.to)
	if s.bridged > (win.to-win.from)/(2*maxLanes) {
		s.landmark = s.job.stream.landmarkAt(s.done.cursor.pos)
	}
}

// meet brings the cursor into a batch, and returns its place in the buffer.
func (s stitcher) meet(l *lane, b *batch, to int) (from int, ok bool) {
	c, f := &s.done.cursor, &s.job.format
	if b.mcus != blind {
		s.bridgeTo(b.from.pos)
		if c.segment > b.last {
			return 0, false
		}
		ahead := (c.segment-b.from.segment)*f.interval + c.mcus - b.mcus
		from = b.from.out + min(ahead, laneBlocks)*f.mcuCoefs
		return from, from <= b.to
	}
	for i, probe := range l.checkpoints {
		if i+1 < len(l.checkpoints) && l.checkpoints[i+1].pos <= c.pos {
			continue
		}
		s.bridgeTo(min(probe.pos, to))
		if c.segment != b.last {
			break
		}
		// Retrace the lane's steps, which rewrites the same coefficients, to
		// see whether it too is at the start of an MCU's tables at the cursor.
		period := s.tablePeriod()
		next := roundUp(probe.out, period)
		for next <= b.to && s.advanceTo(&probe, next) && probe.pos < c.pos {
			next += period
		}
		if next <= b.to && probe.pos == c.pos {
			if late := next % f.mcuCoefs; late > 0 && !b.atEnd { // the lane has stopped within a true MCU
				s.endBatch(l, !s.advanceTo(&l.laneState, b.to+late))
			}
			return next, true
		}
	}
	return 0, false
}

// tablePeriod returns after how many coefficients the Huffman tables repeat. If all
// blocks share theirs, as in most files of RGB or CMYK, nothing ever tells a blind
// lane which block of an MCU it is in, and its output is right all the same.
func (w *workspace) tablePeriod() int {
	if used := w.tables[:w.mcuCoefs/64*2]; slices.Equal(used[2:], used[:len(used)-2]) {
		return 64
	}
	return w.mcuCoefs
}

// bridgeTo decodes in a single lane from the cursor until that is at or behind pos.
func (s stitcher) bridgeTo(pos int) {
	for l := &s.bridge; s.done.cursor.pos < pos; {
		if l.isFull() {
			s.flush()
			s.emptyLane(l)
		}
		s.startLane(l, s.done.cursor, pos)
		s.decode([]*lane{l})
		s.bridged += l.pos - s.done.cursor.pos
		for i := range l.batches {
			s.adopt(l, &l.batches[i], l.batches[i].from.out)
		}
		s.discard(l, l.out)
	}
}

// adopt keeps a batch from the cursor on, which is at from in the buffer.
func (s stitcher) adopt(l *lane, b *batch, from int) {
	c, f := &s.done.cursor, &s.job.format
	for c.segment < b.last {
		count := f.interval - c.mcus
		s.keep(l, from, count)
		from += count * f.mcuCoefs
		*c = cursor{segment: c.segment + 1}
		from += s.keepIntervals(l, from, min(b.last, len(s.job.stream.segments)-1)) * f.mcuCoefs
	}
	s.keep(l, from, (b.to-from)/f.mcuCoefs)
	c.pos = b.pos
	if b.atEnd {
		s.done.untidy = s.done.untidy || !b.tidy || (b.to-from)%f.mcuCoefs != 0
		*c = cursor{segment: c.segment + 1, pos: s.job.stream.start(c.segment + 1)}
	}
}

// keep queues count MCUs at the cursor for painting, less any surplus ones.
func (s stitcher) keep(l *lane, from, count int) {
	if count == 0 {
		return
	}
	c, f := &s.done.cursor, &s.job.format
	interval := s.job.stream.segments[c.segment].interval
	t := tiles{mcu: interval*f.interval + c.mcus, count: min(count, f.mcusIn(interval)-c.mcus), coefs: from}
	c.mcus += count
	s.done.untidy = s.done.untidy || t.count < count
	if t.count <= 0 || t.mcu != s.done.nextMCU && !s.skipTo(t.mcu) {
		return
	}
	if s.anyInvalid {
		if block := slices.Index(s.invalid[from/64:][:t.count*f.mcuCoefs/64], true); block >= 0 {
			good := 64 * block / f.mcuCoefs
			s.done.fail(invalidCode, t.mcu+good)
			if !s.job.wholeFrame {
				t.count = good
			}
		}
	}
	end := from + t.count*f.mcuCoefs
	s.discard(l, from)
	l.cleared = end
	c.dc = s.integrate(from, end-from, 1, c.dc)
	s.queue(t)
}

// keepIntervals is a shortcut for short intervals. If nothing is amiss, it keeps
// all the segments from the cursor's to the one before last, and returns their MCUs.
func (s stitcher) keepIntervals(l *lane, from, last int) int {
	c, f := &s.done.cursor, &s.job.format
	n := last - c.segment
	if n <= 0 || s.anyInvalid || s.job.stream.segments[last].interval*f.interval != s.done.nextMCU+n*f.interval {
		return 0
	}
	s.discard(l, from)
	size := f.interval * f.mcuCoefs
	l.cleared = from + n*size
	s.integrate(from, size, n, predictors{})
	s.queue(tiles{mcu: s.done.nextMCU, count: n * f.interval, coefs: from})
	c.segment = last
	return n * f.interval
}

// skipTo deals with MCUs that the scan lacks, and reports whether to go on behind them.
func (s stitcher) skipTo(mcu int) bool {
	s.done.fail(missingData, s.done.nextMCU)
	if s.job.wholeFrame {
		s.queue(tiles{mcu: s.done.nextMCU, count: mcu - s.done.nextMCU, coefs: missing})
	}
	return s.job.wholeFrame
}

func (s stitcher) queue(t tiles) {
	s.done.nextMCU += t.count
	if n := len(s.tiles); n > 0 {
		if last := &s.tiles[n-1]; last.coefs != missing && last.coefs+last.count*s.job.format.mcuCoefs == t.coefs {
			last.count += t.count
			return
		}
	}
	s.tiles = append(s.tiles, t)
}

// discard clears what has not been kept of a lane's output before end.
func (s stitcher) discard(l *lane, end int) {
	if l.cleared < end {
		clear(s.coefs[l.cleared:end])
		l.cleared = end
	}
}
