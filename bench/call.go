package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
)

// The fake clock is only to be had in a test, and testing.Main ends its
// process. So the calls are held by a copy of this program, in which this
// variable holds a callRequest.
const callVariable = "TILECAST_BENCH_CALL"

// callCeiling is over every link's rate, so that the link sets the limit.
const callCeiling = 12e6

type callRequest struct {
	Files      selection
	ClipLength int
	Longest    int // seconds in a phase
}

type callAnswer struct {
	Step, Light, Heavy simcall.Result
	EarlyHeap, EndHeap uint64 // the peaks in the first and last fifth of the Light call
	// With filler for video, by controller and then in the order above.
	Alone map[string][3]simcall.Timeline
}

// trials returns a link that falls and returns, and links with 5% and 15% loss.
func (r callRequest) trials() (step, light, heavy simcall.Trial) {
	phase := func(seconds, bitrate int, loss float64) simcall.Phase {
		return simcall.Phase{Seconds: min(seconds, r.Longest), Path: simcall.Link(bitrate, loss)}
	}
	trial := func(phases ...simcall.Phase) simcall.Trial {
		return simcall.Trial{Phases: phases, Bitrate: callCeiling, Seed: 1}
	}
	return trial(phase(20, 10e6, 0), phase(20, 2e6, 0), phase(30, 10e6, 0)),
		trial(phase(600, 10e6, 0.05)), trial(phase(60, 10e6, 0.15))
}

func callSection(s *suite) error {
	if _, err := newClip(s.frames, 1); err != nil {
		return err
	}
	s.progress.Show("call", "twelve minutes of video, on a fake clock")
	request := callRequest{s.selection, s.clipLength, max(int(s.longestPhase/time.Second), 1)}
	a, err := askForCalls(request)
	if err != nil {
		return err
	}
	step, light, _ := request.trials()
	s.add(callTable(a))
	s.add(controllerTable(a, step))

	down, up := stepSeconds(a.Step.Timeline, step)
	s.atMost("Call, 10 Mbit/s falling to 2, until the queue is under 100 ms and 70% is used", 4, down, seconds)
	s.atMost("Call, back at 10 Mbit/s, until over 7 are used", 20, up, seconds)
	s.atLeast("Call, 5% loss, complete frames", 0.98, completeShare(a.Light), report.Percent)
	heavy := a.Heavy.Sum()
	s.atMost("Call, 15% loss, longest delay", 0.4, heavy.Delay.Seconds(), milliseconds)
	s.atMost("Call, 15% loss, oldest part of the picture", 1, heavy.Age.Seconds(), milliseconds)
	s.atMost(fmt.Sprintf("Call of %v, peak heap in the last fifth against the first", light.Length()), 1.1, float64(a.EndHeap)/float64(a.EarlyHeap), report.Times)
	return nil
}

func callTable(a *callAnswer) report.Table {
	t := report.Table{
		Title: "A call over a simulated link",
		Note: "720p30 through live/call, with a round trip of 40 ms, a queue of 250 ms, loss in both directions " +
			"and a ceiling of 12 Mbit/s. Delay is from capture to picture, on a clock that stands still during encoding and decoding.",
		Header: []string{"", "length", "Mbit/s", "frames sent", "complete", "resent", "longest delay", "oldest part"},
	}
	row := func(name string, r simcall.Result) {
		sum, sent := r.Sum(), r.Sender.Sent
		t.Rows = append(t.Rows, []string{
			name, seconds(float64(len(r.Timeline))), megabits(sum.Carried), strconv.FormatUint(sent.Frames, 10), report.Percent(completeShare(r)),
			report.Percent(float64(sent.Resent) / float64(sent.Packets)), milliseconds(sum.Delay.Seconds()), milliseconds(sum.Age.Seconds()),
		})
	}
	row("10, 2, then 10 Mbit/s", a.Step)
	row("10 Mbit/s, 5% loss", a.Light)
	row("10 Mbit/s, 15% loss", a.Heavy)
	return t
}

func controllerTable(a *callAnswer, step simcall.Trial) report.Table {
	t := report.Table{
		Title:  "Congestion controllers alone",
		Note:   "The same links, with a source that sends just what it is asked to. Rates are in Mbit/s, over the second half of each phase.",
		Header: []string{"", "at 2 Mbit/s", "longest queue then", "follows the fall in", "the rise in", "at 5% loss", "at 15%"},
	}
	for _, name := range []string{pionController, ours} {
		timelines := a.Alone[name]
		down, up := stepSeconds(timelines[0], step)
		lateRate := func(t simcall.Timeline) string { return megabits(t[len(t)/2:].Sum().Carried) }
		slow := timelines[0][step.Phases[0].Seconds:][:step.Phases[1].Seconds]
		t.Rows = append(t.Rows, []string{
			name, lateRate(slow), milliseconds(slow[len(slow)/2:].Sum().Queue.Seconds()),
			seconds(down), seconds(up), lateRate(timelines[1]), lateRate(timelines[2]),
		})
	}
	return t
}

// stepSeconds returns how long after the link's fall all its remaining seconds met
// the target, and how long after its rise three in a row did: a later scene may need
// less than the link has. Either is infinite if that did not happen.
func stepSeconds(t simcall.Timeline, step simcall.Trial) (down, up float64) {
	fall := step.Phases[0].Seconds
	rise := fall + step.Phases[1].Seconds
	down, up = math.Inf(1), math.Inf(1)
	if n := t[fall:rise].Settles(func(s simcall.Second) bool { return s.Queue < 100*time.Millisecond && s.Carried >= 0.7*2e6 }); fall+n < rise {
		down = float64(n)
	}
	for n := len(t) - 3; n >= rise; n-- {
		if min(t[n].Carried, t[n+1].Carried, t[n+2].Carried) > 7e6 {
			up = float64(n - rise)
		}
	}
	return down, up
}

func completeShare(r simcall.Result) float64 {
	return float64(r.Sum().Complete) / float64(r.Sender.Sent.Frames)
}

func seconds(s float64) string {
	if math.IsInf(s, 1) {
		return "not in the phase"
	}
	return fmt.Sprintf("%.0f s", s)
}

func milliseconds(s float64) string { return fmt.Sprintf("%.0f ms", 1000*s) }

func megabits(bits int) string { return fmt.Sprintf("%.2f", float64(bits)/1e6) }

func askForCalls(request callRequest) (*callAnswer, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), callVariable+"="+string(text))
	output, err := cmd.CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, bytes.TrimSpace(output))
	}
	a := new(callAnswer)
	return a, json.NewDecoder(bytes.NewReader(output)).Decode(a) // the test's verdict follows it
}

// holdCallsIfAsked does not return in the copy that holds the calls.
func holdCallsIfAsked() {
	text := os.Getenv(callVariable)
	if text == "" {
		return
	}
	hold := func(t *testing.T) {
		var request callRequest
		must(t, json.Unmarshal([]byte(text), &request))
		must(t, json.NewEncoder(os.Stdout).Encode(request.hold(t)))
	}
	matchAll := func(_, _ string) (bool, error) { return true, nil }
	testing.Main(matchAll, []testing.InternalTest{{Name: "Calls", F: hold}}, nil, nil)
}

func (r callRequest) hold(t *testing.T) *callAnswer {
	files, err := r.Files.load()
	must(t, err)
	video, err := newClip(files.frames, r.ClipLength)
	must(t, err)
	run := func(trial simcall.Trial) (result simcall.Result) {
		synctest.Test(t, func(t *testing.T) {
			result, err = trial.Run()
			must(t, err)
		})
		result.Sender.Peer, result.Receiver.Peer = nil, nil // which JSON cannot read back
		return result
	}

	a := &callAnswer{Alone: map[string][3]simcall.Timeline{}}
	step, light, heavy := r.trials()
	minute := heavy
	minute.Phases = []simcall.Phase{{Seconds: heavy.Phases[0].Seconds, Path: light.Phases[0].Path}}
	a.Alone[ours] = [3]simcall.Timeline{run(step).Timeline, run(minute).Timeline, run(heavy).Timeline}
	a.Alone[pionController] = [3]simcall.Timeline{runPion(t, step), runPion(t, minute), runPion(t, heavy)}

	step.Frame = func(n int) image.Image { return video[n%len(video)] }
	light.Frame, heavy.Frame = step.Frame, step.Frame
	idle, last := heapInUse(), light.Phases[0].Seconds-1
	light.EachSecond = func(second int) {
		if second <= last/5 {
			a.EarlyHeap = max(a.EarlyHeap, heapInUse()-idle)
		}
		if second >= last-last/5 {
			a.EndHeap = max(a.EndHeap, heapInUse()-idle)
		}
	}
	a.Light, a.Step, a.Heavy = run(light), run(step), run(heavy)
	return a
}

func heapInUse() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
