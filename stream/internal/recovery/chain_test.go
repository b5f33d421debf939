package recovery

import (
	"slices"
	"testing"
)

// Between two certain runs that give no outline, no gap has any odds.
func TestChainWithoutEvidenceFindsAllPlacesAlike(t *testing.T) {
	c := chain{
		states: 4, gaps: []gap{{otherwise: 1}, {otherwise: 1}},
		odds: [][]float32{{1, 1, 1, 1}}, result: [][]float32{make([]float32, 4)},
	}
	c.solve(100)
	if want := []float32{0.25, 0.25, 0.25, 0.25}; !slices.Equal(c.result[0], want) {
		t.Errorf("the probabilities are %v, want %v", c.result[0], want)
	}
}
