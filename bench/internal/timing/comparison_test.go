package timing

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func trial(group string, ours, peer []time.Duration) Trial {
	return Trial{Name: group + " file", Group: group, Timings: map[string]*Summary{"ours": {Turns: ours}, "peer": {Turns: peer}}}
}

func turns(times ...time.Duration) []time.Duration { return times }

func TestSpeedPairsTurnsAndIsAGeometricMean(t *testing.T) {
	// In a, the machine slows down between the contenders' second turns.
	r := Result{Trials: []Trial{trial("a", turns(10, 30, 30), turns(20, 20, 60)), trial("b", turns(100, 100, 100), turns(800, 800, 800))}}
	if mean, worst := r.Speed("ours", "peer").Median, r.WorstSpeed("ours", "peer").Median; math.Abs(mean-4) > 1e-9 || math.Abs(worst-2) > 1e-9 {
		t.Errorf("got %v and %v, want 4 and 2", mean, worst)
	}
}

func TestNoFigureWhereTurnsDisagree(t *testing.T) {
	for want, peer := range map[string][]time.Duration{
		"2.00x ±5%":                turns(200, 190, 210, 200, 205),
		"unclear (1.00x to 3.00x)": turns(200, 100, 300, 200, 205),
		"2.00x ±1%":                turns(200, 100, 300, 200, 202, 198, 200, 200), // now outliers can be told
		"unclear":                  turns(200, 200, 200, 200),
	} {
		r := Result{Trials: []Trial{trial("", slices.Repeat(turns(100), len(peer)), peer)}}
		if got := r.Speed("ours", "peer").String(); got != want {
			t.Errorf("%v: got %s, want %s", peer, got, want)
		}
	}
}

func TestBoundsHoldTheMedianNineTimesInTen(t *testing.T) {
	for n := fewestTurns; n <= 200; n++ {
		var ours, peer Summary
		for i := range n {
			ours.Turns, peer.Turns = append(ours.Turns, 1), append(peer.Turns, time.Duration(i+1))
		}
		low := speedIn([]Trial{trial("", ours.Turns, peer.Turns)}, "ours", "peer").Low
		// The lower bound is too high if fewer turns than its rank fall below the median.
		var miss float64
		for below, p := 0, math.Pow(0.5, float64(n)); below < int(math.Round(low)); below++ {
			miss, p = miss+p, p*float64(n-below)/float64(below+1)
		}
		if 2*miss > 0.101 || 2*miss < 0.005 {
			t.Errorf("the bounds of %d turns miss with probability %.3f", n, 2*miss)
		}
	}
}

var garbage []byte

func TestContendersTakeTurnsAndRotate(t *testing.T) {
	var runs []string
	fake := func(name, input string, took time.Duration, allocations int) Contender {
		label := name + input
		return Contender{Name: name, Run: func() (time.Duration, error) {
			runs = append(runs, label)
			for range allocations {
				garbage = make([]byte, 64)
			}
			time.Sleep(10 * time.Microsecond)
			return took, nil
		}}
	}
	var r Result
	err := r.Measure(3*shortestTurn,
		Comparison{Name: "1", Contenders: []Contender{fake("a", "1", 10, 0), fake("b", "1", 20, 0)}},
		Comparison{Name: "2", Contenders: []Contender{fake("a", "2", 30, 0), fake("b", "2", 40, 1000)}})
	// Once to verify, and then there, back and there again, always through both inputs.
	if got := strings.Join(runs, ""); err != nil || !regexp.MustCompile(`^a1b1a2b2((a1a2)+(b1b2)+){2}$`).MatchString(got) {
		t.Errorf("the runs were %s: %v", got, err)
	}
	if got := r.Trials[1].Timings["a"].Turns; !slices.Equal(got, turns(30, 30, 30)) || r.Allocs("a") > 250 || r.Allocs("b") < 500 {
		t.Errorf("the times are %v, and the allocations %d and %d", got, r.Allocs("a"), r.Allocs("b"))
	}
}

func TestAFailureCostsOnlyItsOwnFigure(t *testing.T) {
	// Each letter is a contender that is good, refuses, is wrong or panics.
	comparison := func(habits string) Comparison {
		m := Comparison{Name: habits, Group: "all"}
		for i, habit := range habits {
			m.Contenders = append(m.Contenders, Contender{
				Name: []string{"peer", "ours"}[i],
				Run: func() (time.Duration, error) {
					if habit == 'p' {
						panic("oh")
					}
					return time.Duration(2-i) * time.Millisecond, map[rune]error{'r': errors.New("no")}[habit]
				},
				Check: func() error { return map[rune]error{'w': errors.New("differs")}[habit] },
			})
		}
		return m
	}
	var r Result
	if err := r.Measure(fewestTurns*shortestTurn, comparison("gg"), comparison("gr"), comparison("gw"), comparison("gp"), comparison("rw"), comparison("rr")); err != nil {
		t.Fatal(err)
	}
	const failures = "[{gr ours no false} {gw ours differs true} {gp ours panic: oh true} {rw peer no false} {rr peer no false} {rr ours no false}]"
	if got := fmt.Sprint(r.Failures); got != failures {
		t.Errorf("the failures are %s", got)
	}
	rows := Layout{EachInput: true}.Table(&r).Rows
	if got := fmt.Sprintf("%q", rows[:3]); got != `[["all" "4" "2.00 ms" "1.00 ms, 2.00x ±0%, on 1 of 4"] ["- gg" "1" "2.00 ms" "1.00 ms, 2.00x ±0%"] ["- gr" "1" "2.00 ms" "–"]]` {
		t.Errorf("the rows are %s", got)
	}
}
