package main

import (
	"slices"
	"strconv"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

// A target is a figure that the project holds itself to, and what was measured.
type target struct {
	what, want, got string
	met             bool
}

func (s *suite) atLeast(what string, want, got float64, format func(float64) string) {
	s.targets = append(s.targets, target{what, "≥ " + format(want), format(got), got >= want})
}

func (s *suite) atMost(what string, want, got float64, format func(float64) string) {
	s.targets = append(s.targets, target{what, "≤ " + format(want), format(got), got <= want})
}

// fasterOnAverage sets a target for name's speed over peer's, if both took part.
func (s *suite) fasterOnAverage(what string, want float64, r *timing.Result, name, peer string) {
	if r.Has(name, peer) {
		s.atLeast(what+", against "+peer, want, r.Speedup(name, peer), report.Times)
	}
}

// fasterAlways is like fasterOnAverage, for the worst comparison.
func (s *suite) fasterAlways(what string, want float64, r *timing.Result, name, peer string) {
	if r.Has(name, peer) {
		s.atLeast(what+", worst case, against "+peer, want, slices.Min(r.Speedups(name, peer)), report.Times)
	}
}

func (s *suite) noAllocations(what string, r *timing.Result, names ...string) {
	var most int
	for _, name := range names {
		most = max(most, r.Allocs(name))
	}
	s.targets = append(s.targets, target{what + ", allocations per frame", "0", strconv.Itoa(most), most == 0})
}

func (s *suite) targetTable() report.Table {
	t := report.Table{Title: "Targets", Header: []string{"", "target", "measured", "met"}}
	for _, target := range s.targets {
		met := "NO"
		if target.met {
			met = "yes"
		}
		t.Rows = append(t.Rows, []string{target.what, target.want, target.got, met})
	}
	return t
}
