//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

var outlineTiers = []asm.Tier{asm.NEON}

// outline outlines every step'th of at least one block, and clears its coefficients.
func (k kernels) outline(dst []outline.Block, coefs []int16, step int, weights *outlineWeights) {
	if k.outlineTier != asm.NEON {
		outlineGeneric(dst, coefs, step, weights)
		return
	}
	_ = coefs[64*len(dst)-1]
	outlineNEON(&dst[0], &coefs[0], len(dst), step, weights, &coefBits)
}

//go:noescape
func outlineNEON(dst *outline.Block, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
