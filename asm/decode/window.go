package decode

import "sync"

// A window is the part of the bitstream that one thread's lanes share.
type window struct {
	number   int
	from, to int
	lanes    int
	overlap  int // how far a blind lane is expected to need to fall into step
}

// sizes are how a pass divides its work. They change its speed, never its result.
type sizes struct {
	// blocksPerLane is what a lane should decode in a window. More would spill
	// out of the L2 cache, and less would be mostly overlap.
	blocksPerLane int
	// overlapBlocks is how far a blind lane usually needs to fall into step.
	overlapBlocks int
	// minBlocksPerLane is the least that is worth another lane.
	minBlocksPerLane int
	// threadBytes is the least input that is worth waking another thread for.
	threadBytes int
	// stripBlocks is the least that a strip of a progressive file holds.
	stripBlocks int
}

var tunedSizes = sizes{blocksPerLane: 1100, overlapBlocks: 32, minBlocksPerLane: 96, threadBytes: 16 << 10, stripBlocks: 700}

// A windowQueue cuts the bitstream into windows as threads ask for them.
type windowQueue struct {
	mu           sync.Mutex
	pos          int // where the next window begins
	claimed      int // windows so far
	bitsPerBlock int // of the latest window, to size the next
}

// claim returns the next window. bitsPerBlock is the density that the caller
// has just met, or 0.
func (q *windowQueue) claim(j *job, bitsPerBlock int) (win window, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	left := j.end - q.pos
	if left <= 0 {
		return window{}, false
	}
	if bitsPerBlock > 0 {
		q.bitsPerBlock = bitsPerBlock
	}
	density := min(max(q.bitsPerBlock, 4), 512)
	lanes := j.kernels.lanes()
	size := max(lanes, 2) * j.sizes.blocksPerLane * density
	if j.threads > 1 { // shrink towards the end, so that the threads finish together
		size = max(min(size, left/j.threads), size/4)
	}
	if left < size+size/4 {
		size = left
	}
	win = window{
		number: q.claimed, from: q.pos, to: q.pos + size,
		lanes: max(min(size/(j.sizes.minBlocksPerLane*density), lanes), 1), overlap: j.sizes.overlapBlocks * density,
	}
	q.pos, q.claimed = win.to, q.claimed+1
	return win, true
}

// densityAtEnd returns the bits per block that a window's last lane met, or 0.
func densityAtEnd(lanes []lane) int {
	if len(lanes) == 0 {
		return 0
	}
	l := &lanes[len(lanes)-1]
	return (l.pos - l.batches[0].from.pos) / ((l.out-l.base)/64 + 1)
}
