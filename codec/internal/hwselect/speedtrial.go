package hwselect

import (
	"math/bits"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// framesBeforeTrial keeps a codec that sees few frames from loading drivers,
	// or doing a frame twice.
	framesBeforeTrial = 8
	// trialRounds includes a first round in which the challenger sets up its buffers.
	trialRounds = 4
	// trialAttempts ends a trial in which the challenger keeps refusing the frames.
	trialAttempts = 12
)

// Now is the clock that trials are timed by. Only tests change it.
var Now = time.Now

// A frameClass is the frames that one trial speaks for: one sampling, with or
// without restart markers, and sizes within a factor of two.
type frameClass struct {
	sampling  jfif.Sampling
	restarts  bool
	magnitude int
}

func classOf(h *jfif.Header) frameClass {
	return frameClass{h.Sampling(), h.RestartInterval > 0, bits.Len(uint(h.Width * h.Height))}
}

// A speedTrial compares a challenger with the software in use by the best time
// of each, which other work on the machine disturbs least.
type speedTrial struct {
	attempts, rounds  int
	inUse, challenger time.Duration
}

func (t *speedTrial) addRound(inUse, challenger time.Duration) {
	if t.rounds == 0 {
		t.inUse, t.challenger = inUse, challenger
	}
	t.rounds++
	t.inUse, t.challenger = min(t.inUse, inUse), min(t.challenger, challenger)
}

func (t speedTrial) isOver() bool { return t.rounds == trialRounds || t.attempts == trialAttempts }

// challengerWon asks for a margin of a tenth: the challenger finds the frame in
// the cache, and a device's pixels are not exact.
func (t speedTrial) challengerWon() bool {
	return t.rounds == trialRounds && 10*t.challenger < 9*t.inUse
}

func (t speedTrial) challengerLost() bool { return t.isOver() && !t.challengerWon() }

// speedTrials are those of one challenger. The zero value works.
type speedTrials map[frameClass]speedTrial

// timeBoth has a frame done by the software in use, whose error it returns, and
// then by the challenger.
func (trials *speedTrials) timeBoth(class frameClass, inUse, challenger func() error) (refused bool, err error) {
	start := Now()
	if err := inUse(); err != nil {
		return false, err
	}
	middle := Now()
	trial := (*trials)[class]
	trial.attempts++
	if refused = challenger() != nil; !refused {
		trial.addRound(middle.Sub(start), Now().Sub(middle))
	}
	if *trials == nil {
		*trials = speedTrials{}
	}
	(*trials)[class] = trial
	return refused, nil
}
