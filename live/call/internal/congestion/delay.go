package congestion

import "time"

// basePeriod is how long a low delay is remembered at least, and half of how
// long at most. It must lapse, as the two ends' clocks drift apart.
const basePeriod = 15 * time.Second

// A baseDelay is the delay of the path without a queue: the lowest of late.
type baseDelay struct {
	current, previous time.Duration
	began             time.Time // of the current period
}

// excess notes a delay, and returns by how much it is over the base.
func (b *baseDelay) excess(now time.Time, delay time.Duration) time.Duration {
	switch {
	case b.began.IsZero():
		*b = baseDelay{delay, delay, now}
	case now.Sub(b.began) > basePeriod:
		*b = baseDelay{delay, b.current, now}
	default:
		b.current = min(b.current, delay)
	}
	return delay - min(b.current, b.previous)
}

func (b *baseDelay) raise(by time.Duration) {
	b.current = min(b.current, b.previous) + by
	b.previous = b.current
}
