// Package timing times several ways of doing one job, in turns.
package timing

import (
	"fmt"
	"time"
)

// A Contender is one way of doing a job.
type Contender struct {
	Name string
	// Run does the job once and returns the time that counts, which leaves
	// out any preparation.
	Run func() (time.Duration, error)
	// Check, if set, judges the contender's output, once all have run.
	Check func() error
	// Outside marks another process, whose allocations cannot be counted.
	Outside bool
}

// Timed returns a contender all of whose work counts.
func Timed(name string, job func() error) Contender {
	return Contender{Name: name, Run: func() (time.Duration, error) { return Clock(job) }}
}

// Checked returns c with a Check.
func (c Contender) Checked(check func() error) Contender {
	c.Check = check
	return c
}

// Clock returns how long job takes.
func Clock(job func() error) (time.Duration, error) {
	start := time.Now()
	err := job()
	return time.Since(start), err
}

// A Comparison gives several contenders the same input. The first is the peer,
// with which the others are compared.
type Comparison struct {
	Name       string // of the input
	Group      string // the table's row, if that sums up several inputs
	Contenders []Contender
}

// A Failure says why a contender was not timed on an input.
type Failure struct {
	Input, Contender, Reason string
	// Wrong says that the contender did not refuse, but panicked or failed its check.
	Wrong bool
}

// Verify runs each contender, which also warms it up, and checks its output.
// It returns those that passed, which is none if the peer failed.
func (m Comparison) Verify() (passed []Contender, failures []Failure) {
	failed := make([]bool, len(m.Contenders))
	try := func(i int, wrong bool, step func() error) {
		fail := func(reason string, wrong bool) {
			failed[i], failures = true, append(failures, Failure{m.Name, m.Contenders[i].Name, reason, wrong})
		}
		defer func() {
			if cause := recover(); cause != nil {
				fail(fmt.Sprint("panic: ", cause), true)
			}
		}()
		if err := step(); err != nil {
			fail(err.Error(), wrong)
		}
	}
	for i, c := range m.Contenders {
		try(i, false, func() error {
			_, err := c.Run()
			return err
		})
	}
	for i, c := range m.Contenders {
		if !failed[0] && !failed[i] && c.Check != nil {
			try(i, true, c.Check)
		}
		if !failed[0] && !failed[i] {
			passed = append(passed, c)
		}
	}
	return passed, failures
}
