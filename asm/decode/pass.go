package decode

import (
	"fmt"

	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// A pass decodes one bitstream. Each of its threads claims a window, decodes
// it, stitches it when its turn has come, and paints it. Only stitching, a
// small part of the work, happens in order.
//
// The pass holds all that threads share, and each field has one rule for who
// may use it while they run.
type pass struct {
	job      job         // any thread reads it; none writes it
	windows  windowQueue // has its own lock
	turn     turnstile   // has its own lock
	progress progress    // only the thread whose turn it is, through a stitcher
	workers  []*worker   // each only its own thread; nil until needed
}

// A job says what a pass decodes, and how.
type job struct {
	kernels    kernels
	sizes      sizes
	format     format
	stream     bitstream
	sink       sink
	end        int  // the pass stops at the first MCU boundary from here on
	wholeFrame bool // go on behind damage, and paint what is missing grey
	threads    int  // the most that are at work
	strict     bool
	// canvasWithDC is the sink, if it takes DC values from beside the blocks.
	// Stitching then only reads the blocks, which takes half as long as changing them.
	canvasWithDC *canvas
}

// readFrame prepares to decode a whole scan.
func (p *pass) readFrame(scan []byte) {
	f := &p.job.format
	p.job.stream.read(scan, 0, f.intervals, true)
	p.begin(cursor{}, true)
	blocks := f.grid.MCUs() * (f.mcuCoefs / 64)
	p.windows.bitsPerBlock = p.job.end / blocks
	if blocks > maxLanes*p.job.sizes.blocksPerLane/2 { // too small a first window costs less than too large a one
		p.windows.bitsPerBlock /= 2
	}
}

// begin prepares to decode the bitstream from c to its end.
func (p *pass) begin(c cursor, wholeFrame bool) {
	j := &p.job
	j.end, j.wholeFrame = j.stream.end(), wholeFrame
	first := j.stream.segments[0].interval
	p.progress = progress{cursor: c, nextMCU: first*j.format.interval + min(c.mcus, j.format.mcusIn(first))}
	p.windows.pos, p.windows.claimed = c.pos, 0
	p.turn.reset()
}

// threadsWorthWaking returns how many of the pool's threads the input repays.
func (j *job) threadsWorthWaking(pool *workers.Pool) int {
	return max(min(j.end/8/j.sizes.threadBytes, pool.Size()), 1)
}

// run decodes into s, and returns the first fault in the scan.
func (p *pass) run(pool *workers.Pool, threads int, s sink) error {
	j, done := &p.job, &p.progress
	j.sink, j.threads, j.canvasWithDC = s, threads, nil
	if j.kernels.TakesDC(j.format.painted.blockSide) {
		j.canvasWithDC, _ = s.(*canvas)
	}
	pool.Run(j.threads, p)
	total := j.format.grid.MCUs()
	if j.wholeFrame && done.nextMCU < total {
		stitcher{p.workers[0], done}.skipTo(total)
		p.workers[0].flush()
	}
	if j.stream.jumped {
		done.fail(wrongMarker, done.nextMCU)
	}
	if j.strict && j.wholeFrame && done.fault == "" {
		p.vet()
	}
	if done.fault != "" {
		return fmt.Errorf("%w JPEG: the scan %s MCU %d of %d", jfif.ErrDamaged, done.fault, done.faultMCU, total)
	}
	return nil
}

// vet finds what costs no pixel, but libjpeg warns of. The lanes run on past an
// interval's last MCU, so where that ends takes a walk of its own.
func (p *pass) vet() {
	j, w := &p.job, p.workers[0]
	if j.stream.skipped {
		p.progress.fail(wrongMarker, p.progress.nextMCU)
	}
	for i, s := range j.stream.segments {
		if !p.progress.untidy || p.progress.fault != "" {
			return
		}
		g, mcus := guess{pos: j.stream.start(i)}, j.format.mcusIn(s.interval)
		for range mcus * j.format.mcuCoefs / 64 {
			w.skipBlock(j.stream.data, &g, &j.format)
		}
		if s.end-g.pos >= 8 {
			p.progress.fail(leftOver, s.interval*j.format.interval+mcus-1)
		}
	}
}

// Work is one thread's part of the pass.
func (p *pass) Work(thread int) {
	if p.workers[thread] == nil {
		p.workers[thread] = newWorker(&p.job)
	}
	w, f := p.workers[thread], &p.job.format
	w.useTables(f, p.job.end/8)
	w.intervalCoefs = min(f.interval, 2*laneBlocks) * f.mcuCoefs
	for bitsPerBlock := 0; ; {
		win, ok := p.windows.claim(&p.job, bitsPerBlock)
		if !ok {
			return
		}
		var start *cursor
		if p.turn.isAt(win.number) {
			start = &p.progress.cursor
		}
		lanes := w.speculate(win, start)
		bitsPerBlock = densityAtEnd(lanes)

		p.turn.await(win.number)
		stitcher{w, &p.progress}.stitch(lanes, win)
		complete := p.progress.nextMCU == f.grid.MCUs() && !p.job.strict
		p.turn.advance()

		w.flush()
		w.finishWindow(lanes)
		if complete { // whatever follows is surplus
			return
		}
	}
}
