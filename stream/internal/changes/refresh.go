package changes

// This file heals losses without feedback, by sending every tile again in time.

const (
	// feedbackTimeout is for how many seconds one message stops the refresh.
	feedbackTimeout = 2
	// maxAge is the seconds within which every tile goes again. It leaves a margin
	// for a late frame.
	maxAge = 1.95
	// refreshPeriod is the seconds that one round takes, under a bitrate.
	refreshPeriod = 1.75
	// refreshMemory is the time, in seconds, in which the refresh's Q follows the load.
	refreshMemory = 0.4
	// refreshShare is the most of the bitrate that the refresh should take.
	refreshShare = 0.6
)

// A refresher makes each tile due before it is maxAge old.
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

// advance lets time pass, and marks the tiles that fall due. Under a bitrate they
// take turns, so that the refresh costs every frame about the same. Without one
// they wait as long as they may, which spares those that change now and then.
func (r *refresher) advance(tiles []tile, job Job) {
	r.silence += job.Seconds
	if r.hasFeedback() {
		return
	}
	// The golden ratio scatters groups of neighbours evenly over the period.
	const group, golden, whole = 4, 0x9E3779B9, 1 << 32
	// A round must end by the last frame that comes in time.
	oldest := maxAge - job.Seconds
	passed := uint64(min(job.Seconds/min(max(oldest, job.Seconds, 1), refreshPeriod), 1) * whole)
	for i := range tiles {
		turn := uint32(i/group) * golden
		if job.Budget > 0 {
			tiles[i].due = uint64(turn-r.phase) < passed
		} else {
			tiles[i].due = float64(tiles[i].age)+job.Seconds > oldest-float64((maxAge-refreshPeriod)/whole*float64(turn))
		}
	}
	r.phase += uint32(passed)
}

// adjust moves q towards where the refresh takes its share of the bitrate, but
// not much finer than the tiles that move.
func (r *refresher) adjust(job Job, p *planner) {
	if r.hasFeedback() || job.Budget == 0 || job.Seconds == 0 {
		return
	}
	// Bytes about halve for every 12 of Q.
	load := p.bytes(p.refreshing) / (refreshShare * job.Rate * job.Seconds)
	wanted := max(r.q+float64(8*doublings(load)), float64(p.level)-12, 0)
	r.q += float64((min(wanted, float64(job.Coarsest)) - r.q) * min(job.Seconds/refreshMemory, 1))
}
