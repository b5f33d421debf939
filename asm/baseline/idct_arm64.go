//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var idctTiers = []asm.Tier{asm.NEON}

// idct paints a strip of at least one pair, and clears its coefficients.
func (k kernels) idct(s strip, dst []byte, stride int) {
	if k.idctTier == asm.Generic {
		idctGeneric(s, dst, stride)
		return
	}
	_, _ = s.coefs[(s.pairs-1)*s.step+s.second+63], dst[7*stride+16*s.pairs-1]
	idctNEON(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
}

//go:noescape
func idctNEON(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
