package coef

import (
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestTurnKernels(t *testing.T) {
	guarded := func() *Block { return (*Block)(unsafe.Pointer(&testkit.Guarded(t, 128)[0])) }
	src, got, r := guarded(), guarded(), rand.New(rand.NewPCG(27, 4))
	for k := range src {
		src[k] = int16(r.Uint32())
	}
	for turn, blocks := range blockTurns {
		var want Block
		blocks.applyGeneric(&want, src)
		for _, tier := range asm.SupportedTiers() {
			*got = Block{}
			if blocks.apply(tier, got, src); *got != want {
				t.Errorf("%v, %+v: got %v, want %v", tier, turn, *got, want)
			}
		}
	}
}
