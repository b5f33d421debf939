package dsp

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
)

func TestMapLevelsEqualsItsTwin(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		random := rand.New(rand.NewPCG(19, 19))
		for _, c := range []*RangeChange{ToFullRange, ToVideoRange} {
			for n := 1; n < 300; n++ {
				src, got, want := kerneltest.Randomize(random, buffer(0, n)), buffer(1, n), make([]byte, n)
				mapLevelsGeneric(want, src, &c.yuyv)
				Kernels{tier}.mapLevels(got, src, &c.yuyv)
				Kernels{tier}.mapLevels(src, src, &c.yuyv)
				if !bytes.Equal(got, want) || !bytes.Equal(src, want) {
					t.Fatalf("%d samples:\n%v, and in place\n%v, want\n%v", n, got, src, want)
				}
			}
		}
	})
}

// The formulas are those of BT.601 section 2.5.3.
func TestEveryLevelIsRoundedToTheNearest(t *testing.T) {
	for m, exact := range map[*levelMap]func(v float64) float64{
		&ToFullRange.luma:    func(v float64) float64 { return (v - 16) / 219 * 255 },
		&ToFullRange.chroma:  func(v float64) float64 { return (v-128)/224*255 + 128 },
		&ToVideoRange.luma:   func(v float64) float64 { return v/255*219 + 16 },
		&ToVideoRange.chroma: func(v float64) float64 { return (v-128)/255*224 + 128 },
	} {
		for v := range 256 {
			sample := []byte{byte(v)}
			mapLevelsGeneric(sample, sample, m)
			if want := min(max(exact(float64(v)), 0), 255); math.Abs(float64(sample[0])-want) > 0.505 {
				t.Errorf("%d becomes %d, exactly %.3f", v, sample[0], want)
			}
		}
	}
}
