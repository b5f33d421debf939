package main

import (
	"strconv"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

// A target is a figure that the project holds itself to, and what was measured.
type target struct{ what, want, got, verdict string }

// verdict is unclear unless the best and the worst that the figure may be agree.
func verdict(metAtWorst, metAtBest bool) string {
	switch {
	case metAtWorst:
		return "yes"
	case metAtBest:
		return "unclear"
	}
	return "NO"
}

func (s *suite) atLeast(what string, want, got float64, format func(float64) string) {
	s.targets = append(s.targets, target{what, "≥ " + format(want), format(got), verdict(got >= want, false)})
}

func (s *suite) atMost(what string, want, got float64, format func(float64) string) {
	s.targets = append(s.targets, target{what, "≤ " + format(want), format(got), verdict(got <= want, false)})
}

// A summary is Speed or WorstSpeed of a timing.Result.
type summary func(r *timing.Result, name, peer string) timing.Speed

var onAverage, always summary = (*timing.Result).Speed, (*timing.Result).WorstSpeed

// faster sets a target for name's speed over peer's, if there is one and they met.
func (s *suite) faster(what string, want float64, sum summary, r *timing.Result, name, peer string) {
	if want > 0 && r.Has(name, peer) {
		got := sum(r, name, peer)
		s.targets = append(s.targets, target{what + ", against " + peer, "≥ " + report.Times(want), got.String(), verdict(got.Low >= want, got.High >= want)})
	}
}

// takesAtMost is like faster, for name's time as a multiple of peer's.
func (s *suite) takesAtMost(what string, want float64, sum summary, r *timing.Result, name, peer string) {
	if r.Has(name, peer) {
		got := sum(r, name, peer).Inverse()
		s.targets = append(s.targets, target{what, "≤ " + report.Times(want), got.String(), verdict(got.High <= want, got.Low <= want)})
	}
}

func (s *suite) noAllocations(what string, r *timing.Result, names ...string) {
	var most int
	for _, name := range names {
		most = max(most, r.Allocs(name))
	}
	s.targets = append(s.targets, target{what + ", allocations per frame", "0", strconv.Itoa(most), verdict(most == 0, false)})
}

func (s *suite) targetTable() report.Table {
	t := report.Table{Title: "Targets", Header: []string{"", "target", "measured", "met"}}
	for _, target := range s.targets {
		t.Rows = append(t.Rows, []string{target.what, target.want, target.got, target.verdict})
	}
	return t
}
