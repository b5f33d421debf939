//go:build !noasm && !purego

package decode

import "github.com/tilecast/tilecast/asm"

// outline outlines and keeps every step'th of at least one block, and clears its coefficients.
func (k kernels) outline(dst []Outline, low []lowCoefs, high []highCoefs, coefs []int16, step int, weights *outlineWeights) {
	if k.Tier != asm.NEON {
		outlineGeneric(dst, KeptCoefs{Low: low, High: high}, coefs, step, weights)
		return
	}
	_ = coefs[64*len(dst)-1]
	for i := 0; i < len(dst); i += step {
		keepBlock(KeptCoefs{Low: low, High: high}, i, (*[64]int16)(coefs[64*i:]))
	}
	outlineNEON(&dst[0], &coefs[0], len(dst), step, weights, &coefBits)
}

func (kernels) restore(dst []int16, src KeptCoefs, levels []int16) { restoreGeneric(dst, src, levels) }

//go:noescape
func outlineNEON(dst *Outline, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
