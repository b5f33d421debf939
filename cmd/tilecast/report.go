package main

import (
	"fmt"
	"io"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
)

// A report is text for stdout: headings, each with labelled rows under it.
type report struct{ text []byte }

func (r *report) heading(format string, args ...any) {
	if len(r.text) > 0 {
		r.text = append(r.text, '\n')
	}
	r.text = fmt.Appendln(r.text, console.Clean(fmt.Sprintf(format, args...)))
}

// row adds nothing if the value is empty.
func (r *report) row(label, value string) {
	if value != "" {
		r.text = fmt.Appendf(r.text, "  %-13s%s\n", label, console.Clean(value))
	}
}

func (r *report) rowf(label, format string, args ...any) { r.row(label, fmt.Sprintf(format, args...)) }

func (r *report) writeTo(w io.Writer) error {
	_, err := w.Write(r.text)
	return err
}
