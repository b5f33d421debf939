//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

var outlineTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// outline outlines and keeps every step'th of at least one block, and clears its coefficients.
// Copying low and high as one struct would wait for the last call's stores.
func (k kernels) outline(dst []outline.Block, low []outline.LowCoefs, high []outline.HighCoefs, coefs []int16, step int, weights *outlineWeights) {
	_, _, _ = coefs[64*len(dst)-1], &low[len(dst)-1], &high[len(dst)-1]
	switch k.outlineTier {
	case asm.AVX512:
		outlineAVX512(&dst[0], &low[0], &high[0], &coefs[0], len(dst), step, weights, &coefBits)
	case asm.AVX2:
		outlineAVX2(&dst[0], &low[0], &high[0], &coefs[0], len(dst), step, weights, &coefBits)
	default:
		outlineGeneric(dst, outline.Coefs{Low: low, High: high}, coefs, step, weights)
	}
}

//go:noescape
func outlineAVX512(dst *outline.Block, low *outline.LowCoefs, high *outline.HighCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)

//go:noescape
func outlineAVX2(dst *outline.Block, low *outline.LowCoefs, high *outline.HighCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
