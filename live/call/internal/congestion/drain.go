package congestion

import "time"

// This file empties a queue by cutting the rate, and finds out if it is not ours.

const (
	// resumeShare of the delivered rate is sent once the queue has gone.
	resumeShare = 0.92

	// A queue is growing if it gains queueStep at more than growingSlope, and is
	// stuck if it has not lost queueStep after stuckAfter of sending less.
	queueStep    = 8 * time.Millisecond
	growingSlope = 0.05
	stuckAfter   = 700 * time.Millisecond
	// A stuck queue that has stayed within steadyRange, beside the jitter, is a
	// delay of the path. It is another flow's if that happens again within shiftMemory.
	steadyRange = 20 * time.Millisecond
	shiftMemory = 15 * time.Second

	// quietTime without a queue ends an episode or a contest. A call that is alone
	// takes longer than that to grow back into the queue.
	quietTime = 2 * time.Second
	// The queue is another flow's, too, if it comes back so often in one episode,
	// though the rate is down to yieldedShare of what the path gave.
	tooManyDrains = 3
	yieldedShare  = 0.7
)

// An episode is a series of queues with no quiet time between them.
type episode struct {
	rateBefore float64
	capacity   float64   // what the path gave as the queue appeared
	drains     int       // but for those that our own excess explains
	lastGave   float64   // the capacity of the latest drain
	queuedAt   time.Time // the latest time that there was a queue
}

// A drain follows one queue from the first cut until it has gone. It goes by the
// highest of the latest delays: with jitter, the lowest falls with the rate even
// where there is no queue.
type drain struct {
	rateBefore float64
	capacity   float64 // the delivered rate when the queue last grew

	mark     time.Duration // the queue at the latest cut or progress
	markedAt time.Time
	// progressAt is when the queue last shrank, or else the time of the first cut.
	progressAt time.Time
	// The range of the queue that the packets since the first cut have met.
	began           time.Time
	lowest, highest time.Duration
}

func (c *Controller) followQueue(now time.Time, s Sample) {
	d, e, capacity, top := c.drain, &c.episode, c.capacity(s), c.queue+s.Spread
	switch {
	case d == nil && c.queue >= c.limit():
		c.beginDrain(now, s)
		return
	case d == nil:
		return
	case c.queue < c.limit() && (top < c.limit() || top < d.highest-2*queueStep):
		c.setRate(max(c.rate, min(resumeShare*max(d.capacity, capacity), d.rateBefore)))
		c.drain, e.lastGave = nil, max(d.capacity, capacity)
		return
	}
	e.queuedAt = now
	if s.SentAt.Before(d.began) {
		d.lowest, d.progressAt = top, d.began
	}
	d.lowest, d.highest = min(d.lowest, top), max(d.highest, top)

	gain := top - d.mark
	growing := gain > queueStep && gain.Seconds() > growingSlope*now.Sub(d.markedAt).Seconds()
	switch {
	case gain < -queueStep:
		d.mark, d.markedAt, d.progressAt = top, now, s.SentAt
	case growing && !c.inUse(s): // no cut has taken effect yet
		d.mark, d.markedAt, d.progressAt = top, now, now
		c.cut(now, s, capacity)
	case s.SentAt.Sub(d.progressAt) > stuckAfter && capacity > backoff*s.Offered:
		c.disown(now)
	case growing:
		d.mark, d.markedAt, d.capacity = top, now, capacity
		c.cut(now, s, capacity)
	}
}

func (c *Controller) beginDrain(now time.Time, s Sample) {
	e, capacity := &c.episode, c.capacity(s)
	if now.Sub(e.queuedAt) > quietTime {
		*e = episode{rateBefore: c.rate, capacity: min(capacity, c.rate)}
	}
	e.queuedAt = now
	if e.lastGave == 0 || s.Offered <= e.lastGave {
		e.drains++
	}
	if e.drains >= tooManyDrains && c.rate < yieldedShare*e.capacity {
		c.beginContest(now, e.capacity)
		return
	}
	top := c.queue + s.Spread
	c.drain = &drain{
		rateBefore: c.rate, capacity: capacity, mark: top, markedAt: now,
		progressAt: now, began: now, lowest: top, highest: top,
	}
	c.cut(now, s, capacity)
}

// disown ends a drain whose queue has outlasted the cuts, and takes them back.
func (c *Controller) disown(now time.Time) {
	d := c.drain
	c.drain = nil
	if d.highest-d.lowest > steadyRange+c.jitter.spread || now.Sub(c.base.raisedAt) < shiftMemory {
		c.beginContest(now, c.episode.capacity)
		return
	}
	c.base.raise(now, c.queue)
	c.setRate(max(c.rate, min(c.episode.rateBefore, c.episode.capacity/backoff)))
	c.episode = episode{}
}
