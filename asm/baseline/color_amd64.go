//go:build !noasm && !purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
)

var colorTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// convert makes one line of packed pixels.
func (k kernels) convert(l *colorLine) {
	// The kernels do not repeat chroma at the edges, so those pixels are left to Go,
	// and so are any for which a kernel would read past the chroma's slices.
	shift := l.filter.shift
	room := min(len(l.cbNear), len(l.cbFar), len(l.crNear), len(l.crFar)) - shift*chromaSlack/2
	from, to := 2*shift, min((len(l.y)-shift)>>shift, room)<<shift
	if k.colorTier == asm.Generic || to-from < 32 {
		convertGeneric(l, 0, len(l.y))
		return
	}
	convertGeneric(l, 0, from)
	dst, luma := l.dst[l.order.step*from:l.order.step*to], l.y[from:to]
	if k.colorTier == asm.AVX512 && l.order == channelOrders[pixels.LayoutRGBA] {
		convertAVX512(&dst[0], &luma[0], &l.cbNear[0], &l.cbFar[0], &l.crNear[0], &l.crFar[0], len(luma), l.filter)
	} else {
		convertAVX2(&dst[0], luma, l)
	}
	convertGeneric(l, to, len(l.y))
}

func convertAVX2(dst *byte, luma []byte, l *colorLine) {
	// The kernels know red and blue only as the first and the last channel.
	first, firstFar, last, lastFar := &l.crNear[0], &l.crFar[0], &l.cbNear[0], &l.cbFar[0]
	if l.order.blue == 0 {
		first, firstFar, last, lastFar = last, lastFar, first, firstFar
	}
	y, n, f, order := &luma[0], len(luma), l.filter, l.order
	switch wide := order.step == 4; {
	case f.reach == twoLines && wide:
		packFourFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f.reach == twoLines:
		packThreeFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f.reach == oneLine && wide:
		packFourFromOneLineAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	case f.reach == oneLine:
		packThreeFromOneLineAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	case wide:
		packFourFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	default:
		packThreeFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar, n, f, order)
	}
}

//go:noescape
func convertAVX512(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *chromaFilter)

//go:noescape
func packFourFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)

//go:noescape
func packFourFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromTwoLinesAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneLineAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)

//go:noescape
func packThreeFromOneSampleAVX2(dst, y, first, firstFar, last, lastFar *byte, pixels int, f *chromaFilter, order *channelOrder)
