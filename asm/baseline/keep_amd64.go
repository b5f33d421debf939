//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

// Both take at least one block.

func (k kernels) keep(dst outline.Coefs, coefs []int16) {
	if k.outlineTier != asm.AVX2 {
		keepGeneric(dst, coefs)
		return
	}
	blocks := len(coefs) / 64
	_, _ = &dst.Low[blocks-1], &dst.High[blocks-1]
	keepAVX2(&dst.Low[0], &dst.High[0], &coefs[0], blocks)
}

func (k kernels) restore(dst []int16, src outline.Coefs, levels []int16) {
	if k.outlineTier != asm.AVX2 {
		restoreGeneric(dst, src, levels)
		return
	}
	blocks := len(levels)
	_, _, _ = dst[64*blocks-1], &src.Low[blocks-1], &src.High[blocks-1]
	restoreAVX2(&dst[0], &src.Low[0], &src.High[0], &levels[0], blocks)
}

//go:noescape
func keepAVX2(low *outline.LowCoefs, high *outline.HighCoefs, coefs *int16, blocks int)

//go:noescape
func restoreAVX2(dst *int16, low *outline.LowCoefs, high *outline.HighCoefs, levels *int16, blocks int)
