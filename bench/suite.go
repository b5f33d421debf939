package main

import (
	"fmt"
	"io"
	"slices"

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

// A skip is the reason why a section cannot run with this build, machine or
// set of frames.
type skip string

func (s skip) Error() string { return string(s) }

// An experiment is a series of comparisons between the same contenders, of which
// the first is the peer that the others are compared with.
type experiment struct {
	name, title, note string
	// each hands the comparisons to measure one by one, and stops at its first error.
	each func(frames []*frame, measure func(timing.Comparison) error) error
}

// A suite collects what the sections find.
type suite struct {
	*config
	frames   []*frame
	stdout   io.Writer
	progress *report.Progress

	tables  []report.Table
	targets []target
	panels  []report.Panel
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
	s.add(r.Table(e.title, e.note))
	return r, nil
}

func (s *suite) collect(e experiment) (*timing.Result, error) {
	r := &timing.Result{Timings: map[string][]timing.Summary{}}
	err := e.each(s.frames, func(m timing.Comparison) error {
		s.progress.Show(e.name, m.Name)
		timings, err := m.Measure(s.budget)
		if err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		r.Matches = append(r.Matches, m.Name)
		for i, c := range m.Contenders {
			if !slices.Contains(r.Contenders, c.Name) {
				r.Contenders = append(r.Contenders, c.Name)
			}
			r.Timings[c.Name] = append(r.Timings[c.Name], timings[i])
		}
		return nil
	})
	if err == nil && len(r.Matches) == 0 {
		err = skip(fmt.Sprintf("No frame in %s suits %q.", s.dir, e.title))
	}
	return r, err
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

// plotSpeed adds a contender's speed, relative to the result's peer.
func (s *suite) plotSpeed(title, label string, r *timing.Result, name string) {
	peer := r.Contenders[0]
	speed := r.Speedup(name, peer)
	s.plot(report.Panel{Title: title, Subtitle: "speed relative to " + peer + ", and time per frame"},
		report.Bar{Label: label, Length: speed, Figure: fmt.Sprintf("%.2f×", speed), Detail: report.Duration(r.Time(name))})
}
