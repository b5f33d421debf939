package timing

import (
	"fmt"
	"math"
	"slices"

	"github.com/tilecast/tilecast/bench/internal/report"
)

// A Speed says how many times as fast one contender was as another. The true
// median lies from Low to High with at least 90% confidence.
type Speed struct{ Low, Median, High float64 }

// widestSpread is the most that a speed's bounds may be off, for it to be stated.
const widestSpread = 0.15

// speedIn compares turn with turn, which cancels the swings of a shared machine.
// A turn's ratio is the geometric mean over the trials.
func speedIn(trials []Trial, name, peer string) Speed {
	n := math.MaxInt
	for _, t := range trials {
		n = min(n, len(t.Timings[name].Turns))
	}
	ratios, each := make([]float64, n), make([]float64, len(trials))
	for turn := range ratios {
		for i, t := range trials {
			each[i] = float64(t.Timings[peer].Turns[turn]) / float64(t.Timings[name].Turns[turn])
		}
		ratios[turn] = Geomean(each)
	}
	slices.Sort(ratios)
	s := Speed{0, (ratios[n/2] + ratios[(n-1)/2]) / 2, math.Inf(1)}
	if n >= fewestTurns { // the sign test's interval, which assumes no distribution
		k := int((float64(n) - 1.645*math.Sqrt(float64(n)) - 1) / 2)
		s.Low, s.High = ratios[k], ratios[n-1-k]
	}
	return s
}

// Inverse returns the other contender's speed, which is this one's share of its time.
func (s Speed) Inverse() Speed { return Speed{1 / s.High, 1 / s.Median, 1 / s.Low} }

func (s Speed) spread() float64 { return (s.High - s.Low) / 2 / s.Median }

// Clear reports whether the turns agree well enough for one figure.
func (s Speed) Clear() bool { return s.spread() <= widestSpread }

// Format gives the median with its spread, or only the bounds if it is not clear.
func (s Speed) Format(format func(float64) string) string {
	switch {
	case s.Clear():
		return fmt.Sprintf("%s ±%.0f%%", format(s.Median), 100*s.spread())
	case s.Low == 0:
		return "unclear"
	}
	return fmt.Sprintf("unclear (%s to %s)", format(s.Low), format(s.High))
}

func (s Speed) String() string { return s.Format(report.Times) }

// Geomean returns the geometric mean.
func Geomean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}
