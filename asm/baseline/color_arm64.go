//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var colorTiers = []asm.Tier{asm.NEON}

// The kernels take any number of chroma samples from this on.
const colorVector = 16

// convert makes one line of packed pixels.
func (k kernels) convert(l *colorLine) {
	// A filter across the line makes the pixels between two samples, and leaves
	// those at the edges to Go.
	from, shift := 0, l.filter.shift
	if l.filter != filterBox {
		from = shift
	}
	samples := (len(l.y) - from) >> shift
	if k.colorTier == asm.Generic || samples < colorVector {
		convertGeneric(l, 0, len(l.y))
		return
	}
	to, last := from+samples<<shift, from+samples-1
	_, _, _, _ = l.cbNear[last], l.cbFar[last], l.crNear[last], l.crFar[last]
	convertNEON(&l.dst[l.order.step*from : l.order.step*to][0], &l.y[from], samples, l)
	if from > 0 {
		convertGeneric(l, 0, from)
	}
	if to < len(l.y) {
		convertGeneric(l, to, len(l.y))
	}
}

func convertNEON(dst, y *byte, n int, l *colorLine) {
	// The kernels know red and blue only as the first and the last channel.
	first, firstFar, last, lastFar := &l.crNear[0], &l.crFar[0], &l.cbNear[0], &l.cbFar[0]
	if l.order.blue == 0 {
		first, firstFar, last, lastFar = last, lastFar, first, firstFar
	}
	f, order := l.filter, l.order
	switch wide := order.step == 4; {
	case f == filter420 && wide:
		convert420To4NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filter420:
		convert420To3NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filter422 && wide:
		convert422To4NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filter422:
		convert422To3NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filterBox && wide:
		convertBoxTo4NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filterBox:
		convertBoxTo3NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filter444 && wide:
		convert444To4NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f == filter444:
		convert444To3NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	case wide:
		convert440To4NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	default:
		convert440To3NEON(dst, y, first, firstFar, last, lastFar, n, f, order)
	}
}

//go:noescape
func convert420To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert420To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert422To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert422To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convertBoxTo4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convertBoxTo3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert444To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert444To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert440To4NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)

//go:noescape
func convert440To3NEON(dst, y, first, firstFar, last, lastFar *byte, samples int, f *chromaFilter, order *channelOrder)
