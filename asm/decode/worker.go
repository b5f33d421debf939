package decode

// A worker decodes one window at a time. All of it but the job belongs to one thread.
type worker struct {
	thread

	*workspace
	lanes  [maxLanes]lane
	bridge lane
	tiles  []tiles // stitched, but not flushed yet

	landmark landmark
	bridged  int // bits of this window that no lane got right

	// invalid marks the blocks in which an invalid code was met. In a blind lane
	// that is normal, so it is an error only if the block is kept.
	invalid    [totalBlocks]bool
	anyInvalid bool
}

// A lane decodes a part of a window into its own part of the coefficient buffer.
//
// A lane that starts inside a segment is blind: it guesses that an MCU begins
// there. Huffman codes resynchronise by themselves, so it decodes rubbish at
// first and soon falls into step with the true sequence of MCUs. Its
// checkpoints let the stitcher find out from where on it is right.
type lane struct {
	laneState
	base, full int // its part of the buffer, less room to finish an MCU
	goal       int // it ends at the first MCU boundary from this position on
	cleared    int // what lies before this in its buffer is painted or cleared
	batches    []batch

	before      *lane // in the window, or nil
	checkpoints []laneState
	spacing     int // from one checkpoint to the next, in bits
}

// A batch is a lane's output between two irregular events. It may span many
// segments, of which all but the last are complete intervals.
type batch struct {
	from  laneState
	mcus  int  // that its first segment has before it, or blind
	last  int  // its last segment
	to    int  // its end in the buffer, which is that of an MCU unless atEnd
	pos   int  // its end in the bitstream, unless atEnd
	atEnd bool // it reached the end of its last segment
	tidy  bool // and had only padding left there
}

const (
	blind = -1

	// maxRounds bounds a kernel call, which Go cannot preempt, to some 20 µs.
	maxRounds = 2048
	// A lane with room for fewer rounds than this is full.
	minRounds = 8
)

func newWorker(j *job) *worker {
	w := &worker{thread: thread{job: j}, workspace: new(workspace)}
	const reserve = 2 * 64 * maxMCUBlocks
	for i := range w.lanes {
		w.lanes[i].base, w.lanes[i].full = 64*laneBlocks*i, 64*laneBlocks*(i+1)-reserve
	}
	w.bridge.base, w.bridge.full = 64*laneBlocks*maxLanes, 64*totalBlocks-reserve
	for i := range w.lanes {
		w.lanes[i].empty()
	}
	w.bridge.empty()
	return w
}

func (l *lane) empty() { l.out, l.cleared = l.base, l.base }

// emptyLane makes the buffer of a lane that is stitched and painted free again.
func (w *worker) emptyLane(l *lane) {
	if w.anyInvalid {
		clear(w.invalid[l.base/64 : (l.out+63)/64])
	}
	l.empty()
}

// finishWindow readies the worker for another window, once the last is painted.
func (w *worker) finishWindow(lanes []lane) {
	for i := range lanes {
		w.emptyLane(&lanes[i])
	}
	w.emptyLane(&w.bridge)
	w.anyInvalid = false
}

// speculate decodes a window in all lanes at once, and returns those it used.
// start is the cursor if the windows before this one are done, else nil.
func (w *worker) speculate(win window, start *cursor) []lane {
	var active [maxLanes]*lane
	n := 0
	for i := range win.lanes {
		c := w.startNear(win.from+(win.to-win.from)/win.lanes*i, win.overlap)
		if i == 0 && start != nil {
			c = *start
		}
		if c.pos >= win.to || n > 0 && c.pos <= active[n-1].pos {
			continue
		}
		l := &w.lanes[n]
		w.startLane(l, c, win.to)
		if c.mcus == blind {
			l.spacing = win.overlap
			l.stop = min(c.pos+l.spacing, l.goal)
		}
		if n > 0 { // the lane before goes on until this one is likely to be right
			before := active[n-1]
			l.before, before.goal = before, c.pos
			if c.mcus == blind {
				before.goal = l.stop
			}
			before.stop = min(before.stop, before.goal)
		}
		active[n] = l
		n++
	}
	w.decode(active[:n])
	return w.lanes[:n]
}

// startNear returns a starting point for a lane: the start of a segment within reach of pos, or else a guess.
func (w *worker) startNear(pos, reach int) cursor {
	s := &w.job.stream
	segment := s.find(pos)
	if start := s.start(segment); pos-start <= reach {
		return cursor{segment: segment, pos: start}
	}
	if next := s.start(segment + 1); next-pos <= reach {
		return cursor{segment: segment + 1, pos: next}
	}
	if at, ok := s.seek(w.landmark, pos, min(pos+6*reach, s.segments[segment].end)); ok {
		return cursor{segment: segment, pos: at, mcus: blind}
	}
	w.landmark = 0 // the picture has changed
	return cursor{segment: segment, pos: pos &^ 7, mcus: blind}
}

func (w *worker) startLane(l *lane, c cursor, goal int) {
	l.pos, l.segment, l.stop, l.goal = c.pos, c.segment, goal, goal
	l.batches, l.checkpoints, l.before = l.batches[:0], l.checkpoints[:0], nil
	w.beginBatch(l, c.mcus)
}

func (w *worker) beginBatch(l *lane, mcus int) {
	l.due = -1
	if left := w.job.format.interval - mcus; mcus != blind && left >= 0 && left <= laneBlocks {
		l.due = l.out + left*w.job.format.mcuCoefs
	}
	l.batches = append(l.batches, batch{from: l.laneState, mcus: mcus})
}

// decode runs lanes until each has reached its goal or is full. It reorders the slice.
func (w *worker) decode(lanes []*lane) {
	for len(lanes) > 0 {
		blocked := w.step(lanes)
		for i := len(lanes) - 1; i >= 0; i-- {
			if !w.handleStop(lanes[i], i == blocked) {
				lanes[i], lanes = lanes[len(lanes)-1], lanes[:len(lanes)-1]
			}
		}
	}
}

// step runs the lanes for as long as none needs attention. It returns the
// index of one that stands before an invalid code, or -1.
func (w *worker) step(lanes []*lane) (blocked int) {
	if !w.job.kernels.hasAssemblyLanes() {
		if l := lanes[0]; !w.advance(w.job.stream.data, &l.laneState, l.stop, l.full-64) {
			return 0
		}
		return -1
	}
	rounds := maxRounds
	for i, l := range lanes {
		w.active[i].set(&l.laneState)
		rounds = min(rounds, (l.full-l.out)/roundCoefs)
	}
	blocked = w.job.kernels.decodeLanes(len(lanes), w.workspace, &w.job.stream, rounds)
	for i, l := range lanes {
		l.set(&w.active[i])
	}
	return blocked
}

// handleStop deals with whatever has stopped a lane, and reports whether it goes on.
func (w *worker) handleStop(l *lane, blocked bool) bool {
	if blocked && !w.skipInvalid(&l.laneState) {
		w.endBatch(l, true)
		if l.pos >= l.goal || l.isFull() {
			return false
		}
		l.stop = l.goal
		w.beginBatch(l, 0)
	}
	if l.pos < l.stop && !l.isFull() {
		return true
	}
	if len(l.batches) == 1 && l.batches[0].mcus == blind {
		l.checkpoints = append(l.checkpoints, l.laneState)
		if before := l.before; before != nil && len(l.checkpoints) == 1 { // it is to meet this one here
			if before.stop == before.goal {
				before.stop = min(l.pos, l.goal)
			}
			before.goal = min(l.pos, l.goal)
		}
	}
	if l.pos < l.goal && !l.isFull() {
		l.stop = min(l.pos+l.spacing, l.goal)
		l.spacing += l.spacing / 2
		return true
	}
	w.endBatch(l, !w.finishMCU(&l.laneState))
	return false
}

func (l *lane) isFull() bool { return l.full-l.out < minRounds*roundCoefs }

// skipInvalid steps over the invalid code that a lane stands before, or
// reports false if that is the end of the segment. Like libjpeg, it takes 17
// bits for a DC difference of zero or an end of block.
func (w *worker) skipInvalid(l *laneState) bool {
	const length = 17
	if l.pos+length > w.job.stream.segments[l.segment].end {
		return false
	}
	w.invalid[l.out/64], w.anyInvalid = true, true
	l.pos += length
	if l.out%64 != 0 {
		l.out |= 63
	}
	l.out++
	return true
}

// finishMCU takes a lane to the end of the MCU that it is in, if any, and
// reports false if the segment ends first.
func (w *worker) finishMCU(l *laneState) bool {
	if l.segment == len(w.job.stream.segments) {
		return true
	}
	return w.advanceTo(l, roundUp(l.out, w.job.format.mcuCoefs))
}

// advanceTo takes a lane to the coefficient limit, and reports false if the segment ends first.
func (w *worker) advanceTo(l *laneState, limit int) bool {
	for !w.advance(w.job.stream.data, l, w.job.stream.end(), limit) {
		if !w.skipInvalid(l) {
			return false
		}
	}
	return l.pos <= w.job.stream.segments[l.segment].end
}

// endBatch closes a lane's batch. If it is at the end of its segment, the lane moves to the next.
func (w *worker) endBatch(l *lane, atEnd bool) {
	b := &l.batches[len(l.batches)-1]
	b.last, b.to, b.pos, b.atEnd = l.segment, l.out, l.pos, atEnd
	if !atEnd {
		return
	}
	left := w.job.stream.segments[l.segment].end - l.pos
	b.tidy = left >= 0 && left < 8
	if left < 0 {
		b.to-- // the last coefficient took bits from the barrier
	}
	l.segment++
	l.pos, l.out = w.job.stream.start(l.segment), roundUp(l.out, w.job.format.mcuCoefs)
}
