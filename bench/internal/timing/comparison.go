// Package timing times several ways of doing one job, in turns.
package timing

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"
)

// A Contender is one way of doing a job.
type Contender struct {
	Name string
	// Run does the job once and returns the time that counts, which leaves
	// out any preparation.
	Run func() (time.Duration, error)
	// Outside marks another process, whose allocations cannot be counted.
	Outside bool
}

// Timed returns a contender all of whose work counts.
func Timed(name string, job func() error) Contender {
	return Contender{Name: name, Run: func() (time.Duration, error) { return Clock(job) }}
}

// Clock returns how long job takes.
func Clock(job func() error) (time.Duration, error) {
	start := time.Now()
	err := job()
	return time.Since(start), err
}

// A Comparison gives several contenders the same job.
type Comparison struct {
	Name       string
	Contenders []Contender
	// Check compares what the contenders produced in their last run.
	Check func() error
}

// Verify runs each contender, which also warms it up, and compares the results.
func (m Comparison) Verify() error {
	for _, c := range m.Contenders {
		if _, err := c.Run(); err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	return m.Check()
}

// A Summary sums up one contender's turns in one comparison.
type Summary struct {
	Median time.Duration
	Spread float64         // half the interquartile range, as a share of the median
	Allocs int             // per run, rounded down; -1 if not counted
	Turns  []time.Duration // each turn's time per run
}

// speedOver returns how many times as fast t was as peer. It compares turn with
// turn, which cancels the swings in speed of a shared machine.
func (t Summary) speedOver(peer Summary) float64 {
	ratios := make([]float64, len(t.Turns))
	for i := range ratios {
		ratios[i] = float64(peer.Turns[i]) / float64(t.Turns[i])
	}
	slices.Sort(ratios)
	return (ratios[len(ratios)/2] + ratios[(len(ratios)-1)/2]) / 2
}

const (
	turnLength  = 4 * time.Millisecond
	fewestTurns = 3
	// A run of this length hardly gains by warm caches.
	longRun = 12 * time.Millisecond
)

// TurnsIn returns how many turns a contender takes in its budget of time.
func TurnsIn(budget time.Duration) int { return max(fewestTurns, int(budget/turnLength)) }

// Measure verifies the comparison and then times each contender for at least budget.
func (m Comparison) Measure(budget time.Duration) ([]Summary, error) {
	if err := m.Verify(); err != nil {
		return nil, err
	}
	turns := TurnsIn(budget)
	if slices.ContainsFunc(m.Contenders, func(c Contender) bool { return c.Outside }) {
		turns = min(turns, 5) // starting a program takes many turns' time
	}
	records := make([]record, len(m.Contenders))
	for turn := range turns {
		// The order alternates, as a contender can suffer from the one before it.
		order := slices.All(m.Contenders)
		if turn%2 == 1 {
			order = slices.Backward(m.Contenders)
		}
		for i, c := range order {
			if err := records[i].addTurn(c, budget/time.Duration(turns)); err != nil {
				return nil, fmt.Errorf("%s: %w", c.Name, err)
			}
		}
	}
	timings := make([]Summary, len(records))
	for i, r := range records {
		timings[i] = summarize(r.turns)
		timings[i].Allocs = r.allocs / r.runs
		if m.Contenders[i].Outside {
			timings[i].Allocs = -1
		}
	}
	return timings, nil
}

// A record is what a contender has done so far in a comparison.
type record struct {
	turns        []time.Duration
	runs, allocs int
}

// addTurn notes the mean of a turn's runs. Their median would leave out the
// garbage collections, which hit only a few of them.
func (r *record) addTurn(c Contender, length time.Duration) error {
	// Without a run that does not count, a contender that fits only one run in
	// a turn would always meet cold caches, and a faster one would not.
	if !c.Outside && (r.runs == 0 || r.turns[len(r.turns)-1] < longRun) {
		if _, err := c.Run(); err != nil {
			return err
		}
	}

	var total time.Duration
	runs, before := 0, mallocs()
	for start := time.Now(); runs == 0 || time.Since(start) < length; runs++ {
		d, err := c.Run()
		if err != nil {
			return err
		}
		total += d
	}
	allocs := int(mallocs() - before)
	if allocs > 0 {
		// Nobody pays for another's garbage. Collecting after every turn would
		// hand the heap back to the system, and cost allocating peers page faults.
		runtime.GC()
	}
	r.runs, r.allocs = r.runs+runs, r.allocs+allocs
	r.turns = append(r.turns, max(total/time.Duration(runs), 1)) // a coarse clock can read zero
	return nil
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func summarize(turns []time.Duration) Summary {
	sorted, n := slices.Sorted(slices.Values(turns)), len(turns)
	median := sorted[n/2]
	return Summary{Median: median, Spread: float64(sorted[3*n/4]-sorted[n/4]) / 2 / float64(median), Turns: turns}
}

// Geomean returns the geometric mean.
func Geomean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}
