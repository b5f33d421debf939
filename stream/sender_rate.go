package stream

import (
	"cmp"
	"math"

	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	// maxNamedQuality is the highest quality that goes as a Q with no tables, so
	// that every packet says how to decode it.
	maxNamedQuality = 99

	assumedFrameTime = 1.0 / 30 // in seconds, until there are two timestamps
	// pauseGaps is how many usual gaps between frames make a pause, whose time
	// earns no bytes.
	pauseGaps = 4.5
	// repayTime is the time, in seconds, over which an excess or a shortfall is
	// made good. No more than half of that time's bytes are remembered, which
	// keeps a budget within half of its mean.
	repayTime = 0.4
	// sizeExponent models a frame's size as its quantization steps to the power
	// of -sizeExponent. Feedback corrects for pictures that differ.
	sizeExponent = 0.6
	// missFactor is by how much a frame may miss its budget and still be sent.
	missFactor = 1.3
)

// rateControl holds a bitrate by choosing each frame's quality. It predicts the
// quality from the last frame's size, and adjusts the budget by what earlier
// frames were over or under. With no target it changes no quality.
type rateControl struct {
	target float64 // bytes a second
	debt   float64 // bytes sent beyond the target

	started   bool
	timestamp uint32
	gaps      [2]float64 // the seconds between the last frames
	meanGap   float64

	quality   int     // of the last frame encoded
	scanBytes int     // the size of its scan
	wireRatio float64 // the last frame's packet bytes per scan byte
}

func (r *rateControl) setTarget(bitsPerSecond int) {
	target := float64(bitsPerSecond) / 8
	if r.target > 0 {
		r.debt *= target / r.target // congestion controllers adjust all the time
	}
	r.target = target
}

// advance notes the time of a new frame.
func (r *rateControl) advance(timestamp uint32) {
	gap, started := float64(int32(timestamp-r.timestamp))/rtpjpeg.ClockRate, r.started
	r.started, r.timestamp = true, timestamp
	if !started || gap <= 0 {
		return
	}
	a, b := cmp.Or(r.gaps[0], gap), cmp.Or(r.gaps[1], gap)
	median := max(min(a, b), min(max(a, b), gap))
	r.gaps = [2]float64{gap, a}
	if gap > pauseGaps*median {
		return
	}
	if r.meanGap == 0 {
		r.meanGap = gap
		return
	}
	// The last frame was allowed the usual time, and this is what it really had.
	r.debt -= r.target * (gap - r.meanGap)
	// The mean evens out skipped frames, and the median follows a new frame rate.
	r.meanGap += (gap - r.meanGap) / r.repayFrames()
	r.meanGap = min(max(r.meanGap, median/2), 1.5*median)
	r.boundDebt()
}

func (r *rateControl) frameTime() float64 { return cmp.Or(r.meanGap, assumedFrameTime) }

// repayFrames is repayTime in frames. Repaying all at once would overshoot.
func (r *rateControl) repayFrames() float64 { return max(repayTime/r.frameTime(), 2) }

func (r *rateControl) boundDebt() {
	limit := r.target * r.frameTime() * r.repayFrames() / 2
	r.debt = min(max(r.debt, -limit), limit)
}

// budget returns the scan size that the next frame should have.
func (r *rateControl) budget() float64 {
	return (r.target*r.frameTime() - r.debt/r.repayFrames()) / cmp.Or(r.wireRatio, 1)
}

func (r *rateControl) exceeds(scanBytes int) bool {
	return r.target > 0 && float64(scanBytes) > r.budget()
}

// predict returns the quality to try first, which with no target is fixed.
func (r *rateControl) predict(fixed int) int {
	switch {
	case r.target == 0:
		return fixed
	case r.quality == 0:
		return min(fixed, maxNamedQuality)
	}
	return scaleQuality(r.quality, r.budget()/float64(r.scanBytes))
}

// correct returns the quality that gave a scan of this size if the scan will
// do, and otherwise a better one.
func (r *rateControl) correct(quality, scanBytes int) int {
	factor := r.budget() / float64(scanBytes)
	if r.target == 0 || factor < missFactor && factor > 1/missFactor {
		return quality
	}
	return scaleQuality(quality, factor)
}

// sent notes a frame that has gone; quality is 0 unless it was encoded.
func (r *rateControl) sent(quality, scanBytes, wireBytes int) {
	if quality > 0 {
		r.quality, r.scanBytes = quality, scanBytes
	}
	r.wireRatio = float64(wireBytes) / float64(scanBytes)
	share := r.target * r.frameTime()
	r.debt += float64(wireBytes) - share
	r.boundDebt()
	// What no quality could have avoided is not made good by later frames.
	if over := float64(wireBytes) > share; over && quality == 1 {
		r.debt = min(r.debt, 0)
	} else if !over && (quality == maxNamedQuality || quality == 0) {
		r.debt = max(r.debt, 0)
	}
}

// scaleQuality returns the quality that multiplies a frame's size by factor.
// Quality sets the steps' percentage as in RFC 2435 section 4.2.
func scaleQuality(quality int, factor float64) int {
	percent := max(200-2*float64(quality), 1)
	if quality < 50 {
		percent = 5000 / float64(quality)
	}
	percent *= math.Pow(factor, -1/sizeExponent)
	exact := 100 - percent/2
	if percent > 100 {
		exact = 5000 / percent
	}
	return min(max(int(math.Round(exact)), 1), maxNamedQuality)
}
