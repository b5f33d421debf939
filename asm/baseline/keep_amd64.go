//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

// restore takes at least one block.
func (k kernels) restore(dst []int16, src outline.Coefs, levels []int16) {
	if k.outlineTier < asm.AVX2 {
		restoreGeneric(dst, src, levels)
		return
	}
	blocks := len(levels)
	_, _, _ = dst[64*blocks-1], &src.Low[blocks-1], &src.High[blocks-1]
	const blocksAhead = 96 // as in the kernel
	ahead := &src.Low[min(blocksAhead, len(src.Low)-blocks)]
	restoreAVX2(&dst[0], &src.Low[0], ahead, &src.High[0], &levels[0], blocks)
}

//go:noescape
func restoreAVX2(dst *int16, low, ahead *outline.LowCoefs, high *outline.HighCoefs, levels *int16, blocks int)
