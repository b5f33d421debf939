package timing

import (
	"fmt"
	"runtime"
	"slices"
	"time"
)

const (
	// These are for each input.
	usualTurn, shortestTurn = 4 * time.Millisecond, time.Millisecond
	// fewestTurns is what it takes to bound a median with 90% confidence.
	fewestTurns = 5
	// A slow contender may take this many times its budget before the turns are cut.
	overtime = 3
	// A pass of this length hardly gains by warm caches.
	longPass = 12 * time.Millisecond
)

// Measure verifies the comparisons, times each contender for at least budget on
// each, and adds the trials and failures to r. In its turn a contender rotates
// through all the inputs, so that it never meets the one that it has just had.
func (r *Result) Measure(budget time.Duration, comparisons ...Comparison) error {
	rotations := r.enter(comparisons)
	turns := int(max(1, min(fewestTurns, budget/shortestTurn), budget/usualTurn))
	length := budget / time.Duration(turns)
	for turn := 0; turn < turns; turn++ {
		for _, c := range rotations {
			start := time.Now()
			if err := c.takeTurn(length); err != nil {
				return err
			}
			if took := time.Since(start) / time.Duration(len(c.entries)); turn == 0 && took > 0 {
				turns = min(turns, max(fewestTurns, int(overtime*budget/took)))
			}
		}
		slices.Reverse(rotations) // a contender can suffer from the one before it
	}
	for _, c := range rotations {
		for _, e := range c.entries {
			e.summary.Allocs = c.allocsPerRun()
		}
	}
	return nil
}

// A rotation is one contender's part in several comparisons.
type rotation struct {
	Contender      // as it is in the first
	entries        []entry
	pass           time.Duration // the time of one pass through the entries, in the latest turn
	passes, allocs int
}

type entry struct {
	input   string
	run     func() (time.Duration, error)
	summary *Summary
}

// enter adds a trial for each comparison that its peer passes.
func (r *Result) enter(comparisons []Comparison) (rotations []*rotation) {
	for _, m := range comparisons {
		for _, c := range m.Contenders {
			if !slices.Contains(r.Contenders, c.Name) {
				r.Contenders = append(r.Contenders, c.Name)
			}
		}
		passed, failures := m.Verify()
		r.Failures = append(r.Failures, failures...)
		if len(passed) == 0 {
			continue
		}
		trial := Trial{Name: m.Name, Group: m.Group, Timings: map[string]*Summary{}}
		for _, c := range passed {
			i := slices.IndexFunc(rotations, func(other *rotation) bool { return other.Name == c.Name })
			if i < 0 {
				i, rotations = len(rotations), append(rotations, &rotation{Contender: c})
			}
			trial.Timings[c.Name] = new(Summary)
			rotations[i].entries = append(rotations[i].entries, entry{m.Name, c.Run, trial.Timings[c.Name]})
		}
		r.Trials = append(r.Trials, trial)
	}
	return rotations
}

// takeTurn notes the mean of each input's runs. Their median would leave out the
// garbage collections, which hit only a few of them.
func (c *rotation) takeTurn(length time.Duration) error {
	totals := make([]time.Duration, len(c.entries))
	// Without a pass that does not count, a contender that fits only one in a
	// turn would always meet cold caches, and a faster one would not.
	if !c.Outside && c.pass < longPass {
		if err := c.runAll(totals); err != nil {
			return err
		}
		clear(totals)
	}

	passes, before := 0, mallocs()
	start := time.Now()
	for ; passes == 0 || time.Since(start) < length*time.Duration(len(c.entries)); passes++ {
		if err := c.runAll(totals); err != nil {
			return err
		}
	}
	c.pass = time.Since(start) / time.Duration(passes)
	allocs := int(mallocs() - before)
	if allocs > 0 {
		// Nobody pays for another's garbage. Collecting after every turn would
		// hand the heap back to the system, and cost allocating peers page faults.
		runtime.GC()
	}
	c.passes, c.allocs = c.passes+passes, c.allocs+allocs
	for i, e := range c.entries {
		e.summary.Turns = append(e.summary.Turns, max(totals[i]/time.Duration(passes), 1)) // a coarse clock can read zero
	}
	return nil
}

func (c *rotation) runAll(totals []time.Duration) error {
	for i, e := range c.entries {
		took, err := e.run()
		if err != nil {
			return fmt.Errorf("%s, having passed, failed on %s: %w", c.Name, e.input, err)
		}
		totals[i] += took
	}
	return nil
}

// allocsPerRun overlooks the runtime's own rare allocations, but not one that a
// single input makes in every pass.
func (c *rotation) allocsPerRun() int {
	if c.Outside {
		return -1
	}
	return (c.allocs/c.passes + len(c.entries) - 1) / len(c.entries)
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
