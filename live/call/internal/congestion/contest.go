package congestion

import (
	"math"
	"time"
)

// This file competes with flows that fill the queue until it overflows, as TCP does.

const (
	// A contest begins at openingShare of what the path gave before it, which is
	// remembered for about bestMemory.
	openingShare = 0.5
	bestMemory   = 15 * time.Second
	// A loss leaves contestBackoff of the rate. The steps are smaller than TCP's, so
	// that the picture hides them better.
	contestBackoff = 0.8
	// BBR does not yield to loss. So only heavy loss, of heavyLoss of the packets,
	// takes the rate below heldShare of what the path gave, and that floor then
	// returns by floorGrowth of itself a second.
	heldShare   = 0.36
	heavyLoss   = 0.15
	floorGrowth = 0.1
	// A queue that does not overflow for longestHold is tested with a cut anyway.
	longestHold = 8 * time.Second
	// The queue's slope is taken over slopeSpan.
	slopeSpan     = 300 * time.Millisecond
	throughMemory = 500 * time.Millisecond
)

// A contest is a time of additive increase and multiplicative decrease. The rate
// never grows while the queue shrinks or is empty. So if the queue is ours after
// all, or only other calls', the first cut empties it and the contest ends.
type contest struct {
	capacity, floor float64
	lost            int     // packets, since the last sample
	through         float64 // the recent share of the offered rate that is delivered
	queuedAt        time.Time
	peak            time.Duration // of the queue, since the last cut

	mark      time.Duration // the queue at markedAt
	markedAt  time.Time
	shrinking bool
}

func (c *Controller) beginContest(now time.Time, capacity float64) {
	capacity = max(capacity, c.recentBest) // the other flow has taken some by the time that it is noticed
	c.contest = &contest{capacity: capacity, floor: heldShare * capacity, through: 1, queuedAt: now, mark: c.queue, markedAt: now}
	c.episode, c.drain, c.rateBeforeLoss = episode{}, nil, 0
	c.setRate(max(c.rate, openingShare*capacity))
	c.beginPeriod(now)
}

func (c *Controller) compete(now time.Time, elapsed time.Duration, s Sample) {
	k := c.contest
	queued := c.queue > c.limit()/2
	if queued {
		k.queuedAt = now
	} else if now.Sub(k.queuedAt) > quietTime {
		c.contest = nil
		return
	}
	if now.Sub(k.markedAt) >= slopeSpan {
		k.shrinking, k.mark, k.markedAt = c.queue < k.mark-queueStep, c.queue, now
	}
	k.floor = min(k.floor*(1+min(floorGrowth*elapsed.Seconds(), longestStep)), heldShare*k.capacity)
	k.peak = max(k.peak, c.queue)
	overflowed := k.lost > 0 && queued && c.queue > k.peak/2 // else it is the path's own loss
	k.lost = 0

	k.through = average(k.through, min(c.capacity(s)/s.Offered, 2), elapsed, throughMemory)
	swamped := k.through < contestBackoff*contestBackoff && s.SentAt.After(c.cutAt) // the link has slowed
	switch {
	case swamped || c.loss.exceeds(max(c.loss.usual, heavyLoss), 3):
		c.backOff(now, contestBackoff*min(c.rate, max(c.capacity(s), leastUse*c.rate)))
		k.floor, k.through = min(k.floor, c.rate), contestBackoff
	case overflowed, queued && now.Sub(c.cutAt) > longestHold:
		c.backOff(now, max(contestBackoff*c.rate, k.floor))
	case queued && !k.shrinking && c.inUse(s):
		growth := contestGrowth(c.rate, max(s.RoundTrip, c.queue))
		c.setRate(c.rate + min(growth*elapsed.Seconds(), longestStep*c.rate))
	}
	if c.loss.measured(now) {
		c.loss.blend(now, true)
	}
}

// contestGrowth returns the bits a second to add each second. One term is
// Reno's, which is the quicker with few packets in flight, and the other makes up
// a cut in about CUBIC's time (RFC 9438 section 4.2). The weights allow for the
// time in which the rate is held.
func contestGrowth(rate float64, roundTrip time.Duration) float64 {
	const renoWeight, cubicWeight = 0.7, 1.5
	seconds := roundTrip.Seconds()
	cubicTime := math.Cbrt(0.75 * rate * seconds / packetBits)
	return renoWeight*packetBits/(seconds*seconds) + cubicWeight*(1-contestBackoff)*rate/cubicTime
}

func (c *Controller) backOff(now time.Time, rate float64) {
	k := c.contest
	k.peak, k.shrinking, k.mark, k.markedAt = c.queue, true, c.queue, now.Add(c.queue) // a cut shows only behind the queue
	c.setRate(min(c.rate, rate))
	c.beginPeriod(now)
}
