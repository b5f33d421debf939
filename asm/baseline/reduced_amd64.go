//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var reducedTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// reduced paints a strip of at least one pair in blocks of side 4, 2 or 1, and
// clears its coefficients.
func (k kernels) reduced(side int, s strip, dst []byte, stride int) {
	_, _ = s.coefs[(s.pairs-1)*s.step+s.second+63], dst[(side-1)*stride+2*side*s.pairs-1]
	switch {
	case k.reducedTier == asm.Generic:
		reducedGeneric(side, s, dst, stride)
	case side == 4 && k.reducedTier == asm.AVX512:
		reduceTo4x4AVX512(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	case side == 2 && k.reducedTier == asm.AVX512:
		reduceTo2x2AVX512(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	case side == 4:
		reduceTo4x4AVX2(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	case side == 2:
		reduceTo2x2AVX2(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	default:
		reduceTo1x1AVX2(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	}
}

//go:noescape
func reduceTo4x4AVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func reduceTo2x2AVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func reduceTo4x4AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func reduceTo2x2AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func reduceTo1x1AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
