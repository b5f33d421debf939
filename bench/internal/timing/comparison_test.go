package timing

import (
	"math"
	"slices"
	"testing"
	"time"
)

func TestSummarize(t *testing.T) {
	got := summarize([]time.Duration{1000, 90, 100, 110, 80})
	if got.Median != 100 || got.Spread != 0.1 {
		t.Errorf("got %+v, want 100 ±10%%", got)
	}
}

func TestSpeedupPairsTurnsAndIsAGeometricMean(t *testing.T) {
	// In comparison a, the machine slows down between the contenders' second turns.
	r := Result{Matches: []string{"a", "b"}, Timings: map[string][]Summary{
		"ours": {{Turns: []time.Duration{10, 30, 30}}, {Turns: []time.Duration{100}}},
		"peer": {{Turns: []time.Duration{20, 20, 60}}, {Turns: []time.Duration{800}}},
	}}
	if got := r.Speedup("ours", "peer"); math.Abs(got-4) > 1e-9 {
		t.Errorf("got %v, want 4", got)
	}
}

var garbage []byte

func TestContendersTakeTurns(t *testing.T) {
	var order []byte
	fake := func(name byte, allocations int) Contender {
		return Contender{Run: func() (time.Duration, error) {
			order = append(order, name)
			for range allocations {
				garbage = make([]byte, 64)
			}
			return time.Duration(name), nil
		}}
	}
	timings, err := Comparison{Contenders: []Contender{fake('a', 0), fake('b', 1000), fake('c', 0)}, Check: func() error { return nil }}.Measure(0)
	if err != nil {
		t.Fatal(err)
	}
	// Once to verify, and then there, back and there again.
	if got, want := string(slices.Compact(order)), "abc"+"abc"+"ba"+"bc"; got != want {
		t.Errorf("the turns were %s, not %s", got, want)
	}
	if a, b := timings[0], timings[1]; a.Median != 'a' || b.Median != 'b' || a.Allocs > 500 || b.Allocs < 1000 {
		t.Errorf("the timings are %+v", timings)
	}
}
