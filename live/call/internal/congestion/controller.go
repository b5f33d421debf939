// Package congestion finds the bitrate that a path can carry, from what the
// receiver reports. It owns no socket and no clock.
//
// There are two signs of sending too fast: a queue, and loss. The answer to
// both is to send less than the path has just delivered. That is also a test:
// delay or loss that outlasts it belongs to the path, and is tolerated from
// then on. Otherwise the rate grows, the faster the longer all has been well.
package congestion

import "time"

const (
	// MinBitrate is the lowest rate, unless the ceiling is lower still.
	MinBitrate = 100_000

	// queueLimit is the queue that counts as congestion, beside the time that
	// one full packet takes.
	queueLimit = 30 * time.Millisecond
	packetBits = 8 * 1400

	// A cut goes to backoff times the delivered rate, less what empties the
	// queue in drainTime, but no lower than deepestBackoff times.
	backoff        = 0.87
	deepestBackoff = 0.25
	drainTime      = 800 * time.Millisecond
	// resumeShare of the delivered rate is sent once the queue has gone.
	resumeShare = 0.92

	// A queue is growing if it gains queueStep at more than growingSlope, and
	// is stuck if it does not lose queueStep in stuckAfter.
	queueStep    = 8 * time.Millisecond
	growingSlope = 0.05
	stuckAfter   = 700 * time.Millisecond

	// The rate grows by growthRamp a second for each second since the last cut,
	// up to fastestGrowth a second, and by at most longestStep for one sample.
	growthRamp    = 0.04
	fastestGrowth = 0.4
	longestStep   = 0.1
	// leastUse is the share of the rate that must be delivered for it to grow.
	leastUse = 0.4
)

// A Sample is the state of the path at one report.
type Sample struct {
	Delay     time.Duration // of the latest packets, plus any constant
	Delivered float64       // bits a second
}

// A Controller chooses the rate. It starts at the ceiling.
type Controller struct {
	ceiling, rate float64
	updated       time.Time // zero until the first sample
	cutAt         time.Time

	base  baseDelay
	queue time.Duration
	drain *drain // nil unless there is a queue

	loss lossLevel
	// rateBeforeLoss is not 0 while a cut tests whether loss is our own doing.
	rateBeforeLoss float64
	// rateBeforeSilence is not 0 while reports fail to come.
	rateBeforeSilence float64
}

// A drain follows a queue from the first cut until it has gone.
type drain struct {
	rateBefore float64
	capacity   float64       // the delivered rate when the queue last grew
	mark       time.Duration // the queue at the latest cut or progress
	markedAt   time.Time
	cutTwice   bool // for being stuck
}

// New returns a Controller with a ceiling in bits a second.
func New(ceiling int) *Controller {
	return &Controller{ceiling: float64(ceiling), rate: float64(ceiling)}
}

// Bitrate returns the bits a second to send, resent packets included.
func (c *Controller) Bitrate() int { return int(c.rate) }

// Queue returns the latest estimate of the time that packets wait on the path.
func (c *Controller) Queue() time.Duration { return c.queue }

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
func (c *Controller) ForgetDelay() { c.base, c.drain = baseDelay{}, nil }

// Count notes the fate of packets that were sent no earlier than sent.
func (c *Controller) Count(sent time.Time, lost, total int) {
	if !sent.Before(c.cutAt) {
		c.loss.count(lost, total)
	}
}

// Silence halves the rate, as reports are overdue (RFC 8083 section 4.1).
func (c *Controller) Silence() {
	c.rateBeforeSilence = max(c.rateBeforeSilence, c.rate)
	c.setRate(c.rate / 2)
}

// Update moves the rate. Count the report's packets first.
func (c *Controller) Update(now time.Time, s Sample) {
	elapsed := now.Sub(c.updated)
	c.updated = now
	c.queue = c.base.excess(now, s.Delay)
	if c.rateBeforeSilence > 0 {
		// What was lost or delivered meanwhile says nothing about the path now.
		// One halving is undone, as only the reports may have been lost.
		c.setRate(min(max(2*c.rate, c.rateBeforeSilence/2), c.rateBeforeSilence))
		c.rateBeforeSilence = 0
		c.beginPeriod(now)
		return
	}
	c.followQueue(now, s.Delivered/(1-c.loss.usual)) // what the path loses anyway is no sign of its limit
	c.followLoss(now, s.Delivered)
	if c.drain == nil && c.rateBeforeLoss == 0 && s.Delivered > leastUse*c.rate {
		growth := min(growthRamp*now.Sub(c.cutAt).Seconds(), fastestGrowth)
		c.setRate(c.rate * (1 + min(growth*elapsed.Seconds(), longestStep)))
	}
}

func (c *Controller) followQueue(now time.Time, delivered float64) {
	d := c.drain
	if c.queue < queueLimit+time.Duration(packetBits/c.rate*float64(time.Second)) {
		if d != nil {
			c.resume(max(d.capacity, delivered))
		}
		return
	}
	if d == nil {
		c.drain = &drain{rateBefore: c.rate, capacity: delivered, mark: c.queue, markedAt: now}
		c.cut(now, delivered)
		return
	}
	gain, since := c.queue-d.mark, now.Sub(d.markedAt)
	switch {
	case gain > queueStep && gain.Seconds() > growingSlope*since.Seconds():
		d.capacity = delivered
		c.cut(now, delivered)
	case gain < -queueStep:
	case since < stuckAfter+c.queue: // a cut shows only behind the queue
		return
	case !d.cutTwice:
		d.cutTwice = true
		c.cut(now, delivered)
	default: // a longer route, or another flow's queue
		c.base.raise(c.queue)
		c.resume(d.capacity)
	}
	d.mark, d.markedAt = c.queue, now
}

// resume ends a drain.
func (c *Controller) resume(capacity float64) {
	c.setRate(max(c.rate, min(resumeShare*capacity, c.drain.rateBefore)))
	c.drain = nil
}

func (c *Controller) followLoss(now time.Time, delivered float64) {
	testing := c.rateBeforeLoss > 0
	switch {
	case c.loss.intolerable(), !testing && c.loss.unusual():
		c.rateBeforeLoss = c.rate
		c.loss.suspect()
		if c.drain != nil {
			c.drain.capacity = delivered
		}
		c.cut(now, delivered)
	case !c.loss.measured(now):
	case testing:
		if c.loss.adopt(now) && c.drain == nil {
			c.setRate(c.rateBeforeLoss)
		}
		c.rateBeforeLoss = 0
	default:
		c.loss.blend(now)
	}
}

func (c *Controller) cut(now time.Time, delivered float64) {
	share := max(backoff-c.queue.Seconds()/drainTime.Seconds(), deepestBackoff)
	c.setRate(min(c.rate, share*delivered))
	c.beginPeriod(now)
}

func (c *Controller) beginPeriod(now time.Time) {
	c.cutAt = now
	c.loss.restart(now)
}
