package stream

import (
	"math"
	"testing"
)

func TestPowerAgreesWithMathPow(t *testing.T) {
	for _, x := range []float64{0, 1e-9, 1 / math.E, 0.99, 1, 1.3, 4e9, math.Inf(1)} {
		for _, y := range []float64{0, 1.0 / 22500, sizeExponent, -1 / sizeExponent, areaExponent, 1, 8, 95443.7} {
			got, want := power(x, y), math.Pow(x, y)
			if near := got == want || math.Abs(got/want-1) < 1e-12; !near {
				t.Errorf("power(%v, %v) = %v, want %v", x, y, got, want)
			}
		}
	}
}
