package main

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
)

const defaultRate = 30

// A frameClock gives each frame its place in the video and its time slot. A
// file's frames follow one another by its own times, or else at its rate. Live
// ones keep the times of their capture or arrival.
//
// For each frame, call stamp, and then wait unless the frame is left out.
type frameClock struct {
	realTime bool    // whether a file's frames wait for their slots
	rate     float64 // of a file; 0 until the flags or a frame have said
	ownTimes bool    // of a file, as opposed to those that -fps gives
	count    int     // slots given

	// Of a file: the latest slot, by the clock and in seconds of the video, and the
	// time since then by the file itself, over any frames that were left out.
	slotStart time.Time
	position  float64
	elapsed   time.Duration
	repeated  time.Duration // from the latest slot to its frame's latest repeat

	live           bool          // the latest frame has a time of its own
	origin         time.Time     // of the video
	offset, latest time.Duration // from it, of the stamped frame and of the latest with a slot
	gap            time.Duration // a running mean of the time between live frames
}

// shortestGap keeps the frames of one burst from sharing a timestamp.
const shortestGap = 100 * time.Microsecond

// stamp takes the next frame.
func (c *frameClock) stamp(frame input.Frame) {
	c.live = !frame.Time.IsZero()
	if c.count == 0 {
		c.origin = cmp.Or(frame.Time, time.Now()) // a pipe may yet turn out to be live
	}
	if !c.live {
		c.ownTimes = c.ownTimes || c.rate == 0
		c.rate = min(max(cmp.Or(c.rate, frame.Rate, defaultRate), minRate), maxRate)
		if c.ownTimes {
			c.elapsed += frame.Gap
		}
	} else if c.count > 0 {
		c.offset = max(frame.Time.Sub(c.origin), c.latest+shortestGap)
	}
}

// stamped returns the seconds from the start of the video to the stamped frame.
func (c *frameClock) stamped() float64 {
	if c.live {
		return c.offset.Seconds()
	}
	return c.position + c.step()
}

// stampRepeat returns the same for a repeat of the latest frame with a slot.
// Later frames come behind it.
func (c *frameClock) stampRepeat(now time.Time) float64 {
	if c.live {
		c.latest = max(now.Sub(c.origin), c.latest+shortestGap)
	} else {
		c.repeated = now.Sub(c.slotStart)
		c.latest = duration(c.position) + c.repeated
	}
	return c.latest.Seconds()
}

func duration(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds * float64(time.Second)))
}

// step returns the seconds from a file's latest slot to the stamped frame's.
func (c *frameClock) step() float64 {
	if c.count == 0 {
		return 0
	}
	return max(cmp.Or(c.elapsed.Seconds(), 1/c.rate), (c.repeated + shortestGap).Seconds())
}

// due returns when the stamped frame of a file is to go.
func (c *frameClock) due() time.Time { return c.slotStart.Add(duration(c.step())) }

// approach waits until the stamped frame's slot is near, for a caller that must
// not decide on a frame much earlier than it goes.
func (c *frameClock) approach(ctx context.Context) {
	const encodingTime = 20 * time.Millisecond
	if c.realTime && !c.live {
		select {
		case <-time.After(time.Until(c.due().Add(-encodingTime))):
		case <-ctx.Done():
		}
	}
}

// wait returns the slot of the stamped frame, or false if ctx ends before a file's
// comes. Time that a file loses to a stall is not made up for with a burst.
func (c *frameClock) wait(ctx context.Context) (start time.Time, slot time.Duration, ok bool) {
	if c.live {
		start, slot = c.liveSlot()
	} else {
		start, slot = c.fileSlot()
	}
	if c.realTime && !c.live {
		select {
		case <-time.After(time.Until(start)):
		case <-ctx.Done():
		}
	}
	if ctx.Err() != nil && !c.live {
		return start, slot, false
	}
	c.count++
	return start, slot, true
}

func (c *frameClock) fileSlot() (start time.Time, slot time.Duration) {
	slot = time.Duration(float64(time.Second) / c.rate)
	start = c.due()
	if now := time.Now(); c.count == 0 || c.realTime && now.Sub(start) > slot {
		start = now
	}
	c.slotStart, c.position, c.elapsed, c.repeated = start, c.position+c.step(), 0, 0
	return start, slot
}

func (c *frameClock) liveSlot() (start time.Time, slot time.Duration) {
	const smoothing = 8
	c.gap = cmp.Or(c.gap, time.Second/defaultRate)
	if c.count > 0 { // an outage counts for little
		c.gap += (min(c.offset-c.latest, 4*c.gap) - c.gap) / smoothing
	}
	c.latest = c.offset
	return c.origin.Add(c.offset), c.gap
}

// seconds returns the length of the video so far.
func (c *frameClock) seconds() float64 {
	switch {
	case !c.live:
		return c.position + max(1/c.rate, c.repeated.Seconds())
	case c.count < 2:
		return max(c.gap, c.latest).Seconds()
	}
	return c.latest.Seconds() * float64(c.count) / float64(c.count-1)
}
