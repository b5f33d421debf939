package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// levelMapper converts between full and video range. dsp/levels.go has the Go twin.
func (g *generator) levelMapper() {
	g.function("mapLevelsSIMD", "func(dst, src *byte, n int, m *byte)")
	dst, src, n, m := g.argument("dst"), g.argument("src"), g.argument("n"), g.argument("m")
	words := func(name string) reg.VecVirtual {
		v := g.YMM()
		g.VBROADCASTI128(field(m, "levelMap_"+name), v)
		return v
	}
	from, gain, to, zero, x := words("from"), words("gain"), words("to"), g.YMM(), g.zero()
	g.VPXOR(zero, zero, zero)
	g.Label("loop")
	samples, halves := g.ymm(Mem{Base: src, Index: x, Scale: 1}), [2]reg.VecVirtual{g.YMM(), g.YMM()}
	g.VPUNPCKLBW(zero, samples, halves[0])
	g.VPUNPCKHBW(zero, samples, halves[1])
	for _, v := range halves {
		g.VPSUBW(from, v, v)
		g.VPADDW(v, v, v) // the product drops 15 bits, and the gain has 14
		g.VPMULHRSW(gain, v, v)
		g.VPADDW(to, v, v)
	}
	g.VPACKUSWB(halves[1], halves[0], samples)
	g.VMOVDQU(samples, Mem{Base: dst, Index: x, Scale: 1})
	g.ADDQ(Imm(32), x)
	g.CMPQ(x, n)
	g.JLT(LabelRef("loop"))
	g.VZEROUPPER()
	g.RET()
}
