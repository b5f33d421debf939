package hwselect

import (
	"math/bits"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// framesBeforeTrial keeps a codec that sees few frames from loading drivers.
	framesBeforeTrial = 8
	// trialRounds includes a first round in which the device sets up its buffers.
	trialRounds = 4
	// trialAttempts ends a trial in which the device keeps refusing the frames.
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

// A speedTrial compares a device with software by the best time of each, which
// other work on the machine disturbs least.
type speedTrial struct {
	attempts, rounds int
	software, device time.Duration
}

func (t *speedTrial) addRound(software, device time.Duration) {
	if t.rounds == 0 {
		t.software, t.device = software, device
	}
	t.rounds++
	t.software, t.device = min(t.software, software), min(t.device, device)
}

func (t speedTrial) isOver() bool { return t.rounds == trialRounds || t.attempts == trialAttempts }

// deviceLost asks for a margin of a tenth, as software's pixels are exact.
func (t speedTrial) deviceLost() bool {
	return t.isOver() && (t.rounds < trialRounds || 10*t.device >= 9*t.software)
}

// timeBoth does the task in software, and times the device on the same frame.
func (s *Selector) timeBoth(session *session, class frameClass, t task) error {
	start := Now()
	if err := t.inSoftware(); err != nil {
		return err
	}
	middle := Now()
	trial := session.trials[class]
	trial.attempts++
	if s.attempt(session, t, true) == nil {
		trial.addRound(middle.Sub(start), Now().Sub(middle))
	}
	if session.trials == nil {
		session.trials = make(map[frameClass]speedTrial)
	}
	session.trials[class] = trial
	return nil
}
