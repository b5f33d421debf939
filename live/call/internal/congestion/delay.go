package congestion

import "time"

// basePeriod is how long a low delay is remembered at least, and half of how
// long at most. It must lapse, as the two ends' clocks drift apart.
const basePeriod = 15 * time.Second

// A baseDelay is the delay of the path without a queue: the lowest of late.
type baseDelay struct {
	current, previous time.Duration
	began             time.Time // of the current period
	raisedAt          time.Time
}

// excess notes a delay, and returns by how much it is over the base.
func (b *baseDelay) excess(now time.Time, delay time.Duration) time.Duration {
	switch {
	case b.began.IsZero():
		b.current, b.previous, b.began = delay, delay, now
	case now.Sub(b.began) > basePeriod:
		b.current, b.previous, b.began = delay, b.current, now
	default:
		b.current = min(b.current, delay)
	}
	return delay - min(b.current, b.previous)
}

func (b *baseDelay) raise(now time.Time, by time.Duration) {
	b.current = min(b.current, b.previous) + by
	b.previous, b.raisedAt = b.current, now
}

const (
	jitterMemory = time.Second
	// ownSpread is what the bursts of our own frames add to the spread of delays.
	ownSpread = 10 * time.Millisecond
	// mostJitter bounds the allowance, so that a queue is noticed on any path.
	mostJitter = 60 * time.Millisecond
)

// A jitter is the mean spread of the delays of packets that arrive together.
type jitter struct{ spread time.Duration }

func (j *jitter) note(spread, elapsed time.Duration) {
	j.spread = average(j.spread, min(spread, mostJitter+ownSpread), elapsed, jitterMemory)
}

// average moves a mean with the given memory towards a sample, by at most half the way.
func average[T float64 | time.Duration](mean, sample T, elapsed, memory time.Duration) T {
	return mean + T(min(elapsed.Seconds()/memory.Seconds(), 0.5)*float64(sample-mean))
}

// allowance returns how far the delay may wander without a queue.
func (j *jitter) allowance() time.Duration { return max(j.spread-ownSpread, 0) }
