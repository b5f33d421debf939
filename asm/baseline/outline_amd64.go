//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

var outlineTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// outline outlines and keeps every step'th of at least one block, and clears its coefficients.
func (k kernels) outline(dst []outline.Block, kept outline.Coefs, coefs []int16, step int, weights *outlineWeights) {
	_, _, _ = coefs[64*len(dst)-1], &kept.Low[len(dst)-1], &kept.High[len(dst)-1]
	switch k.outlineTier {
	case asm.AVX512:
		outlineAVX512(&dst[0], &kept.Low[0], &kept.High[0], &coefs[0], len(dst), step, weights, &coefBits)
	case asm.AVX2:
		outlineAVX2(&dst[0], &kept.Low[0], &kept.High[0], &coefs[0], len(dst), step, weights, &coefBits)
	default:
		outlineGeneric(dst, kept, coefs, step, weights)
	}
}

//go:noescape
func outlineAVX512(dst *outline.Block, low *outline.LowCoefs, high *outline.HighCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)

//go:noescape
func outlineAVX2(dst *outline.Block, low *outline.LowCoefs, high *outline.HighCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
