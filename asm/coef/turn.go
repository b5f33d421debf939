package coef

import (
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// transposed gives, for each place in zigzag order, that of the coefficient
// whose two frequencies are swapped. Both lie on one diagonal.
var transposed = func() (places [64]uint8) {
	var placeOf [64]uint8
	for k := range placeOf {
		placeOf[jfif.Zigzag(k)] = uint8(k)
	}
	for k := range places {
		places[k] = placeOf[jfif.Zigzag(k)%8*8+jfif.Zigzag(k)/8]
	}
	return places
}()

// A blockTurn does to coefficients what a Turn does to their samples. A flip
// negates those of odd frequency along its axis, as their cosines are antisymmetric.
type blockTurn struct {
	// No diagonal is longer than 16 bytes, so each 16 bytes of the result come from
	// the 16 before, at or behind their place. These pick from each, or give zero.
	shuffles [3][128]uint8
	signs    [64]int16
	sources  [64]uint8
}

var blockTurns = func() map[pixels.Turn]*blockTurn {
	turns := map[pixels.Turn]*blockTurn{}
	for orientation := 1; orientation <= 8; orientation++ {
		turns[pixels.Upright(orientation)] = newBlockTurn(pixels.Upright(orientation))
	}
	return turns
}()

func newBlockTurn(turn pixels.Turn) *blockTurn {
	const pickZero = 0x80
	t := new(blockTurn)
	for i := range t.shuffles {
		pixels.Fill(t.shuffles[i][:], pickZero)
	}
	for k := range t.sources {
		t.sources[k], t.signs[k] = uint8(k), 1
		if turn.Transpose {
			t.sources[k] = transposed[k]
		}
		if oddX, oddY := jfif.Zigzag(k)%2 == 1, jfif.Zigzag(k)/8%2 == 1; (turn.FlipX && oddX) != (turn.FlipY && oddY) {
			t.signs[k] = -1
		}
		shuffle, first := &t.shuffles[1+int(t.sources[k])/8-k/8], t.sources[k]%8*2
		shuffle[2*k], shuffle[2*k+1] = first, first+1
	}
	return t
}

func (t *blockTurn) applyGeneric(dst, src *Block) {
	for k := range dst {
		dst[k] = src[t.sources[k]%64] * t.signs[k]
	}
}
