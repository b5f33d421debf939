// Package rtpclock tells when each frame of an RTP stream was taken.
//
// Timestamps are free of the network's jitter, but they wrap, restart and
// drift, and some senders' are nonsense. Arrival is rough, but never far
// wrong. So frames are spaced by their timestamps for as long as that keeps
// them near their arrival, and by arrival otherwise.
package rtpclock

import (
	"time"

	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	// jitter is the distance from arrival that is put down to the network.
	jitter = 250 * time.Millisecond
	// Beyond it, steps are stretched or shortened by one part in slew, which
	// absorbs drift unseen.
	slew = 20
	// tolerance is the distance from arrival at which a timestamp is wrong.
	tolerance = 500 * time.Millisecond
	// probation is how long a clock that was wrong must keep time again.
	probation = 5 * time.Second
	// No camera's frames are closer than minStep, so a smaller step shows a
	// clock that is stopped or counts in other units.
	minStep = 2 * time.Millisecond
	// Frames that arrive closer than burstGap come out of a buffer, and say
	// nothing against their timestamps.
	burstGap = 5 * time.Millisecond
)

// A Clock follows one stream, across changes of its sender. The zero value is ready.
type Clock struct {
	begun     bool
	timestamp uint32        // of the previous frame
	arrival   time.Time     // of the previous frame
	lead      time.Duration // of its time over its arrival

	// stall is how late frames may be while they catch up after a pause.
	stall time.Duration
	// doubt is what is left of the probation, and skew is how far the
	// timestamps have run from arrival during it.
	doubt, skew time.Duration
}

// Time returns the time of the next frame, on the clock that arrival was read
// from. It never goes back unless arrival does.
func (c *Clock) Time(timestamp uint32, arrival time.Time) time.Time {
	if c.begun {
		step := time.Duration(int32(timestamp-c.timestamp)) * time.Second / rtpjpeg.ClockRate
		c.advance(step, max(arrival.Sub(c.arrival), 0))
	}
	c.begun, c.timestamp, c.arrival = true, timestamp, arrival
	return arrival.Add(c.lead)
}

// advance takes the distance between two frames by timestamp and by arrival.
func (c *Clock) advance(step, gap time.Duration) {
	if c.doubt > 0 {
		c.doubt -= gap
		c.skew += step - gap
		if c.skew.Abs() > jitter {
			c.distrust()
		}
	} else if c.follow(step, gap) {
		return
	}
	c.lead, c.stall = max(c.lead-gap/2, 0), 0 // time that was given out cannot be taken back at once
}

// follow spaces a frame by its timestamp, or reports that it cannot.
func (c *Clock) follow(step, gap time.Duration) bool {
	lead := c.lead + step - gap
	switch {
	case step < minStep, lead > tolerance && step-gap > tolerance:
		return false // a restart, after which the clock may well be right
	case lead < -tolerance && c.stall == 0 && gap-step > jitter:
		c.stall = jitter - lead
	case lead < -tolerance:
		c.stall -= gap / 2
		if -lead > c.stall {
			c.distrust()
			return false
		}
	case lead > tolerance && gap >= burstGap:
		c.distrust()
		return false
	case lead.Abs() > jitter && c.stall == 0 && gap >= burstGap:
		limit := min(step, gap) / slew
		lead -= min(max(lead, -limit), limit)
	case lead > -jitter || gap >= step:
		c.stall = 0
	}
	c.lead = lead
	return true
}

func (c *Clock) distrust() { c.doubt, c.skew = probation, 0 }
