package stream

import (
	"cmp"
	"math"

	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	assumedFrameTime = 1.0 / 30 // in seconds, until there are two timestamps
	// pauseGaps is how many of the longest recent gaps make a pause.
	pauseGaps = 4.5
	// gapMemory is the time, in seconds, in which a gap's weight falls to 1/e.
	gapMemory = 0.25
)

// inputTiming follows the rate at which the caller offers frames. It averages
// over time, not over frames, as some cameras deliver theirs in bursts.
type inputTiming struct {
	started   bool
	timestamp uint32

	gap     float64 // seconds since the frame before; the mean if the clock stood still or went back
	paused  bool    // gap is no sign of the frame rate
	longest float64 // of the recent gaps

	seconds, frames float64 // recent ones, with fading weights
}

// advance notes a new frame, and returns by how many seconds it came later than
// the mean gap foretold. A pause counts for nothing.
func (t *inputTiming) advance(timestamp uint32) (late float64) {
	gap, started := float64(int32(timestamp-t.timestamp))/rtpjpeg.ClockRate, t.started
	t.started, t.timestamp = true, timestamp
	if !started || gap <= 0 {
		t.gap, t.paused = t.meanGap(), !started
		return 0
	}
	fade := power(1/math.E, gap/gapMemory)
	t.gap, t.paused = gap, t.longest > 0 && gap > pauseGaps*t.longest
	t.longest = max(gap, t.longest*fade)
	if t.paused {
		return 0
	}
	if t.frames > 0 {
		late = gap - t.meanGap()
	}
	t.seconds, t.frames = float64(t.seconds*fade)+gap, float64(t.frames*fade)+1
	return late
}

func (t *inputTiming) meanGap() float64 {
	return cmp.Or(t.seconds/max(t.frames, 1), assumedFrameTime)
}

// frameTime returns the seconds from one sent frame to the next if at most
// maxRate go in a second, and whether that means skipping some. A maxRate of 0
// is no limit, and neither is one that jitter alone would exceed.
func (t *inputTiming) frameTime(maxRate int) (seconds float64, skips bool) {
	const jitter = 1.05
	if maxRate == 0 || float64(maxRate)*t.meanGap()*jitter >= 1 {
		return t.meanGap(), false
	}
	return 1 / float64(maxRate), true
}
