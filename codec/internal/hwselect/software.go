package hwselect

import (
	"runtime"

	"github.com/tilecast/tilecast/jfif"
)

// SIMDMustWinTrial is set where the SIMD kernels have not been timed on real
// CPUs, and so may be slower than libjpeg-turbo. Only tests change it.
var SIMDMustWinTrial = runtime.GOARCH == "arm64"

// verdictFrames is how often the trials are held again, as a stream may open with
// black frames or on a busy machine. One frame in a thousand is thus done twice.
const verdictFrames = 1024 * trialRounds

// A SoftwareTrial leaves each class of frames to libjpeg-turbo until the SIMD
// codec has beaten it, in the trial that a device must win. The zero value works.
type SoftwareTrial struct {
	frames int64
	trials speedTrials
}

// Run does the work on a frame with header h, and reports whether it fell to
// simd. Both functions must give the same result in the same place, as a frame
// that is timed gets one after the other.
func (s *SoftwareTrial) Run(h *jfif.Header, turbo, simd func() error) (onSIMD bool, err error) {
	defer s.countFrame()
	class := classOf(h)
	switch trial := s.trials[class]; {
	case trial.challengerWon():
		return true, simd()
	case trial.isOver():
		return false, turbo()
	case s.frames < framesBeforeTrial:
		return false, turbo()
	}
	refused, err := s.trials.timeBoth(class, turbo, simd)
	if refused { // and it may have spoilt the result
		err = turbo()
	}
	return false, err
}

func (s *SoftwareTrial) countFrame() {
	s.frames++
	if s.frames%verdictFrames == 0 {
		clear(s.trials)
	}
}

// SIMDWon reports whether frames like h go to the SIMD codec.
func (s *SoftwareTrial) SIMDWon(h *jfif.Header) bool { return s.trials[classOf(h)].challengerWon() }

// isUndecided reports whether frames like h may still be done twice. s may be nil.
func (s *SoftwareTrial) isUndecided(h *jfif.Header) bool {
	return s != nil && !s.trials[classOf(h)].isOver()
}
