package placement

import "github.com/tilecast/tilecast/internal/marker"

// solve narrows the bounds of every run, and reports whether the facts agree.
// No interval is beyond last, and reachesEnd says that the runs reach it.
// Without useNames, the runs lose the indexes that packets gave them.
func solve(runs []unplacedRun, last int, reachesEnd, useNames bool) bool {
	for i := range runs {
		r, isLast := &runs[i], i == len(runs)-1
		r.low, r.high = 0, last-r.restarts
		if isLast && r.endsWithRestart {
			r.high++
		}
		if isLast && reachesEnd {
			r.low = max(r.high, 0)
		}
		if !useNames {
			r.named = -1
		} else if r.named >= 0 {
			r.narrow(r.named, r.named)
		}
	}
	if !narrowForward(runs) {
		return false
	}
	narrowBackward(runs)
	return narrowForward(runs)
}

// narrowForward bounds each run by those before it, and reports whether each has an index left.
func narrowForward(runs []unplacedRun) bool {
	low, high := 0, 0
	for i := range runs {
		r := &runs[i]
		if !r.narrow(low+r.minHidden(), high+r.maxHidden) {
			return false
		}
		low, high = r.low+r.restarts, r.high+r.restarts
	}
	return true
}

// narrowBackward bounds each run by those behind it.
func narrowBackward(runs []unplacedRun) {
	for i := len(runs) - 1; i > 0; i-- {
		r, next := &runs[i-1], &runs[i]
		r.narrow(next.low-next.maxHidden-r.restarts, next.high-next.minHidden()-r.restarts)
	}
}

// minHidden returns the fewest markers that the gap before r can hide: an
// interval that began before the gap cannot open behind it.
func (r *unplacedRun) minHidden() int {
	if r.followsCut && r.opensInterval && r.named >= 0 {
		return 1
	}
	return 0
}

// narrow tightens the bounds, and reports whether any index is left.
func (r *unplacedRun) narrow(low, high int) bool {
	r.low, r.high = max(r.low, low), min(r.high, high)
	if r.firstRestart >= 0 && r.firstRestart < len(r.data) { // RSTm ends an interval whose index is m modulo 8
		m := int(r.data[r.firstRestart+1] - marker.RST0)
		r.low += (m - r.low) & 7
		r.high -= (r.high - m) & 7
	}
	return r.low <= r.high
}
