package main

import (
	"slices"
	"strconv"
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
func (s *suite) fasterOnAverage(what string, want float64, r *result, name, peer string) {
	if r.has(name, peer) {
		s.atLeast(what+", against "+peer, want, r.speedup(name, peer), times)
	}
}

// fasterAlways is like fasterOnAverage, for the worst comparison.
func (s *suite) fasterAlways(what string, want float64, r *result, name, peer string) {
	if r.has(name, peer) {
		s.atLeast(what+", worst case, against "+peer, want, slices.Min(r.speedups(name, peer)), times)
	}
}

func (s *suite) noAllocations(what string, r *result, names ...string) {
	var most int
	for _, name := range names {
		most = max(most, r.allocs(name))
	}
	s.targets = append(s.targets, target{what + ", allocations per frame", "0", strconv.Itoa(most), most == 0})
}

func (s *suite) targetTable() table {
	t := table{title: "Targets", header: []string{"", "target", "measured", "met"}}
	for _, target := range s.targets {
		met := "NO"
		if target.met {
			met = "yes"
		}
		t.rows = append(t.rows, []string{target.what, target.want, target.got, met})
	}
	return t
}
