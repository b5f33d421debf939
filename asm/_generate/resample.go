package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that make 4:2:0 and NV12 of a decoder's chroma lines.
// dsp/resample.go has the Go twins.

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
