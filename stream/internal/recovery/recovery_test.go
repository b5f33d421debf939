package recovery

import (
	"slices"
	"testing"
)

func TestOverlappingEstimatesAreDropped(t *testing.T) {
	exact := func(from, to int) piece { return piece{Tiles: Tiles{from, to}, painted: true} }
	estimate := func(from, to int) piece { return piece{Tiles: Tiles{from, to}} }
	for name, c := range map[string]struct{ pieces, want []piece }{
		"touching, out of order":  {[]piece{estimate(9, 12), exact(0, 5), estimate(5, 9)}, []piece{exact(0, 5), estimate(5, 9), estimate(9, 12)}},
		"starting in exact tiles": {[]piece{exact(0, 5), estimate(4, 9)}, []piece{exact(0, 5)}},
		"ending in exact tiles":   {[]piece{estimate(0, 5), exact(4, 9), estimate(9, 12)}, []piece{exact(4, 9), estimate(9, 12)}},
		"two estimates":           {[]piece{estimate(0, 5), estimate(4, 9)}, []piece{estimate(0, 5)}},
		"two exact pieces":        {[]piece{exact(0, 5), exact(3, 9), estimate(8, 12)}, []piece{exact(0, 9)}},
	} {
		p := Painter{pieces: c.pieces}
		p.dropOverlaps()
		if !slices.EqualFunc(p.pieces, c.want, func(a, b piece) bool { return a.Tiles == b.Tiles && a.painted == b.painted }) {
			t.Errorf("%s: got %v, want %v", name, p.pieces, c.want)
		}
	}
}
