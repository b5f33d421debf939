//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var colorTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// convert makes one line of packed pixels.
func (k kernels) convert(l *colorLine) {
	// A kernel takes whole pairs where pixels share chroma, and at least a vector's worth of samples.
	shift := l.filter.shift
	n, samples := len(l.y)>>shift<<shift, (len(l.y)+shift)>>shift
	if k.colorTier == asm.Generic || n>>shift < 16 {
		convertGeneric(l, 0, len(l.y))
		return
	}
	_, _, _, _, _ = l.dst[l.order.step*n-1], l.cbNear[samples-1], l.cbFar[samples-1], l.crNear[samples-1], l.crFar[samples-1]
	// The kernels know red and blue only as the first and the last channel.
	first, firstFar, last, lastFar := &l.crNear[0], &l.crFar[0], &l.cbNear[0], &l.cbFar[0]
	if l.order.blue == 0 {
		first, firstFar, last, lastFar = last, lastFar, first, firstFar
	}
	type variant struct {
		reach  reach
		step   int
		avx512 bool
	}
	dst, y, f, order := &l.dst[0], &l.y[0], l.filter, l.order
	switch (variant{f.reach, order.step, k.colorTier == asm.AVX512 && n>>shift >= 32}) {
	case variant{twoLines, 4, false}:
		packFourFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneLine, 4, false}:
		packFourFromOneLineAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneSample, 4, false}:
		packFourFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{twoLines, 3, false}:
		packThreeFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneLine, 3, false}:
		packThreeFromOneLineAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneSample, 3, false}:
		packThreeFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{twoLines, 4, true}:
		packFourFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneLine, 4, true}:
		packFourFromOneLineAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneSample, 4, true}:
		packFourFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{twoLines, 3, true}:
		packThreeFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneLine, 3, true}:
		packThreeFromOneLineAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	case variant{oneSample, 3, true}:
		packThreeFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar, n, samples, l.stride, f, order)
	}
	if n < len(l.y) {
		convertGeneric(l, n, len(l.y))
	}
}

//go:noescape
func packFourFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneLineAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneLineAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
