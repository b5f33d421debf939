package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

// The contenders' names, by which results are looked up.
const (
	ours        = report.Ours
	oursThreads = "tilecast, 2 threads"
	libjpeg     = "libjpeg-turbo"
	imageJPEG   = "image/jpeg"
)

// foreign lists the contenders whose wrong output is no fault of ours.
var foreign = []string{libjpeg, imageJPEG, ffmpeg, gortsplib, peerLeg, vips, jpegtran}

// A skip is the reason why a section cannot run with this build, machine or
// set of frames.
type skip string

func (s skip) Error() string { return string(s) }

// A measurer times comparisons, and rotates through those that it gets together.
type measurer func(...timing.Comparison) error

// An experiment is a series of comparisons with the same peer.
type experiment struct {
	name, title, note string
	speedsOnly        bool // as another experiment gives the job's time
	// each hands the comparisons to measure, and stops at its first error.
	each func(frames []*frame, measure measurer) error
}

// A suite collects what the sections find.
type suite struct {
	*config
	*folder
	stdout   io.Writer
	progress *report.Progress

	tables   []report.Table
	targets  []target
	panels   []report.Panel
	failures []failure
}

// A failure may have come up in several experiments.
type failure struct {
	timing.Failure
	experiments []string
}

func (s *suite) add(t report.Table) {
	s.progress.Clear()
	s.tables = append(s.tables, t)
	t.WriteText(s.stdout)
}

// measure runs an experiment and adds its table.
func (s *suite) measure(e experiment) (*timing.Result, error) {
	r, err := s.collect(e)
	if err != nil {
		return nil, err
	}
	s.addTimings(e, r)
	return r, nil
}

func (s *suite) addTimings(e experiment, results ...*timing.Result) {
	s.add(timing.Layout{Title: e.title, Note: e.note, SpeedsOnly: e.speedsOnly, EachInput: s.each}.Table(results...))
}

func (s *suite) collect(e experiment) (*timing.Result, error) {
	r := new(timing.Result)
	err := e.each(s.frames, func(comparisons ...timing.Comparison) error {
		if len(comparisons) > 0 {
			s.progress.Show(e.name, comparisons[0].Group+" "+comparisons[0].Name)
		}
		return r.Measure(s.budget, comparisons...)
	})
	s.noteFailures(e.name, r.Failures)
	if err == nil && len(r.Trials) == 0 {
		err = skip(fmt.Sprintf("No file suits %q.", e.title))
	}
	return r, err
}

func (s *suite) noteFailures(experiment string, failures []timing.Failure) {
	for _, f := range failures {
		i := slices.IndexFunc(s.failures, func(known failure) bool { return known.Failure == f })
		if i < 0 {
			i, s.failures = len(s.failures), append(s.failures, failure{Failure: f})
		}
		if known := &s.failures[i]; !slices.Contains(known.experiments, experiment) {
			known.experiments = append(known.experiments, experiment)
		}
	}
}

func (s *suite) failureTable() report.Table {
	t := report.Table{
		Title: "Refused or wrong", Text: true, Header: []string{"file", "by", "in", "reason"},
		Note: "A contender is not timed on these. Where it is a table's peer, nobody is.",
	}
	slices.SortStableFunc(s.failures, func(a, b failure) int { return strings.Compare(a.Input, b.Input) })
	for _, f := range s.failures {
		outcome := "refused: "
		if f.Wrong {
			outcome = "wrong: "
		}
		t.Rows = append(t.Rows, []string{f.Input, f.Contender, strings.Join(f.experiments, ", "), outcome + printable(f.Reason)})
	}
	return t
}

func (s *suite) ourFault() error {
	if slices.ContainsFunc(s.failures, func(f failure) bool { return f.Wrong && !slices.Contains(foreign, f.Contender) }) {
		return errors.New(`tilecast's output was wrong; see "Refused or wrong"`)
	}
	return nil
}

// plot adds a bar to the panel with p's title, which it starts if need be.
func (s *suite) plot(p report.Panel, b report.Bar) {
	i := slices.IndexFunc(s.panels, func(other report.Panel) bool { return other.Title == p.Title })
	if i < 0 {
		i = len(s.panels)
		s.panels = append(s.panels, p)
	}
	s.panels[i].Bars = append(s.panels[i].Bars, b)
}

// plotSpeeds adds contenders' speeds on the headline's files, relative to the peer.
func (s *suite) plotSpeeds(title string, r *timing.Result, tier asm.Tier, names ...string) {
	r, peer := r.Only(isHeadline), r.Contenders[0]
	for _, name := range only(names, func(name string) bool { return r.Has(name) }) {
		speed := r.Speed(name, peer)
		bar := report.Bar{Label: name, Length: speed.Median, Figure: fmt.Sprintf("%.2f×", speed.Median)}
		if threads, ok := strings.CutPrefix(name, ours); ok && tier != asm.Generic {
			bar.Label = ours + ", " + tierNames[tier] + threads
		}
		if name != peer && !speed.Clear() {
			bar.Figure = "unclear"
		}
		if r.Tier == "" && name != ffmpeg { // those have runs of their own
			bar.Detail = report.Duration(r.Time(name))
		}
		s.plot(report.Panel{Title: title, Subtitle: "speed relative to " + peer + ", and time per frame"}, bar)
	}
}
