package jfif

import (
	"math"
	"testing"
)

func TestCompactTableFollowsItsFormula(t *testing.T) {
	for k, step := range CompactTable(50) {
		u, v := float64(Zigzag(k)%8), float64(Zigzag(k)/8)
		if want := math.Round(14 * (1 + 0.4*math.Hypot(u, v))); float64(step) != want {
			t.Errorf("step %d is %d, want %v", k, step, want)
		}
	}
	if coarse, fine := CompactTable(25), CompactTable(101); coarse[0] != 28 || fine[63] != 1 {
		t.Errorf("the steps scale to %d and %d", coarse[0], fine[63])
	}
}
