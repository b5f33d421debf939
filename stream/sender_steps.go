package stream

import (
	"fmt"
	"image"
	"math"
)

// An Adaptation says what yields when a [Sender]'s frames do not fit its
// bitrate. All but AdaptQuality lower the quality to [SenderOptions.MinQuality]
// first, and come back when there is room.
type Adaptation uint8

const (
	// AdaptDefault is AdaptQuality, but AdaptBalanced in a call and for changed tiles.
	AdaptDefault Adaptation = iota
	// AdaptQuality lowers only the quality, down to 1. Every frame goes, at its own
	// size, so a target that is lower still is exceeded.
	AdaptQuality
	// AdaptBalanced shrinks the picture and skips frames in turn. It keeps 10 frames
	// a second until the picture is about 60 pixels high.
	AdaptBalanced
	// AdaptFrameRate skips frames, and shrinks the picture only when one frame a
	// second is too much.
	AdaptFrameRate
	// AdaptSize shrinks the picture, and skips frames only when that is about 40
	// pixels high.
	AdaptSize
)

// String returns "default", "quality", "balanced", "framerate" or "size".
func (a Adaptation) String() string {
	if a > AdaptSize {
		return fmt.Sprintf("Adaptation(%d)", uint8(a))
	}
	return [...]string{"default", "quality", "balanced", "framerate", "size"}[a]
}

// A step is one way to send a stream.
type step struct {
	size    image.Point
	maxRate int // frames a second; 0 means all

	// spareTime is for how long the step would have fitted the target, in seconds
	// weighted by the room to spare.
	spareTime float64
}

var (
	// stepRates are whole numbers, so that every second has as many frames.
	stepRates = [...]int{60, 30, 20, 15, 10, 7, 5, 3, 2, 1}
	// lowestRates are those that are tried before shrinking: at full size, 3/4,
	// 1/2 and so on. The last holds for all smaller sizes.
	lowestRates = [...][]int{AdaptBalanced: {30, 30, 15, 15, 10}, AdaptFrameRate: {1}, AdaptSize: {math.MaxInt}}
	// minShortSide is in pixels.
	minShortSide = [...]int{AdaptBalanced: 60, AdaptFrameRate: 40, AdaptSize: 40}
)

// maxShrunkSide is the most that the RTP/JPEG header can say (RFC 2435 section
// 3.1.5). A receiver that has the full size from an SDP would apply it to any
// picture that is larger.
const maxShrunkSide = 2040

// appendSteps lists the steps for pictures of a size, the costliest first.
func (a Adaptation) appendSteps(steps []step, source image.Point) []step {
	current, rates := step{size: source}, stepRates[:]
	steps = append(steps, current)
	if a == AdaptQuality {
		return steps
	}
	lowerRateTo := func(lowest int) {
		for ; len(rates) > 0 && rates[0] >= lowest; rates = rates[1:] {
			current.maxRate = rates[0]
			steps = append(steps, current)
		}
	}
	for n := 0; ; n++ {
		lowerRateTo(lowestRates[a][min(n, len(lowestRates[a])-1)])
		size := shrunkSize(source, n+1)
		if min(size.X, size.Y) < minShortSide[a] {
			break
		}
		if max(size.X, size.Y) <= maxShrunkSide && size != current.size {
			current.size = size
			steps = append(steps, current)
		}
	}
	lowerRateTo(1)
	return steps
}

// shrunkSize returns size n of the series 1, 3/4, 1/2, 3/8, 1/4 and so on. Its
// sides are multiples of 8, as RTP has them. The long side follows the rounded
// short one, which keeps the shape best.
func shrunkSize(source image.Point, n int) image.Point {
	roundTo8 := func(side float64) int { return 8 * int(math.Round(side/8)) }
	short := float64(min(source.X, source.Y))
	scale := float64(roundTo8(short*math.Ldexp(float64(4-n%2)/4, -n/2))) / max(short, 1)
	return image.Pt(roundTo8(scale*float64(source.X)), roundTo8(scale*float64(source.Y)))
}
