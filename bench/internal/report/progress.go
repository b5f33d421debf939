package report

import (
	"fmt"
	"io"
	"os"
)

// Progress says what is being measured: in place on a terminal, and elsewhere
// with one line for each experiment.
type Progress struct {
	w        io.Writer
	terminal bool
	last     string
}

// NewProgress returns a Progress that writes to w.
func NewProgress(w io.Writer) *Progress {
	p := &Progress{w: w}
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		p.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return p
}

// Show names the step that begins.
func (p *Progress) Show(experiment, step string) {
	switch {
	case p.terminal:
		fmt.Fprintf(p.w, "\r%-78.78s", "measuring "+experiment+": "+step)
	case experiment != p.last:
		fmt.Fprintln(p.w, "measuring", experiment)
	}
	p.last = experiment
}

// Clear empties a terminal's line, for other output.
func (p *Progress) Clear() {
	if p.terminal {
		fmt.Fprintf(p.w, "\r%78s\r", "")
	}
}
