// Package congestion finds the bitrate that a path can carry, from what the
// receiver reports. It owns no socket and no clock.
//
// There are two signs of sending too fast: a queue, and loss. The answer to
// both is to send less than the path has just delivered. That is also a test:
// what outlasts the cut is not our doing. Such loss, and such a delay if it is
// steady, belong to the path and are tolerated from then on. A queue that keeps
// moving is another flow's, and yielding would only hand that flow the link, so
// the rate then follows loss as TCP's does, until the queue has gone.
package congestion

import (
	"math"
	"time"
)

const (
	// MinBitrate is the lowest rate, unless the ceiling is lower still.
	MinBitrate = 100_000

	// queueLimit is the queue that counts as congestion, beside the path's jitter
	// and the time that one full packet takes.
	queueLimit     = 30 * time.Millisecond
	packetBits     = 8 * 1200
	standingMemory = 200 * time.Millisecond

	// A cut goes to backoff times the delivered rate, less what empties the
	// queue in drainTime, but no lower than deepestBackoff times.
	backoff        = 0.87
	deepestBackoff = 0.25
	drainTime      = 800 * time.Millisecond

	// The rate grows by growthRamp a second for each second since the last cut,
	// up to fastestGrowth a second, and by at most longestStep for one sample.
	growthRamp    = 0.04
	fastestGrowth = 0.4
	longestStep   = 0.1
	// steadyGrowth, in bits a second each second, is the same at any rate, and so
	// evens out the shares of calls on one link. It is at most steadyShare of the rate.
	steadyGrowth = 60_000
	steadyShare  = 0.05

	// A source that offers less than leastUse of the rate does not test it.
	leastUse = 0.4
	// One that also offers less than idleBitrate is the cause of nothing.
	idleBitrate = 150_000

	// tcpMultiple times TCP's throughput trips the congestion circuit breaker
	// (RFC 8083 section 4.3).
	tcpMultiple   = 10
	breakerMemory = 2 * time.Second
)

// A Sample is the state of the path at one report.
type Sample struct {
	SentAt    time.Time     // of the latest packet reported
	Delay     time.Duration // of the latest packets, plus any constant
	NoDelay   bool          // the report says nothing of it
	Spread    time.Duration // between the highest and lowest of those delays
	RoundTrip time.Duration // 0 if unknown
	// Offered and Delivered are the bits a second that went in and came out.
	Offered, Delivered float64
}

// A Controller chooses the rate. It starts at the ceiling.
type Controller struct {
	ceiling, rate float64
	updated       time.Time // zero until the first sample
	cutAt         time.Time

	base      baseDelay
	jitter    jitter
	queue     time.Duration
	standing  time.Duration // the queue's recent mean
	roundTrip time.Duration // the mean over breakerMemory

	recentBest float64 // the highest delivered rate, fading over bestMemory

	episode episode  // the latest
	drain   *drain   // nil unless a cut is emptying the queue
	contest *contest // nil unless the queue is another flow's

	loss lossLevel
	// rateBeforeLoss is not 0 while a cut tests whether loss is our own doing.
	rateBeforeLoss float64
	// rateBeforeSilence is not 0 while reports fail to come.
	rateBeforeSilence float64
}

// New returns a Controller with a ceiling in bits a second.
func New(ceiling int) *Controller {
	return &Controller{ceiling: float64(ceiling), rate: float64(ceiling)}
}

// Bitrate returns the bits a second to send, resent packets included.
func (c *Controller) Bitrate() int { return int(c.rate) }

// Queue returns the latest estimate of the time that packets wait on the path.
func (c *Controller) Queue() time.Duration { return c.queue }

// Competing reports whether another flow is thought to keep the path's queue filled.
func (c *Controller) Competing() bool { return c.contest != nil }

// SetCeiling changes the highest rate.
func (c *Controller) SetCeiling(ceiling int) {
	c.ceiling = float64(ceiling)
	if c.updated.IsZero() {
		c.rate = c.ceiling
	}
	c.setRate(c.rate)
}

func (c *Controller) setRate(rate float64) { c.rate = min(max(rate, MinBitrate), c.ceiling) }

// ForgetDelay is for when the samples' constant changes, as with a new receiver.
func (c *Controller) ForgetDelay() {
	c.base, c.episode, c.drain, c.contest = baseDelay{}, episode{}, nil, nil
}

// Count notes the fate of packets that were sent no earlier than sent.
func (c *Controller) Count(sent time.Time, lost, total int) {
	if sent.Before(c.cutAt) {
		return
	}
	c.loss.count(lost, total)
	if c.contest != nil {
		c.contest.lost += lost
	}
}

// Silence lowers the rate to a share of itself, as reports are overdue.
func (c *Controller) Silence(share float64) {
	c.rateBeforeSilence = max(c.rateBeforeSilence, c.rate)
	c.setRate(share * c.rate)
}

// Answered ends a silence. What was lost or delivered meanwhile says nothing
// about the path now. One halving is undone, as only the reports may have been lost.
func (c *Controller) Answered(now time.Time) (afterSilence bool) {
	if c.rateBeforeSilence == 0 {
		return false
	}
	c.setRate(min(max(2*c.rate, c.rateBeforeSilence/2), c.rateBeforeSilence))
	c.rateBeforeSilence = 0
	c.beginPeriod(now)
	return true
}

// Update moves the rate. Count the report's packets first.
func (c *Controller) Update(now time.Time, s Sample) {
	elapsed := now.Sub(c.updated)
	c.updated = now
	c.roundTrip = average(c.roundTrip, s.RoundTrip, elapsed, breakerMemory)
	c.recentBest = max(min(s.Delivered, c.rate), average(c.recentBest, 0, elapsed, bestMemory))
	if !s.NoDelay {
		c.queue = c.base.excess(now, s.Delay)
		c.standing = average(c.standing, c.queue, elapsed, standingMemory)
		c.jitter.note(s.Spread, elapsed)
	}
	switch {
	case !c.inUse(s) && s.Offered < idleBitrate:
		c.drain, c.rateBeforeLoss = nil, 0
		c.loss.restart(now)
		return
	case c.contest != nil:
		c.compete(now, elapsed, s)
	default:
		if !s.NoDelay {
			c.followQueue(now, s)
		}
		c.followLoss(now, s)
		if c.drain == nil && c.contest == nil && c.rateBeforeLoss == 0 && c.inUse(s) {
			growth := min(growthRamp*now.Sub(c.cutAt).Seconds(), fastestGrowth) + min(steadyGrowth/c.rate, steadyShare)
			c.setRate(c.rate * (1 + min(growth*elapsed.Seconds(), longestStep)))
		}
	}
	c.setRate(min(c.rate, tcpMultiple*tcpThroughput(c.loss.mean, c.roundTrip)))
}

func (c *Controller) inUse(s Sample) bool { return s.Offered > leastUse*c.rate }

// tcpThroughput is the simplified equation of RFC 8083 section 4.3, in bits a
// second. It is infinite without loss or a round trip.
func tcpThroughput(loss float64, roundTrip time.Duration) float64 {
	return packetBits / (roundTrip.Seconds() * math.Sqrt(2*loss/3))
}

// limit returns the queue that counts as congestion.
func (c *Controller) limit() time.Duration {
	return queueLimit + c.jitter.allowance() + time.Duration(packetBits/c.rate*float64(time.Second))
}

// capacity returns what the bottleneck gave us. What the path loses at any rate
// is no sign of its limit.
func (c *Controller) capacity(s Sample) float64 { return s.Delivered / (1 - c.loss.usual) }

func (c *Controller) followLoss(now time.Time, s Sample) {
	testing, queued := c.rateBeforeLoss > 0, c.standing > c.limit()/3
	switch {
	case c.contest != nil:
	case c.loss.intolerable(), !testing && c.loss.unusual():
		c.rateBeforeLoss = c.rate
		c.loss.suspect()
		if c.drain != nil {
			c.drain.capacity = s.Delivered
		}
		c.cut(now, s, s.Delivered)
	case !c.loss.measured(now):
	case !testing:
		c.loss.blend(now, queued)
	case c.drain == nil && queued && c.loss.persists(): // a short queue, which another flow keeps overflowing
		c.beginContest(now, c.rateBeforeLoss)
	default:
		if c.drain == nil && c.loss.persists() {
			c.setRate(c.rateBeforeLoss)
		}
		c.loss.adopt(now)
		c.rateBeforeLoss = 0
	}
}

func (c *Controller) cut(now time.Time, s Sample, capacity float64) {
	rate := capacity * max(backoff-c.queue.Seconds()/drainTime.Seconds(), deepestBackoff)
	if !c.inUse(s) { // little was delivered because little was offered
		rate = max(rate, c.rate/2)
	}
	c.setRate(min(c.rate, rate))
	c.beginPeriod(now)
}

func (c *Controller) beginPeriod(now time.Time) {
	c.cutAt = now
	c.loss.restart(now)
}
