package main

import (
	"fmt"
	"slices"
	"strconv"
	"time"
)

// A result holds an experiment's timings. Its fields are exported so that it
// can cross from a child process as JSON.
type result struct {
	Contenders []string
	Matches    []string
	Timings    map[string][]timing // by contender, one for each comparison
}

// has reports whether all these contenders took part.
func (r *result) has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return r.Timings[name] == nil })
}

// speedups returns, for each comparison, how many times as fast name was as peer.
func (r *result) speedups(name, peer string) []float64 {
	ratios := make([]float64, len(r.Matches))
	for i := range ratios {
		ratios[i] = r.Timings[name][i].speedOver(r.Timings[peer][i])
	}
	return ratios
}

func (r *result) speedup(name, peer string) float64 { return geomean(r.speedups(name, peer)) }

// time returns the geometric mean of a contender's medians.
func (r *result) time(name string) time.Duration {
	var medians []float64
	for _, t := range r.Timings[name] {
		medians = append(medians, float64(t.Median))
	}
	return time.Duration(geomean(medians))
}

// allocs returns a contender's allocations per run in its worst comparison.
func (r *result) allocs(name string) int {
	most := -1
	for _, t := range r.Timings[name] {
		most = max(most, t.Allocs)
	}
	return most
}

func (r *result) table(title, note string) table {
	t := table{title: title, note: note, header: []string{""}}
	for _, name := range r.Matches {
		t.rows = append(t.rows, []string{name})
	}
	means, allocs := []string{"geometric mean"}, []string{"most allocations"}
	peer := r.Contenders[0]
	for _, name := range r.Contenders {
		t.header = append(t.header, name)
		for i, timing := range r.Timings[name] {
			t.rows[i] = append(t.rows[i], fmt.Sprintf("%s ±%.0f%%", duration(timing.Median), 100*timing.Spread))
		}
		means = append(means, duration(r.time(name)))
		counted := "?"
		if n := r.allocs(name); n >= 0 {
			counted = strconv.Itoa(n)
		}
		allocs = append(allocs, counted)
		if name == peer {
			continue
		}
		t.header = append(t.header, "speed")
		for i, ratio := range r.speedups(name, peer) {
			t.rows[i] = append(t.rows[i], times(ratio))
		}
		means = append(means, times(r.speedup(name, peer)))
		allocs = append(allocs, "")
	}
	t.rows = append(t.rows, means, allocs)
	return t
}

// duration formats d with three significant digits.
func duration(d time.Duration) string {
	value, unit := float64(d)/1e3, "µs"
	if value >= 999.5 {
		value, unit = value/1e3, "ms"
	}
	decimals := 0
	if value < 9.995 {
		decimals = 2
	} else if value < 99.95 {
		decimals = 1
	}
	return fmt.Sprintf("%.*f %s", decimals, value, unit)
}

func times(ratio float64) string { return fmt.Sprintf("%.2fx", ratio) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
