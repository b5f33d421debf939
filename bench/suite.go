package main

import (
	"fmt"
	"io"
	"os"
	"slices"
)

// The contenders' names, by which results are looked up.
const (
	ours        = "tilecast"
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
	each func(frames []*frame, measure func(comparison) error) error
}

// A suite collects what the sections find.
type suite struct {
	*config
	frames   []*frame
	stdout   io.Writer
	progress *progress

	tables  []table
	targets []target
	panels  []panel
}

func (s *suite) add(t table) {
	s.progress.clear()
	s.tables = append(s.tables, t)
	t.writeText(s.stdout)
}

// measure runs an experiment and adds its table.
func (s *suite) measure(e experiment) (*result, error) {
	r, err := s.collect(e)
	if err != nil {
		return nil, err
	}
	s.add(r.table(e.title, e.note))
	return r, nil
}

func (s *suite) collect(e experiment) (*result, error) {
	r := &result{Timings: map[string][]timing{}}
	err := e.each(s.frames, func(m comparison) error {
		s.progress.show(e.name, m.name)
		timings, err := m.measure(s.budget)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		r.Matches = append(r.Matches, m.name)
		for i, c := range m.contenders {
			if !slices.Contains(r.Contenders, c.name) {
				r.Contenders = append(r.Contenders, c.name)
			}
			r.Timings[c.name] = append(r.Timings[c.name], timings[i])
		}
		return nil
	})
	if err == nil && len(r.Matches) == 0 {
		err = skip(fmt.Sprintf("No frame in %s suits %q.", s.dir, e.title))
	}
	return r, err
}

// progress says what is being measured: in place on a terminal, and elsewhere
// with one line for each experiment.
type progress struct {
	w        io.Writer
	terminal bool
	last     string
}

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		p.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return p
}

func (p *progress) show(experiment, step string) {
	switch {
	case p.terminal:
		fmt.Fprintf(p.w, "\r%-78.78s", "measuring "+experiment+": "+step)
	case experiment != p.last:
		fmt.Fprintln(p.w, "measuring", experiment)
	}
	p.last = experiment
}

func (p *progress) clear() {
	if p.terminal {
		fmt.Fprintf(p.w, "\r%78s\r", "")
	}
}
