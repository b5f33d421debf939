package stream

import (
	"image"

	"github.com/tilecast/tilecast/jfif"
)

const (
	defaultMinQuality = 30

	// areaExponent models a frame's size as its area to this power: a smaller
	// picture has more detail in each pixel.
	areaExponent = 0.75

	// A step is left when a frame at the least quality is this far over its budget.
	// A smaller excess builds up debt, which lowers the budget, until it is.
	leaveFactor = 1.2
	// On the way down, a step is taken only if its frames at the least quality use
	// no more than this share of the target.
	enterLoad = 0.92
	// A higher step is taken when the target has been over climbHeadroom times its
	// need for long enough: climbTime seconds at ampleHeadroom or more, and in
	// proportion longer with less. So a target or a scene that wavers near a step's
	// need does not change the step.
	climbHeadroom = 1.2
	ampleHeadroom = 1.45
	climbTime     = 0.8
)

// adapter chooses the step, which is the size and frame rate, at which
// rateControl can hold its target without going below the least quality. It goes
// down at once and up slowly. Either way the frame is measured at the new step
// before it is sent, so a wrong estimate costs time, but is never seen.
type adapter struct {
	mode  Adaptation
	rate  *rateControl
	steps []step // for the size of the last source picture
	at    int    // index of the current step
	from  int    // index of the step of the last frame sent

	// The scan size that the last frame would have had at the least quality, and
	// that frame's size in pixels.
	leastBytes float64
	leastSize  image.Point

	framesDue float64 // grows with time, and falls by one for each frame sent
	unpaid    float64 // bytes by which a frame on the lowest step was over its share
}

// size returns the size at which the frame should be encoded.
func (a *adapter) size() image.Point { return a.steps[a.at].size }

func (a *adapter) sourceSize() image.Point { return a.steps[0].size }

func (a *adapter) isShrunk() bool { return a.size() != a.sourceSize() }

func (a *adapter) isLowest() bool { return a.at == len(a.steps)-1 }

// advance notes the time of a new frame, and reports whether to send it.
func (a *adapter) advance(timestamp uint32) (due bool) {
	r := a.rate
	r.advance(timestamp)
	if a.mode == AdaptQuality || r.target == 0 {
		a.unpaid = 0
		return true
	}
	for i := range a.steps[:a.at] {
		s := &a.steps[i]
		if spare := 1/a.load(i) - climbHeadroom; spare > 0 {
			s.spareTime += float64(min(spare/(ampleHeadroom-climbHeadroom), 1) * r.input.meanGap())
		} else {
			s.spareTime = 0
		}
	}

	paid := min(a.unpaid, r.target*r.input.gap)
	a.unpaid -= paid
	earned := r.input.gap - paid/r.target
	frameTime, skips := r.input.frameTime(r.maxRate)
	switch {
	case !skips:
		return earned >= r.input.gap/2
	case r.input.paused: // saves up no more than this frame
		a.framesDue = min(a.framesDue+earned/frameTime, 1)
	default:
		a.framesDue = min(a.framesDue+earned/frameTime, 1+r.input.longest/frameTime)
	}
	// Take the frame that is nearest to its time. Exactly a half would make ties.
	return a.unpaid == 0 && a.framesDue >= 1-0.49*r.input.meanGap()/frameTime
}

// forfeit gives up the time of a frame that the caller has dropped.
func (a *adapter) forfeit() {
	a.framesDue = min(a.framesDue, 1-a.rate.input.meanGap()/a.rate.frameTime())
}

// begin chooses the step to try for a picture of the given size.
func (a *adapter) begin(source image.Point) {
	if len(a.steps) == 0 || a.sourceSize() != source {
		a.steps, a.at = a.mode.appendSteps(a.steps[:0], source), 0
		a.from, a.rate.maxRate = 0, 0
	}
	for i := range a.steps[:a.at] {
		if a.steps[i].spareTime >= climbTime || a.rate.target == 0 {
			a.moveTo(i)
			return
		}
	}
}

// measure notes a scan of the current step. Its quantization steps are percent
// of the standard ones.
func (a *adapter) measure(scanBytes int, percent float64) {
	a.leastBytes = float64(scanBytes) * power(min(percent/stepPercent(a.rate.minQuality), 1), sizeExponent)
	a.leastSize = a.size()
}

// descend moves to a lower step if the frame just measured does not fit this
// one, and reports whether it did.
func (a *adapter) descend() bool {
	r := a.rate
	var fits bool
	switch {
	case a.at < a.from:
		fits = a.load(a.at)*climbHeadroom <= 1
	case a.at == a.from:
		fits = a.leastBytes <= min(leaveFactor, r.tolerance())*r.budget()
	default:
		fits = a.load(a.at) <= enterLoad
	}
	if fits || r.target == 0 || a.isLowest() {
		return false
	}
	// Every size is tried, as what shrinking saves varies much among pictures.
	next := a.at + 1
	for next < len(a.steps)-1 && next != a.from && a.steps[next].size == a.size() && a.load(next) > enterLoad {
		next++
	}
	for i := range a.steps[:next] {
		a.steps[i].spareTime = 0
	}
	a.moveTo(next)
	return true
}

func (a *adapter) moveTo(i int) {
	r := a.rate
	r.scanBytes *= bytesRatio(a.steps[i].size, a.size())
	a.at, r.maxRate = i, a.steps[i].maxRate
	r.boundDebt()
}

// load estimates the share of the target that step i needs at the least quality.
func (a *adapter) load(i int) float64 {
	frameTime, _ := a.rate.input.frameTime(a.steps[i].maxRate)
	return a.rate.wireBytes(a.leastBytes*bytesRatio(a.steps[i].size, a.leastSize)) / (a.rate.target * frameTime)
}

// bytesRatio estimates how the bytes of one picture compare at two sizes.
func bytesRatio(size, base image.Point) float64 {
	return power(float64(size.X)*float64(size.Y)/max(float64(base.X)*float64(base.Y), 1), areaExponent)
}

// sent notes a frame that has gone, and returns the seconds that it has before
// the next. The quality is 0 unless the frame was encoded.
func (a *adapter) sent(quality, scanBytes, wireBytes int) (seconds float64) {
	r := a.rate
	smallest := quality == r.minQuality && a.isLowest()
	r.sent(scanBytes, wireBytes, smallest, quality == maxNamedQuality || quality == 0)
	a.framesDue--
	if _, skips := r.input.frameTime(r.maxRate); !skips || a.at != a.from {
		a.framesDue = 0
	}
	a.from = a.at
	if !smallest || a.mode == AdaptQuality || r.target == 0 {
		return r.frameTime()
	}
	a.unpaid = max(float64(wireBytes)-r.share(), 0)
	return r.frameTime() + a.unpaid/r.target
}

// standardLuma has the standard quantization steps (T.81 table K.1).
var standardLuma, _ = jfif.QualityTables(50)

// filePercent returns a file's luma steps as a percentage of the standard ones.
func filePercent(h *jfif.Header) float64 {
	sum := 0.0
	for i, step := range &h.Quant[h.Components[0].Quant] {
		sum += float64(step) / float64(standardLuma[i])
	}
	return 100 * sum / float64(len(standardLuma))
}
