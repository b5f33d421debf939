package scene

import (
	"bytes"
	"testing"
)

// Halfway through the common period, the zoom and both swings are at their far
// ends, where too small a margin would index past the photograph.
func TestMovesWithinThePhotograph(t *testing.T) {
	s, err := New()
	if err != nil {
		t.Fatal(err)
	}
	first := bytes.Clone(s.At(Drift, 0).Y)
	if bytes.Equal(s.At(Drift, 7*11*13/2.0).Y, first) {
		t.Error("the picture stands still")
	}
}

func TestLittleMovesButForScrolling(t *testing.T) {
	s, err := New()
	if err != nil {
		t.Fatal(err)
	}
	changed := func(kind Kind, from, to float64) float64 {
		before, samples := bytes.Clone(s.At(kind, from).Y), 0
		for i, sample := range s.At(kind, to).Y {
			if sample != before[i] {
				samples++
			}
		}
		return float64(samples) / (Width * Height)
	}
	// The glass reaches each side of the picture in these 14 s.
	for at := 0.0; at <= 14; at += 0.5 {
		if share := changed(Still, at, at+0.1); share == 0 || share > 0.08 {
			t.Errorf("at %v s, %.3f of the still scene changes", at, share)
		}
	}
	if resting, scrolling := changed(Page, 1, 2), changed(Page, 5.3, 5.4); resting == 0 || resting > 0.001 || scrolling < 0.05 {
		t.Errorf("%.4f of the page changes at rest, and %.4f as it scrolls", resting, scrolling)
	}
}
