//go:build !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

// The kernels take any number of chroma samples from this on.
const colorVector = 16

// convert makes one line of packed pixels.
func (k Kernels) convert(l *colorLine) {
	// A filter across the line makes the pixels between two samples, and leaves
	// those at the edges to Go.
	from, shift := 0, l.filter.shift
	if l.filter != filterBox {
		from = shift
	}
	samples := (len(l.y) - from) >> shift
	if k.Tier == asm.Generic || samples < colorVector {
		convertGeneric(l, 0, len(l.y))
		return
	}
	to, final := from+samples<<shift, from+samples-1
	_, _, _, _ = l.cbNear[final], l.cbFar[final], l.crNear[final], l.crFar[final]
	// The kernels know red and blue only as the first and the last channel.
	first, firstFar, last, lastFar := &l.crNear[0], &l.crFar[0], &l.cbNear[0], &l.cbFar[0]
	if l.order.blue == 0 {
		first, firstFar, last, lastFar = last, lastFar, first, firstFar
	}
	step := l.order.step
	convertKernels(l.filter)[step](&l.dst[step*from : step*to][0], &l.y[from], first, firstFar, last, lastFar, samples, l.filter, l.order)
	if from > 0 {
		convertGeneric(l, 0, from)
	}
	if to < len(l.y) {
		convertGeneric(l, to, len(l.y))
	}
}

type convertKernel func(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

// convertKernels returns a filter's kernels, by the bytes in a pixel.
func convertKernels(f *chromaFilter) [4 + 1]convertKernel {
	switch f {
	case filter420:
		return [...]convertKernel{3: convert420To3NEON, 4: convert420To4NEON}
	case filter422:
		return [...]convertKernel{3: convert422To3NEON, 4: convert422To4NEON}
	case filterBox:
		return [...]convertKernel{3: convertBoxTo3NEON, 4: convertBoxTo4NEON}
	case filter444:
		return [...]convertKernel{3: convert444To3NEON, 4: convert444To4NEON}
	}
	return [...]convertKernel{3: convert440To3NEON, 4: convert440To4NEON}
}

func convert420To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert420To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert422To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert422To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convertBoxTo3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convertBoxTo4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert444To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert444To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert440To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
func convert440To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
