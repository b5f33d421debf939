// Package console writes messages and a live status line to a terminal or log.
package console

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"golang.org/x/term"
)

const (
	maxWarnings = 20              // different ones; a stream can provoke any number
	logInterval = 5 * time.Second // between status lines that cannot overwrite each other
	statusWidth = 79
)

// A Console is safe for concurrent use. Control characters in what it is given
// do not reach the terminal. It ignores write errors, having nowhere to report them.
type Console struct {
	mu       sync.Mutex
	out      io.Writer
	terminal bool
	shown    int // the width of the status line on the terminal
	logged   time.Time
	warned   map[string]bool
}

// New returns a Console that writes to out.
func New(out io.Writer) *Console {
	return &Console{out: out, terminal: IsTerminal(out), warned: map[string]bool{}}
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Printf writes one line.
func (c *Console) Printf(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.println(fmt.Sprintf(format, args...))
}

// Warnf writes one line, unless it was written before or there have been many.
func (c *Console) Warnf(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := fmt.Sprintf(format, args...)
	if c.warned[text] || len(c.warned) == maxWarnings {
		return
	}
	c.warned[text] = true
	c.println(text)
	if len(c.warned) == maxWarnings {
		c.println("further warnings are not shown")
	}
}

// Status replaces the status line. A log gets only one every few seconds.
func (c *Console) Status(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.terminal {
		text = fmt.Sprintf("%-*.*s", c.shown, statusWidth, Clean(text))
		fmt.Fprint(c.out, "\r", text)
		c.shown = len(text)
	} else if time.Since(c.logged) >= logInterval {
		c.logged = time.Now()
		c.println(text)
	}
}

// ClearStatus takes the status line off the terminal.
func (c *Console) ClearStatus() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clearStatus()
}

func (c *Console) clearStatus() {
	if c.shown > 0 {
		fmt.Fprintf(c.out, "\r%*s\r", c.shown, "")
		c.shown = 0
	}
}

func (c *Console) println(text string) {
	c.clearStatus()
	fmt.Fprintln(c.out, Clean(text))
}

// Clean replaces what a terminal would act on instead of showing.
func Clean(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
