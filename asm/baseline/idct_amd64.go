//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var idctTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// idct paints a strip of at least one pair, and clears its coefficients.
func (k kernels) idct(s strip, dst []byte, stride int) {
	_, _ = s.coefs[(s.pairs-1)*s.step+s.second+63], dst[7*stride+16*s.pairs-1]
	switch k.idctTier {
	case asm.AVX512:
		idctAVX512(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	case asm.AVX2:
		idctAVX2(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	default:
		idctGeneric(s, dst, stride)
	}
}

//go:noescape
func idctAVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func idctAVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
