package stream

import (
	"cmp"
	"math"
)

const (
	// maxNamedQuality is the highest quality that goes as a Q with no tables, so
	// that every packet says how to decode it.
	maxNamedQuality = 99

	// repayTime is the time, in seconds, over which an excess or a shortfall is
	// made good. No more than half of that time's bytes are remembered, which
	// keeps a budget within half of its mean.
	repayTime = 0.4
	// sizeExponent models a frame's size as its quantization steps to the power
	// of -sizeExponent. Feedback corrects for pictures that differ.
	sizeExponent = 0.6
	// missFactor is by how much a frame may miss its budget and still be sent.
	missFactor = 1.3
	// missTime is the same limit in seconds of the target. It applies while frames
	// are being skipped, when one frame can be much of a second.
	missTime = 0.025
)

// rateControl holds a bitrate by choosing each frame's quality. It predicts the
// quality from the last frame's size, and adjusts the budget by what earlier
// frames were over or under. With no target it changes no quality.
type rateControl struct {
	target     float64 // bytes a second
	debt       float64 // bytes sent beyond the target
	minQuality int
	maxRate    int // the most frames that are sent in a second; 0 means all
	input      inputTiming

	quality   int     // of the last frame encoded
	scanBytes float64 // the size of its scan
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
	late := r.input.advance(timestamp)
	if _, skips := r.input.frameTime(r.maxRate); !skips {
		r.debt -= float64(r.target * late) // the last frame had that much more time than it was allowed
		r.boundDebt()
	}
}

func (r *rateControl) frameTime() float64 {
	seconds, _ := r.input.frameTime(r.maxRate)
	return seconds
}

// share returns the packet bytes that the target gives each frame.
func (r *rateControl) share() float64 { return float64(r.target * r.frameTime()) }

// repayFrames is repayTime in frames. Repaying all at once would overshoot.
func (r *rateControl) repayFrames() float64 { return max(repayTime/r.frameTime(), 2) }

func (r *rateControl) boundDebt() {
	limit := r.share() * r.repayFrames() / 2
	r.debt = min(max(r.debt, -limit), limit)
}

// wireBytes estimates the size of the packets that hold a scan.
func (r *rateControl) wireBytes(scanBytes float64) float64 { return scanBytes * cmp.Or(r.wireRatio, 1) }

// budget returns the scan size that the next frame should have.
func (r *rateControl) budget() float64 {
	return (r.share() - r.debt/r.repayFrames()) / cmp.Or(r.wireRatio, 1)
}

// tolerance returns the factor by which the next frame may miss its budget.
func (r *rateControl) tolerance() float64 {
	if seconds, skips := r.input.frameTime(r.maxRate); skips {
		return min(missFactor, 1+missTime/seconds)
	}
	return missFactor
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
		return min(max(fixed, r.minQuality), maxNamedQuality)
	}
	return r.scaleQuality(r.quality, r.budget()/r.scanBytes)
}

// A qualitySearch holds what the attempts at one frame have shown. The model
// alone can circle, as the size of a re-encoded file jumps where the new
// quantization steps pass those of the old.
type qualitySearch struct {
	tooLow, tooHigh int // the nearest qualities that missed the budget; 0 if none has
	best            int // the quality that missed by the least factor
	bestMiss        float64
}

// correct returns the quality that gave a scan of this size if the scan will
// do, or if there is none better, and otherwise the one to try next.
func (r *rateControl) correct(search *qualitySearch, quality, scanBytes int) int {
	factor := r.budget() / float64(scanBytes)
	miss := max(factor, 1/factor)
	if r.target == 0 || miss < r.tolerance() {
		return quality
	}
	if search.best == 0 || miss < search.bestMiss {
		search.best, search.bestMiss = quality, miss
	}
	if factor > 1 {
		search.tooLow = quality
	} else {
		search.tooHigh = quality
	}
	next := r.scaleQuality(quality, factor)
	switch {
	case search.tooLow == 0 || search.tooHigh == 0 || next > search.tooLow && next < search.tooHigh:
		return next
	case search.tooHigh-search.tooLow > 1:
		return (search.tooLow + search.tooHigh) / 2
	}
	return search.best
}

// attempts returns how often the next frame may be written. Where frames are
// skipped, each matters more, and has more time.
func (r *rateControl) attempts() int {
	if _, skips := r.input.frameTime(r.maxRate); skips {
		return 2 * maxAttempts
	}
	return maxAttempts
}

// encoded notes the frame from which the next quality is predicted.
func (r *rateControl) encoded(quality, scanBytes int) {
	r.quality, r.scanBytes = quality, float64(scanBytes)
}

// sent notes a frame that has gone. If it could have been no smaller, or no
// larger, later frames do not make up for that.
func (r *rateControl) sent(scanBytes, wireBytes int, smallest, largest bool) {
	r.wireRatio = float64(wireBytes) / float64(scanBytes)
	excess := float64(wireBytes) - r.share()
	r.debt += excess
	r.boundDebt()
	if excess > 0 && smallest {
		r.debt = min(r.debt, 0)
	} else if excess <= 0 && largest {
		r.debt = max(r.debt, 0)
	}
}

// scaleQuality returns the quality that multiplies a frame's size by factor.
func (r *rateControl) scaleQuality(quality int, factor float64) int {
	percent := stepPercent(quality) * power(factor, -1/sizeExponent)
	exact := 100 - float64(percent/2)
	if percent > 100 {
		exact = 5000 / percent
	}
	return min(max(int(math.Round(exact)), r.minQuality), maxNamedQuality)
}

// stepPercent returns a quality's quantization steps, as a percentage of the
// standard ones (RFC 2435 section 4.2).
func stepPercent(quality int) float64 {
	if quality < 50 {
		return 5000 / float64(quality)
	}
	return max(200-2*float64(quality), 1)
}
