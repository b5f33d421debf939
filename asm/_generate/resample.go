package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that resample a decoder's lines, and apply CMYK's black. The Go twins
// are in dsp/resample.go, upsample.go and colorspace.go.

func (g *generator) resamplers() {
	g.twoLineKernel("meanOfTwoSIMD", 1, 1, func(dst, a, b Mem) {
		mean := g.ymm(a)
		g.VPAVGB(b, mean, mean)
		g.VMOVDQU(mean, dst)
	})
	g.twoLineKernel("meanOfFourSIMD", 1, 2, func(dst, a, b Mem) {
		var means [2]reg.VecVirtual
		for i := range means {
			upper, lower := g.ymm(a.Offset(32*i)), g.ymm(b.Offset(32*i))
			g.VPMADDUBSW(repeated[uint8](g, "ones", 32, 1), upper, upper)
			g.VPMADDUBSW(repeated[uint8](g, "ones", 32, 1), lower, lower)
			g.VPADDW(lower, upper, upper)
			g.VPMULHRSW(repeated[int16](g, "quarter", 16, 1<<13), upper, upper)
			means[i] = upper
		}
		g.VPACKUSWB(means[1], means[0], means[0])
		g.VPERMQ(Imm(0b11_01_10_00), means[0], means[0])
		g.VMOVDQU(means[0], dst)
	})
	g.twoLineKernel("interleaveSIMD", 2, 1, func(dst, a, b Mem) {
		even, odd := g.YMM(), g.YMM()
		g.VPERMQ(Imm(0b11_01_10_00), a, even)
		g.VPERMQ(Imm(0b11_01_10_00), b, odd)
		for i, interleave := range []func(...Op){g.VPUNPCKLBW, g.VPUNPCKHBW} {
			both := g.YMM()
			interleave(odd, even, both)
			g.VMOVDQU(both, dst.Offset(32*i))
		}
	})
	g.triangle()
	g.darken("darkenToThreeSIMD", 3)
	g.darken("darkenToFourSIMD", 4)
}

func (g *generator) triangle() {
	g.function("triangleSIMD", "func(dst, near, far *byte, n, evenBias, oddBias int)")
	dst, near, far := g.argument("dst"), g.argument("near"), g.argument("far")
	evenBias, oddBias := g.spread(g.VPBROADCASTW, "evenBias"), g.spread(g.VPBROADCASTW, "oddBias")
	three := g.ymm(repeated[int16](g, "threes", 16, 3))
	g.overlappingLoop(g.argument("n"), 16, func(x reg.Register) {
		var columns [3]reg.VecVirtual // left, own and right
		for i := range columns {
			sum, other := g.YMM(), g.YMM()
			g.VPMOVZXBW(Mem{Base: near, Index: x, Scale: 1, Disp: i}, sum)
			g.VPMOVZXBW(Mem{Base: far, Index: x, Scale: 1, Disp: i}, other)
			g.VPMULLW(three, sum, sum)
			g.VPADDW(other, sum, sum)
			columns[i] = sum
		}
		even, own, odd := columns[0], columns[1], columns[2]
		g.VPMULLW(three, own, own)
		for _, pixel := range [][2]reg.VecVirtual{{even, evenBias}, {odd, oddBias}} {
			g.VPADDW(pixel[1], pixel[0], pixel[0])
			g.VPADDW(own, pixel[0], pixel[0])
			g.VPSRLW(Imm(4), pixel[0], pixel[0])
		}
		g.VPSLLW(Imm(8), odd, odd)
		g.VPOR(odd, even, even)
		g.VMOVDQU(even, Mem{Base: dst, Index: x, Scale: 2})
	})
}

// spread returns a register whose words or doublewords all hold an argument.
func (g *generator) spread(broadcast func(...Op), argument string) reg.VecVirtual {
	r := g.YMM()
	g.VMOVQ(g.argument(argument), r.AsX())
	broadcast(r.AsX(), r)
	return r
}

func (g *generator) darken(name string, step int) {
	g.function(name, "func(dst, src, black *byte, n int, invert uint64)")
	dst, src, black := g.argument("dst"), g.argument("src"), g.argument("black")
	invert, zero := g.spread(g.VPBROADCASTD, "invert"), g.YMM()
	g.VPXOR(zero, zero, zero)
	g.overlappingLoop(g.argument("n"), 8, func(x reg.Register) {
		pixels, factors := g.YMM(), g.YMM()
		g.VPXOR(Mem{Base: src, Index: x, Scale: 4}, invert, pixels)
		g.VPBROADCASTQ(Mem{Base: black, Index: x, Scale: 1}, factors)
		g.VPSHUFB(vector(g, "pixelOfByte", 32, func(i int) uint8 { return uint8(i / 4) }), factors, factors)
		g.VPOR(repeated[uint8](g, "fourthByte", 32, 0, 0, 0, 255), factors, factors)
		var halves [2]reg.VecVirtual
		for i, widen := range []func(...Op){g.VPUNPCKLBW, g.VPUNPCKHBW} {
			product, factor := g.YMM(), g.YMM()
			widen(zero, pixels, product)
			widen(zero, factors, factor)
			g.VPMULLW(factor, product, product)
			// (p+128)*257>>16 is p/255, rounded.
			g.VPADDW(repeated[int16](g, "half", 16, 128), product, product)
			g.VPMULHUW(repeated[int16](g, "over255", 16, 257), product, product)
			halves[i] = product
		}
		g.VPACKUSWB(halves[1], halves[0], pixels)
		if step == 4 {
			g.VMOVDQU(pixels, Mem{Base: dst, Index: x, Scale: 4})
			return
		}
		order, at := g.ymm(repeated[int32](g, "joinThrees", 8, 0, 1, 2, 4, 5, 6, 0, 0)), g.GP64()
		g.VPSHUFB(vector(g, "dropFourth", 32, func(i int) uint8 { return uint8(i % 16 * 4 / 3 % 16) }), pixels, pixels)
		g.VPERMD(pixels, order, pixels)
		g.LEAQ(Mem{Base: x, Index: x, Scale: 2}, at)
		g.VMOVDQU(pixels.AsX(), Mem{Base: dst, Index: at, Scale: 1})
		g.VEXTRACTI128(Imm(1), pixels, pixels.AsX())
		g.VMOVQ(pixels.AsX(), Mem{Base: dst, Index: at, Scale: 1, Disp: 16})
	})
}

// twoLineKernel writes a loop whose body does 32 of n steps. A step takes
// inBytes of each line, and gives outBytes.
func (g *generator) twoLineKernel(name string, outBytes, inBytes uint8, body func(dst, a, b Mem)) {
	g.function(name, "func(dst, a, b *byte, n int)")
	dst, a, b := g.argument("dst"), g.argument("a"), g.argument("b")
	g.overlappingLoop(g.argument("n"), 32, func(x reg.Register) {
		body(Mem{Base: dst, Index: x, Scale: outBytes}, Mem{Base: a, Index: x, Scale: inBytes}, Mem{Base: b, Index: x, Scale: inBytes})
	})
}

// overlappingLoop ends a kernel with a loop from 0 to n, which is at least
// width. The last vector overlaps the one before it.
func (g *generator) overlappingLoop(n reg.Register, width int32, body func(x reg.Register)) {
	x, last := g.zero(), g.GP64()
	g.LEAQ(Mem{Base: n, Disp: -int(width)}, last)
	g.Label("loop")
	body(x)
	g.ADDQ(Imm(uint64(width)), x)
	g.CMPQ(x, last)
	g.JLE(LabelRef("loop"))
	g.CMPQ(x, n)
	g.MOVQ(last, x)
	g.JLT(LabelRef("loop"))
	g.VZEROUPPER()
	g.RET()
}
