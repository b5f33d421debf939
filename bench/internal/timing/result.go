package timing

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/bench/internal/report"
)

// A Result holds an experiment's timings. Its fields are exported so that it
// can cross from a child process as JSON.
type Result struct {
	Contenders []string
	Matches    []string
	Timings    map[string][]Summary // by contender, one for each comparison
}

// Has reports whether all these contenders took part.
func (r *Result) Has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return r.Timings[name] == nil })
}

// Speedups returns, for each comparison, how many times as fast name was as peer.
func (r *Result) Speedups(name, peer string) []float64 {
	ratios := make([]float64, len(r.Matches))
	for i := range ratios {
		ratios[i] = r.Timings[name][i].speedOver(r.Timings[peer][i])
	}
	return ratios
}

// Speedup returns the geometric mean of Speedups.
func (r *Result) Speedup(name, peer string) float64 { return Geomean(r.Speedups(name, peer)) }

// Time returns the geometric mean of a contender's medians.
func (r *Result) Time(name string) time.Duration {
	var medians []float64
	for _, t := range r.Timings[name] {
		medians = append(medians, float64(t.Median))
	}
	return time.Duration(Geomean(medians))
}

// Allocs returns a contender's allocations per run in its worst comparison.
func (r *Result) Allocs(name string) int {
	most := -1
	for _, t := range r.Timings[name] {
		most = max(most, t.Allocs)
	}
	return most
}

// Table sets each contender beside the first.
func (r *Result) Table(title, note string) report.Table {
	t := report.Table{Title: title, Note: note, Header: []string{""}}
	for _, name := range r.Matches {
		t.Rows = append(t.Rows, []string{name})
	}
	means, allocs := []string{"geometric mean"}, []string{"most allocations"}
	peer := r.Contenders[0]
	for _, name := range r.Contenders {
		t.Header = append(t.Header, name)
		for i, timing := range r.Timings[name] {
			t.Rows[i] = append(t.Rows[i], fmt.Sprintf("%s ±%.0f%%", report.Duration(timing.Median), 100*timing.Spread))
		}
		means = append(means, report.Duration(r.Time(name)))
		counted := "?"
		if n := r.Allocs(name); n >= 0 {
			counted = strconv.Itoa(n)
		}
		allocs = append(allocs, counted)
		if name == peer {
			continue
		}
		t.Header = append(t.Header, "speed")
		for i, ratio := range r.Speedups(name, peer) {
			t.Rows[i] = append(t.Rows[i], report.Times(ratio))
		}
		means = append(means, report.Times(r.Speedup(name, peer)))
		allocs = append(allocs, "")
	}
	t.Rows = append(t.Rows, means, allocs)
	return t
}
