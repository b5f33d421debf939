package congestion

import (
	"cmp"
	"slices"
	"time"
)

const (
	// The delivered rate is that of at least rateSpan and ratePackets packets.
	rateSpan    = 200 * time.Millisecond
	ratePackets = 6
	// The delay is the lowest in delaySpan, which passes over jitter and the
	// queue that each frame makes for itself.
	delaySpan = 60 * time.Millisecond
	// longestPause between two packets' sending is part of the stream's rhythm.
	longestPause = 300 * time.Millisecond
	maxArrivals  = 4096
)

// An Arrival is a packet that the receiver has reported.
type Arrival struct {
	Sent    time.Duration // by the sender's clock
	Arrived time.Duration // by the receiver's
	Bytes   int
	// Resent says that either of two copies may have come, so the delay is unknown.
	Resent bool

	afterHole bool // the time since the arrival before says nothing of the path
}

// A Meter turns arrivals into samples. The zero value is ready.
type Meter struct {
	arrivals []Arrival // in order of arrival
}

// Add takes the arrivals that are new in a report, and reorders them. missed
// says that the report before it did not come.
func (m *Meter) Add(report []Arrival, missed bool) {
	slices.SortStableFunc(report, func(a, b Arrival) int { return cmp.Compare(a.Arrived, b.Arrived) })
	for _, a := range report {
		if n := len(m.arrivals); n > 0 {
			last := m.arrivals[n-1]
			if a.Arrived < last.Arrived-rateSpan { // the receiver's clock was set back
				m.arrivals = m.arrivals[:0]
			}
			a.afterHole = missed || a.Sent-last.Sent > longestPause
		}
		m.arrivals, missed = append(m.arrivals, a), false
	}
	if excess := len(m.arrivals) - maxArrivals; excess > 0 {
		m.arrivals = slices.Delete(m.arrivals, 0, excess)
	}
}

// Sample returns the state of the path, or false if too little is known.
func (m *Meter) Sample() (s Sample, ok bool) {
	s.Delivered = m.delivered()
	s.Delay, ok = m.delay()
	return s, ok && s.Delivered > 0
}

// delivered returns bits a second or 0, and forgets the arrivals that it did not need.
func (m *Meter) delivered() float64 {
	var span time.Duration
	var bytes, packets int
	first := len(m.arrivals) - 1
	for ; first > 0 && (span < rateSpan || packets < ratePackets); first-- {
		if a := m.arrivals[first]; !a.afterHole {
			span += a.Arrived - m.arrivals[first-1].Arrived
			bytes += a.Bytes
			packets++
		}
	}
	m.arrivals = slices.Delete(m.arrivals, 0, max(first, 0))
	if span < delaySpan {
		return 0
	}
	return float64(8*bytes) / span.Seconds()
}

// delay reaches one packet beyond delaySpan, so that the bunch of packets that
// ends a stall is not taken for a queue.
func (m *Meter) delay() (lowest time.Duration, ok bool) {
	for _, a := range slices.Backward(m.arrivals) {
		if a.Resent {
			continue
		}
		if delay := a.Arrived - a.Sent; !ok || delay < lowest {
			lowest, ok = delay, true
		}
		if m.arrivals[len(m.arrivals)-1].Arrived-a.Arrived > delaySpan {
			break
		}
	}
	return lowest, ok
}
