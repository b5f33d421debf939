package congestion

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// The delivered rate is that of at least rateSpan and ratePackets packets.
	rateSpan    = 200 * time.Millisecond
	ratePackets = 6
	// The delay is a low one of at least delaySpan and delayPackets packets, which
	// passes over jitter and the queue that each frame makes for itself.
	delaySpan    = 60 * time.Millisecond
	delayPackets = 3
	// longestPause between two packets' sending is part of the stream's rhythm.
	longestPause = 300 * time.Millisecond
	maxArrivals  = 4096
)

// An Arrival is a packet that the receiver has reported.
type Arrival struct {
	Sent    time.Time
	Arrived time.Duration // by the receiver's clock
	Bytes   int
	// Total is the bytes of all that had been sent with it, lost and resent packets included.
	Total int64
	// Resent says that either of two copies may have come, so the delay is unknown.
	Resent bool

	afterHole bool // the time since the arrival before says nothing of the path
	// What was sent since the arrival before, and in how long.
	offered   int64
	offeredIn time.Duration
}

// A Meter turns arrivals into samples. The zero value is ready.
type Meter struct {
	arrivals []Arrival // in order of arrival
	newest   Arrival   // the one sent last
	epoch    time.Time // any fixed time of the sender's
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
			a.afterHole = missed || a.Sent.Sub(m.newest.Sent) > longestPause
		} else {
			m.newest, m.epoch = a, a.Sent
		}
		if a.Total > m.newest.Total {
			a.offered, a.offeredIn, m.newest = a.Total-m.newest.Total, a.Sent.Sub(m.newest.Sent), a
		}
		m.arrivals, missed = append(m.arrivals, a), false
	}
	if excess := len(m.arrivals) - maxArrivals; excess > 0 {
		m.arrivals = slices.Delete(m.arrivals, 0, excess)
	}
}

// Sample returns the state of the path, or false if too little is known.
func (m *Meter) Sample() (s Sample, ok bool) {
	s.SentAt = m.newest.Sent
	s.Offered, s.Delivered = m.rates()
	s.Delay, s.Spread, ok = m.delay()
	return s, ok && s.Delivered > 0
}

// rates returns bits a second or 0, and forgets the arrivals that it did not need.
func (m *Meter) rates() (offered, delivered float64) {
	var span, sentIn time.Duration
	var bytes, packets int
	var sentBytes int64
	first := len(m.arrivals) - 1
	for ; first > 0 && (span < rateSpan || packets < ratePackets); first-- {
		if a := m.arrivals[first]; !a.afterHole {
			span += a.Arrived - m.arrivals[first-1].Arrived
			bytes += a.Bytes
			packets++
			sentBytes += a.offered
			sentIn += a.offeredIn
		}
	}
	m.arrivals = slices.Delete(m.arrivals, 0, max(first, 0))
	if span < delaySpan || sentIn <= 0 {
		return 0, 0
	}
	return float64(8*sentBytes) / sentIn.Seconds(), float64(8*bytes) / span.Seconds()
}

// delay returns the second lowest of the latest delays, as the lowest may be a
// stray's that took a later packet's number. It reaches one packet beyond
// delaySpan, so that the bunch of packets that ends a stall is not taken for a queue.
func (m *Meter) delay() (low, spread time.Duration, ok bool) {
	lowest, low, highest := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
	count := 0
	for _, a := range slices.Backward(m.arrivals) {
		if a.Resent {
			continue
		}
		delay := a.Arrived - a.Sent.Sub(m.epoch)
		lowest, low, highest = min(lowest, delay), min(low, max(lowest, delay)), max(highest, delay)
		count++
		if count >= delayPackets && m.arrivals[len(m.arrivals)-1].Arrived-a.Arrived > delaySpan {
			break
		}
	}
	return low, highest - low, count >= 2
}
