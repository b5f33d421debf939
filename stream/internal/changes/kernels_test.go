package changes

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
)

// randomTile fills a tile with coefficients that 8-bit samples can have: a
// block's squares add up to no more than 2048².
func randomTile(random *rand.Rand, memory []byte) []int16 {
	coefs := kerneltest.View[int16](memory)
	for block := range slices.Chunk(coefs, 64) {
		clear(block)
		limit := 1 << random.IntN(12)
		for range min(64, 1<<22/(limit*limit)) {
			block[random.IntN(64)] = int16(random.IntN(2*limit) - limit)
		}
	}
	return coefs
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		random, k := rand.New(rand.NewPCG(1, 2)), kernelsOf(tier)
		z := &kerneltest.View[quantizer](buffer(3, int(unsafe.Sizeof(quantizer{}))))[0]
		got := &kerneltest.View[quantizedTile](buffer(4, int(unsafe.Sizeof(quantizedTile{}))))[0]
		for round := range 8 * (MaxQ + 1) {
			*z = quantizers()[round/8]
			size := 128 * (4 + round%2*2)
			source, held, next := randomTile(random, buffer(0, size)), randomTile(random, buffer(1, size)), randomTile(random, buffer(2, size))

			wantChange, wantError := updateGeneric(slices.Clone(source), held, next, z)
			if change, heldError := k.update(source, held, next, z); change != wantChange || heldError != wantError || !slices.Equal(source, next) {
				t.Fatalf("round %d: update gives %d and %d, want %d and %d", round, change, heldError, wantChange, wantError)
			}
			wantError, wantCost := tryGeneric(source, z)
			if newError, cost := k.try(source, z); newError != wantError || cost != wantCost {
				t.Fatalf("round %d: try gives %d and %d, want %d and %d", round, newError, cost, wantError, wantCost)
			}
			want, wantHeld := *got, slices.Clone(held)
			quantizeGeneric(&want, wantHeld, source, z)
			if k.quantize(got, held, source, z); *got != want || !slices.Equal(held, wantHeld) {
				t.Fatalf("round %d: quantize gives %v, want %v", round, *got, want)
			}
		}
	})
}
