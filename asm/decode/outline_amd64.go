//go:build !noasm && !purego

package decode

import "github.com/tilecast/tilecast/asm"

// outline outlines and keeps every step'th of at least one block, and clears its coefficients.
// Copying low and high as one struct would wait for the last call's stores.
func (k kernels) outline(dst []Outline, low []lowCoefs, high []highCoefs, coefs []int16, step int, weights *outlineWeights) {
	_, _, _ = coefs[64*len(dst)-1], &low[len(dst)-1], &high[len(dst)-1]
	switch k.Tier {
	case asm.AVX512:
		outlineAVX512(&dst[0], &low[0], &high[0], &coefs[0], len(dst), step, weights, &coefBits)
	case asm.AVX2:
		outlineAVX2(&dst[0], &low[0], &high[0], &coefs[0], len(dst), step, weights, &coefBits)
	default:
		outlineGeneric(dst, KeptCoefs{Low: low, High: high}, coefs, step, weights)
	}
}

// restore takes at least one block.
func (k kernels) restore(dst []int16, src KeptCoefs, levels []int16) {
	if k.Tier == asm.Generic {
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
func restoreAVX2(dst *int16, low, ahead *lowCoefs, high *highCoefs, levels *int16, blocks int)

//go:noescape
func outlineAVX512(dst *Outline, low *lowCoefs, high *highCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)

//go:noescape
func outlineAVX2(dst *Outline, low *lowCoefs, high *highCoefs, coefs *int16, blocks, step int, weights *outlineWeights, bits *[16]uint8)
