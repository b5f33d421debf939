//go:build !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

// convert makes one line of packed pixels.
func (k Kernels) convert(l *colorLine) {
	// A kernel takes whole pairs where pixels share chroma, and at least a vector's worth of samples.
	shift := l.filter.shift
	n, samples := len(l.y)>>shift<<shift, (len(l.y)+shift)>>shift
	if k.Tier == asm.Generic || n>>shift < 16 {
		convertGeneric(l, 0, len(l.y))
		return
	}
	_, _, _, _, _ = l.dst[l.order.step*n-1], l.cbNear[samples-1], l.cbFar[samples-1], l.crNear[samples-1], l.crFar[samples-1]
	// The kernels know red and blue only as the first and the last channel.
	first, firstFar, last, lastFar := &l.crNear[0], &l.crFar[0], &l.cbNear[0], &l.cbFar[0]
	if l.order.blue == 0 {
		first, firstFar, last, lastFar = last, lastFar, first, firstFar
	}
	kernels := &packKernelsAVX2
	if k.Tier == asm.AVX512 && n>>shift >= 32 {
		kernels = &packKernelsAVX512
	}
	kernels[l.order.step][l.filter.reach](&l.dst[0], &l.y[0], first, firstFar, last, lastFar, n, samples, l.stride, l.filter, l.order)
	if n < len(l.y) {
		convertGeneric(l, n, len(l.y))
	}
}

// packKernels is indexed by the bytes in a pixel, and then by reach.
type packKernels [4 + 1][oneSample + 1]func(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)

var packKernelsAVX2 = packKernels{
	3: {twoLines: packThreeFromTwoLinesAVX2, oneLine: packThreeFromOneLineAVX2, oneSample: packThreeFromOneSampleAVX2},
	4: {twoLines: packFourFromTwoLinesAVX2, oneLine: packFourFromOneLineAVX2, oneSample: packFourFromOneSampleAVX2},
}

var packKernelsAVX512 = packKernels{
	3: {twoLines: packThreeFromTwoLinesAVX512, oneLine: packThreeFromOneLineAVX512, oneSample: packThreeFromOneSampleAVX512},
	4: {twoLines: packFourFromTwoLinesAVX512, oneLine: packFourFromOneLineAVX512, oneSample: packFourFromOneSampleAVX512},
}

func packThreeFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packThreeFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packThreeFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packThreeFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packThreeFromOneLineAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packThreeFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromTwoLinesAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromOneLineAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
func packFourFromOneSampleAVX512(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f *chromaFilter, order *channelOrder)
