//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

var outlineTiers = []asm.Tier{asm.NEON}

// outline outlines and keeps every step'th of at least one block, and clears its coefficients.
func (k kernels) outline(dst []outline.Block, low []outline.LowCoefs, high []outline.HighCoefs, coefs []int16, step int, weights *outlineWeights) {
	if k.outlineTier != asm.NEON {
		outlineGeneric(dst, outline.Coefs{Low: low, High: high}, coefs, step, weights)
		return
	}
	_ = coefs[64*len(dst)-1]
	for i := 0; i < len(dst); i += step {
		keepBlock(outline.Coefs{Low: low, High: high}, i, (*[64]int16)(coefs[64*i:]))
	}
	outlineNEON(&dst[0], &coefs[0], len(dst), step, weights, &coefBits)
}

//go:noescape
func outlineNEON(dst *outline.Block, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
