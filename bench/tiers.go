package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

// The CPU tier is fixed when a program starts, so the slower tiers are measured
// by copies of this one. In them, this variable holds a tierRequest.
const childVariable = "TILECAST_BENCH_CHILD"

type tierRequest struct {
	Experiment string
	Files      selection
	Budget     time.Duration
}

// measureTiers runs an experiment on the active tier and, if that is AVX-512, on
// AVX2 too. It adds one table, and has judge set each tier's targets.
func (s *suite) measureTiers(e experiment, judge func(r *timing.Result, tier asm.Tier)) error {
	r, err := s.collect(e)
	if err != nil {
		return err
	}
	results, tiers := []*timing.Result{r}, []asm.Tier{asm.ActiveTier()}
	if asm.ActiveTier() == asm.AVX512 {
		if r, err = s.askChild(asm.AVX2, e); err != nil {
			return err
		}
		results, tiers = append(results, r), append(tiers, asm.AVX2)
	}
	s.addTimings(e, results...)
	for i, r := range results {
		judge(r, tiers[i])
		s.noAllocations(e.title+", "+tierNames[tiers[i]], r, only(r.Contenders, func(name string) bool { return !slices.Contains(foreign, name) })...)
	}
	return nil
}

func (s *suite) askChild(tier asm.Tier, e experiment) (*timing.Result, error) {
	s.progress.Show(e.name+" "+tier.String(), "all files")
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	request, err := json.Marshal(tierRequest{e.name, s.selection, s.budget})
	if err != nil {
		return nil, err
	}
	var stderr bytes.Buffer
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), "TILECAST_CPU="+tier.String(), childVariable+"="+string(request))
	cmd.Stderr = &stderr
	answer, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", tier, err, bytes.TrimSpace(stderr.Bytes()))
	}
	r := new(timing.Result)
	err = json.Unmarshal(answer, r)
	r.Tier = tierNames[tier]
	s.noteFailures(e.name+" on "+r.Tier, r.Failures)
	return r, err
}

func serveParent() (exitCode int) {
	if err := answer(os.Getenv(childVariable), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func answer(request string, w io.Writer) error {
	var asked tierRequest
	if err := json.Unmarshal([]byte(request), &asked); err != nil {
		return err
	}
	i := slices.IndexFunc(experiments, func(e experiment) bool { return e.name == asked.Experiment })
	if i < 0 {
		return fmt.Errorf("no experiment is named %q", asked.Experiment)
	}
	files, err := asked.Files.load()
	if err != nil {
		return err
	}
	s := &suite{config: &config{budget: asked.Budget}, folder: files, progress: report.NewProgress(io.Discard)}
	r, err := s.collect(experiments[i])
	if _, nothingSuits := err.(skip); err != nil && !nothingSuits {
		return err
	}
	return json.NewEncoder(w).Encode(r)
}
