//go:build (amd64 || arm64) && !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

// The kernels take any number of samples from this on.
const resampleVector = 32

func (k Kernels) mean(dst, a, b []byte, halve bool) {
	n := len(a)
	if halve {
		n /= 2
	}
	if k.Tier == asm.Generic || n < resampleVector {
		meanGeneric(dst, a, b, halve)
		return
	}
	_, _ = dst[n-1], b[len(a)-1]
	if !halve {
		meanOfTwoSIMD(&dst[0], &a[0], &b[0], n)
		return
	}
	meanOfFourSIMD(&dst[0], &a[0], &b[0], n)
	meanGeneric(dst[n:], a[2*n:], b[2*n:], true)
}

func (k Kernels) interleave(dst, cb, cr []byte) {
	n := len(cb)
	if k.Tier == asm.Generic || n < resampleVector {
		interleaveGeneric(dst, cb, cr)
		return
	}
	_, _ = dst[2*n-1], cr[n-1]
	interleaveSIMD(&dst[0], &cb[0], &cr[0], n)
}

//go:noescape
func meanOfTwoSIMD(dst, a, b *byte, n int)

//go:noescape
func meanOfFourSIMD(dst, a, b *byte, n int)

//go:noescape
func interleaveSIMD(dst, a, b *byte, n int)
