package timing

import (
	"math"
	"slices"
	"time"
)

// A Result holds an experiment's timings. Its fields are exported so that it
// can cross from a child process as JSON.
type Result struct {
	Tier       string   // the name of its CPU tier, if that is not the machine's best
	Contenders []string // the peer first
	Trials     []Trial
	Failures   []Failure
}

// A Trial is a comparison that has been timed.
type Trial struct {
	Name, Group string
	Timings     map[string]*Summary // of the contenders that passed
}

// A Summary is what one contender did in one trial.
type Summary struct {
	Turns  []time.Duration // each turn's time per run
	Allocs int             // per run; -1 if not counted
}

// Only returns the part of r with the trials that keep accepts.
func (r *Result) Only(keep func(Trial) bool) *Result {
	part := *r
	part.Trials = slices.DeleteFunc(slices.Clone(r.Trials), func(t Trial) bool { return !keep(t) })
	return &part
}

// Group returns the part of r that is in a group.
func (r *Result) Group(name string) *Result {
	return r.Only(func(t Trial) bool { return t.Group == name })
}

// with returns the trials that all these contenders passed.
func (r *Result) with(names ...string) []Trial {
	return r.Only(func(t Trial) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return t.Timings[name] == nil })
	}).Trials
}

// Has reports whether these contenders met in a trial.
func (r *Result) Has(names ...string) bool { return len(r.with(names...)) > 0 }

// Speed returns name's speed over peer's, in all the trials. They must have met.
func (r *Result) Speed(name, peer string) Speed { return speedIn(r.with(name, peer), name, peer) }

// WorstSpeed is like Speed, for name's worst trial.
func (r *Result) WorstSpeed(name, peer string) Speed {
	worst := Speed{math.Inf(1), math.Inf(1), math.Inf(1)}
	for _, t := range r.with(name, peer) {
		s := speedIn([]Trial{t}, name, peer)
		worst = Speed{min(worst.Low, s.Low), min(worst.Median, s.Median), min(worst.High, s.High)}
	}
	return worst
}

// Time returns the geometric mean of a contender's medians.
func (r *Result) Time(name string) time.Duration {
	var medians []float64
	for _, t := range r.with(name) {
		turns := slices.Sorted(slices.Values(t.Timings[name].Turns))
		medians = append(medians, float64(turns[len(turns)/2]))
	}
	return time.Duration(Geomean(medians))
}

// Allocs returns a contender's allocations per run in its worst trial, or -1.
func (r *Result) Allocs(name string) int {
	most := -1
	for _, t := range r.with(name) {
		most = max(most, t.Timings[name].Allocs)
	}
	return most
}
