package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Chroma upsampling and conversion to RGBA, for one line. baseline/color.go
// has the Go twin, and the filter that tells the samplings apart.

func (g *generator) colors() {
	colorKernel{g}.write()
	g.colorsAVX2()
}

// libjpeg's factors have 16 fraction bits. With the whole part taken out, 15
// give the same result for every chroma value.
const (
	redPerCr   = 13173  // 1.402 - 1
	bluePerCb  = 25297  // 1.772 - 1
	greenPerCb = -11277 // -0.34414
	greenPerCr = -23401 // -0.71414
)

// A colorKernel works with AVX-512 on vectors of one word a pixel.
type colorKernel struct{ *generator }

const colorKernelPixels = 32

func (k colorKernel) words(name string, pattern ...int16) Mem {
	return repeated(k.generator, name, 32, pattern...)
}

// A filter is a chromaFilter in registers.
type filter struct{ taps, near, far, bias reg.VecVirtual }

func (k colorKernel) write() {
	k.function("convertAVX512", "func(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *struct{})")
	dst, luma := k.argument("dst"), k.argument("y")
	cbNear, cbFar, crNear, crFar := k.argument("cbNear"), k.argument("cbFar"), k.argument("crNear"), k.argument("crFar")
	last, settings := k.argument("pixels"), k.argument("f")
	k.SUBQ(Imm(colorKernelPixels), last)
	chromaShift := k.GP64()
	k.MOVQ(field(settings, "chromaFilter_shift"), chromaShift)
	f := filter{k.zmm(field(settings, "chromaFilter_taps")), k.ZMM(), k.ZMM(), k.ZMM()}
	k.VPBROADCASTD(field(settings, "chromaFilter_near"), f.near)
	k.VPBROADCASTD(field(settings, "chromaFilter_far"), f.far)
	k.VPBROADCASTD(field(settings, "chromaFilter_bias"), f.bias)
	red, blue := k.zmm(k.words("redPerCr", redPerCr)), k.zmm(k.words("bluePerCb", bluePerCb))
	green, half := k.zmm(k.words("greenPerChroma", greenPerCb, greenPerCr)), k.zmm(k.words("half", 1<<14, 0))
	opaque := k.zmm(k.words("opaque", 255))

	x, chromaX := k.zero(), k.GP64()
	k.Label("loop")
	k.SHRXQ(chromaShift, x, chromaX)
	cb := k.upsample(f, Mem{Base: cbNear, Index: chromaX, Scale: 1}, Mem{Base: cbFar, Index: chromaX, Scale: 1})
	cr := k.upsample(f, Mem{Base: crNear, Index: chromaX, Scale: 1}, Mem{Base: crFar, Index: chromaX, Scale: 1})
	y, r, g, b, high := k.ZMM(), k.ZMM(), k.ZMM(), k.ZMM(), k.ZMM()
	k.VPMOVZXBW(Mem{Base: luma, Index: x, Scale: 1}, y)

	k.Comment("Red and blue.")
	for _, c := range []struct{ out, chroma, factor reg.VecVirtual }{{r, cr, red}, {b, cb, blue}} {
		k.VPMULHRSW(c.factor, c.chroma, c.out)
		k.VPADDW(c.chroma, c.out, c.out)
		k.VPADDW(y, c.out, c.out)
	}
	k.Comment("Green rounds once, after both products.")
	k.VPUNPCKLWD(cr, cb, g)
	k.VPUNPCKHWD(cr, cb, high)
	for _, v := range []reg.VecVirtual{g, high} {
		k.VPMADDWD(green, v, v)
		k.VPADDD(half, v, v)
		k.VPSRAD(Imm(15), v, v)
	}
	k.VPACKSSDW(high, g, g)
	k.VPADDW(y, g, g)

	k.Comment("Clamp and interleave.")
	k.VPACKUSWB(b, r, r)
	k.VPACKUSWB(opaque, g, g)
	k.store(r, g, Mem{Base: dst, Index: x, Scale: 4})

	k.Comment("The last vector overlaps the one before it.")
	k.CMPQ(x, last)
	k.JEQ(LabelRef("done"))
	k.ADDQ(Imm(colorKernelPixels), x)
	k.CMPQ(x, last)
	k.JLE(LabelRef("loop"))
	k.MOVQ(last, x)
	k.JMP(LabelRef("loop"))
	k.Label("done")
	k.VZEROUPPER()
	k.RET()
}

// upsample returns one chroma value a pixel, less 128.
func (k colorKernel) upsample(f filter, near, far Mem) reg.VecVirtual {
	k.Comment("Weigh two samples from each of two chroma lines.")
	weigh := func(line Mem, weights reg.VecVirtual) reg.VecVirtual {
		v := k.ZMM()
		k.VMOVDQU32(line, v.AsY())
		k.VPERMB(v, f.taps, v)
		k.VPMADDUBSW(weights, v, v)
		return v
	}
	sum := weigh(near, f.near)
	k.VPADDW(weigh(far, f.far), sum, sum)
	k.VPADDW(f.bias, sum, sum)
	k.VPSRAW(Imm(4), sum, sum)
	return sum
}

// store writes pixels from registers that hold, in each 128-bit lane, eight
// reds then eight blues, and eight greens then eight alphas.
func (k colorKernel) store(redBlue, greenAlpha reg.VecVirtual, dst Mem) {
	for half := range 2 {
		out := k.zmm(vector(k.generator, fmt.Sprint("interleave", half), 64, func(i int) uint8 {
			pixel, channel := 16*half+i/4, i%4
			return uint8(channel%2*64 + pixel/8*16 + channel/2*8 + pixel%8)
		}))
		k.VPERMI2B(greenAlpha, redBlue, out)
		k.VMOVDQU64(out, dst.Offset(64*half))
	}
}
