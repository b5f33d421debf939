package stream

import (
	"image"
	"math"

	"github.com/tilecast/tilecast/stream/internal/changes"
)

// This file chooses the size at which changed tiles go. Only motion counts against
// a size. A still picture needs no bitrate once it has arrived, so it is never shrunk.

const (
	// A size is left when its motion has needed overload times the bitrate, at the
	// least quality, for overloadTime seconds and overloadFrames frames longer than
	// it has not. So a cut or a flick of a page shrinks nothing.
	overload       = 1.1
	overloadTime   = 1.0
	overloadFrames = 3
	// A larger size is taken when its load has been under calmLoad for calmTime
	// seconds, or sooner in proportion as it is lower, down to stillTime.
	calmLoad  = 0.65
	calmTime  = 1.5
	stillTime = 0.3
	// Each change of size costs a whole picture. So while anything moves, those
	// times are doubled for each recent climb that had to be undone, up to
	// maxSetbacks. One is forgiven every forgiveTime seconds.
	maxSetbacks, forgiveTime = 3, 20
	// Shrinking would also blur what stands still, such as the windows beside one
	// that scrolls. Where that has stillDetail times the bytes of the motion,
	// frames are skipped instead, down to one a second.
	stillDetail = 0.2
)

// A sizeLadder has one step for each size, with the lowest frame rate that is
// preferred to shrinking further.
type sizeLadder struct {
	steps []step
	at    int

	overTime   float64
	overFrames int
	climbed    bool // at the last change
	setbacks   float64
}

// choose returns the size for the next frame.
func (l *sizeLadder) choose(mode Adaptation, source image.Point, target float64) image.Point {
	if len(l.steps) == 0 || l.steps[0].size != source {
		all := mode.appendSteps(l.steps[:0], source)
		*l = sizeLadder{steps: all[:0]}
		for i, s := range all {
			if i == len(all)-1 || all[i+1].size != s.size {
				l.steps = append(l.steps, s)
			}
		}
	}
	if target == 0 {
		l.at = 0
	}
	return l.steps[l.at].size
}

// note takes a frame's demand, under a target in bytes a second. Frames are offered
// every inputGap seconds, and this one came so many seconds after the last that went.
func (l *sizeLadder) note(mode Adaptation, demand changes.Demand, target, inputGap, seconds float64) {
	if mode == AdaptBalanced && demand.Still > stillDetail*demand.Motion {
		inputGap = max(inputGap, 1)
	}
	load := func(i int) float64 {
		frameTime := inputGap
		if rate := l.steps[i].maxRate; rate > 0 {
			frameTime = max(frameTime, 1/float64(rate))
		}
		return demand.Motion * bytesRatio(l.steps[i].size, l.steps[l.at].size) / (target * frameTime)
	}
	l.setbacks = max(l.setbacks-seconds/forgiveTime, 0)
	calmSeconds := seconds
	if demand.Motion > 0 || demand.Still == 0 {
		calmSeconds = math.Ldexp(seconds, -int(math.Ceil(l.setbacks)))
	}
	next := l.at
	for i := l.at - 1; i >= 0; i-- {
		s := &l.steps[i]
		if load(i) >= calmLoad {
			s.spareTime = 0
		} else if s.spareTime += calmSeconds / max(calmTime*load(i)/calmLoad, stillTime); s.spareTime >= 1 {
			next = i
		}
	}
	if load(l.at) <= overload {
		l.overTime, l.overFrames = max(l.overTime-seconds, 0), max(l.overFrames-1, 0)
	} else if l.overTime, l.overFrames = l.overTime+seconds, l.overFrames+1; l.overTime >= overloadTime && l.overFrames >= overloadFrames {
		for next < len(l.steps)-1 && load(next) > 1 {
			next++
		}
	}
	if next != l.at {
		if l.climbed && next > l.at {
			l.setbacks = min(l.setbacks+1, maxSetbacks)
		}
		l.at, l.climbed, l.overTime, l.overFrames = next, next < l.at, 0, 0
		for i := range l.steps {
			l.steps[i].spareTime = 0
		}
	}
}
