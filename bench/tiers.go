package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"io"
	"os"
	"os/exec"
	"regexp"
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
	Dir        string
	Match      *regexp.Regexp
	Budget     time.Duration
}

// ownDecoder measures tilecast's own decoder even on a tier where the default
// backend would be libjpeg-turbo.
var ownDecoder = experiment{
	name: "tier",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		kinds := []decoderKind{turboKind, simdKind, threadsKind}
		if asm.ActiveTier() == asm.Generic {
			kinds = []decoderKind{turboKind, stdKind, simdKind}
		}
		return eachDecode(frames, kinds, func(_ *frame, m timing.Comparison, _ *image.YCbCr) error { return measure(m) })
	},
}

func tiersSection(s *suite) error {
	for _, tier := range slices.Backward(asm.SupportedTiers()) {
		// With cgo, the decode section leaves plain Go to libjpeg-turbo.
		if tier >= asm.ActiveTier() && tier != asm.Generic {
			continue
		}
		name := tierNames[tier]
		s.progress.Show("tier "+tier.String(), "all frames")
		r, err := s.askChild(tier, ownDecoder.name, s.budget)
		if err != nil {
			return err
		}
		s.add(r.Table(planes.title+", "+name, fmt.Sprintf("The simd backend under TILECAST_CPU=%s.", tier)))
		s.planeTargets(r, tier)
		s.noAllocations("Planes, "+name, r, ours, oursThreads)
		if r.Has(libjpeg) && tier != asm.ActiveTier() {
			s.plotSpeed(planes.title, ours+", "+name, r, ours)
		}
	}
	return nil
}

func (s *suite) askChild(tier asm.Tier, experiment string, budget time.Duration) (*timing.Result, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	request, err := json.Marshal(tierRequest{experiment, s.dir, s.match, budget})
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
	return r, json.Unmarshal(answer, r)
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
	frames, err := loadFrames(asked.Dir, asked.Match, io.Discard)
	if err != nil {
		return err
	}
	s := &suite{config: &config{dir: asked.Dir, budget: asked.Budget}, frames: frames, progress: report.NewProgress(io.Discard)}
	known := append(formatExperiments(), ownDecoder, encoding, encodingRGBA, recoding)
	i := slices.IndexFunc(known, func(e experiment) bool { return e.name == asked.Experiment })
	if i < 0 {
		return fmt.Errorf("no experiment is named %q", asked.Experiment)
	}
	r, err := s.collect(known[i])
	if err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(r)
}
