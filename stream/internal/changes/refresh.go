package changes

// This file heals losses without feedback, by sending every tile again in time.

const (
	// feedbackTimeout is for how many seconds one message stops the refresh.
	feedbackTimeout = 2
	// refreshPeriod is in seconds. With the wait for the next frame, it stays under 2.
	refreshPeriod = 1.75
	// refreshMemory is the time, in seconds, in which the refresh's Q follows the load.
	refreshMemory = 0.4
	// refreshShare is the most of the bitrate that the refresh should take.
	refreshShare = 0.6
)

// A refresher makes each tile due once in a period.
type refresher struct {
	silence float64 // seconds since the last feedback
	phase   uint32  // the part of the period that has passed
	// q is for calm tiles. It moves slowly, so that a busy frame blurs no spots in
	// a still picture. No tile is sent finer, as its next refresh would undo that.
	q float64
}

func (r *refresher) hasFeedback() bool { return r.silence < feedbackTimeout }

func (r *refresher) finest() int {
	if r.hasFeedback() {
		return 0
	}
	return int(r.q)
}

// advance lets time pass, and marks the tiles that fall due.
func (r *refresher) advance(tiles []tile, seconds float64) {
	r.silence += seconds
	if r.hasFeedback() {
		return
	}
	// Groups of neighbours are scattered by the golden ratio, so that every frame
	// refreshes a fair sample of the picture and costs about the same.
	const group, golden = 4, 0x9E3779B9
	passed := uint64(min(seconds/refreshPeriod, 1) * (1 << 32))
	for i := range tiles {
		tiles[i].due = uint64(uint32(i/group)*golden-r.phase) < passed
	}
	r.phase += uint32(passed)
}

// adjust moves q towards where the refresh takes its share of the bitrate, but
// not much finer than the tiles that move.
func (r *refresher) adjust(job Job, p *planner) {
	if r.hasFeedback() || job.Budget == 0 {
		return
	}
	// Bytes about halve for every 12 of Q.
	load := p.bytes(p.refreshing) / (refreshShare * job.Share)
	wanted := max(r.q+float64(24*(load-1)/(load+1)), float64(p.level)-12, 0)
	r.q += float64((min(wanted, float64(job.Coarsest)) - r.q) * min(job.Seconds/refreshMemory, 1))
}
