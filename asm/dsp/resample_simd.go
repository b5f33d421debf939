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

func (k Kernels) triangle(dst, near, far []byte, evenBias, oddBias int) {
	n := len(near)
	if k.Tier == asm.Generic || n-2 < resampleVector {
		triangleGeneric(dst, near, far, evenBias, oddBias, 0, n)
		return
	}
	_, _ = dst[2*n-1], far[n-1]
	triangleGeneric(dst, near, far, evenBias, oddBias, 0, 1)
	triangleSIMD(&dst[2], &near[0], &far[0], n-2, evenBias, oddBias)
	triangleGeneric(dst, near, far, evenBias, oddBias, n-1, n)
}

func (k Kernels) darken(dst, src, black []byte, step int, invert uint32) {
	n := len(black)
	if k.Tier == asm.Generic || n < resampleVector {
		darkenGeneric(dst, src, black, step, invert)
		return
	}
	_, _ = dst[step*n-1], src[4*n-1]
	if step == 3 {
		darkenToThreeSIMD(&dst[0], &src[0], &black[0], n, uint64(invert))
	} else {
		darkenToFourSIMD(&dst[0], &src[0], &black[0], n, uint64(invert))
	}
}

// triangleSIMD does n samples, from the second of each line on.
//
//go:noescape
func triangleSIMD(dst, near, far *byte, n, evenBias, oddBias int)

//go:noescape
func darkenToThreeSIMD(dst, src, black *byte, n int, invert uint64)

//go:noescape
func darkenToFourSIMD(dst, src, black *byte, n int, invert uint64)

//go:noescape
func meanOfTwoSIMD(dst, a, b *byte, n int)

//go:noescape
func meanOfFourSIMD(dst, a, b *byte, n int)

//go:noescape
func interleaveSIMD(dst, a, b *byte, n int)
