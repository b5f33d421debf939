package main

import (
	. "github.com/mmcloughlin/avo/operand"
)

// The two halves of the filter that shrinks pictures. In both, the weights of one
// result add up to 256, and sums are kept in 16 bits.

func (g *generator) shrinkers() {
	g.blendRowsAVX2()
	g.gatherAVX2()
}

func (g *generator) blendRowsAVX2() {
	g.function("blendRowsSIMD", "func(out, in []byte, stride int, weights []uint16)")
	out, in, stride, weights := g.base("out"), g.base("in"), g.argument("stride"), g.base("weights")
	taps, last := g.Load(g.Param("weights").Len(), g.GP64()), g.Load(g.Param("out").Len(), g.GP64())
	lowBytes, half := g.ymm(repeated[int16](g, "lowBytes", 16, 0xFF)), g.ymm(repeated[int16](g, "half", 16, 128))
	g.SUBQ(Imm(32), last)
	x := g.zero()

	g.Label("vector")
	g.Comment("The last vector overlaps the one before it.")
	g.CMPQ(x, last)
	g.CMOVQGT(last, x)
	even, odd, row := g.YMM(), g.YMM(), g.GP64()
	g.VMOVDQA(half, even)
	g.VMOVDQA(half, odd)
	g.LEAQ(Mem{Base: in, Index: x, Scale: 1}, row)
	tap := g.zero()

	g.Label("tap")
	weight, low, high := g.YMM(), g.YMM(), g.ymm(Mem{Base: row})
	g.VPBROADCASTW(Mem{Base: weights, Index: tap, Scale: 2}, weight)
	g.VPAND(lowBytes, high, low)
	g.VPSRLW(Imm(8), high, high)
	g.VPMULLW(weight, low, low)
	g.VPMULLW(weight, high, high)
	g.VPADDW(low, even, even)
	g.VPADDW(high, odd, odd)
	g.ADDQ(stride, row)
	g.INCQ(tap)
	g.CMPQ(tap, taps)
	g.JLT(LabelRef("tap"))

	g.VPSRLW(Imm(8), even, even)
	g.VPANDN(odd, lowBytes, odd)
	g.VPOR(even, odd, odd)
	g.VMOVDQU(odd, Mem{Base: out, Index: x, Scale: 1})
	g.CMPQ(x, last)
	g.LEAQ(Mem{Base: x, Disp: 32}, x)
	g.JLT(LabelRef("vector"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) gatherAVX2() {
	g.function("gatherSIMD", "func(out, row []byte, passes *byte, perVector int)")
	out, end := g.base("out"), g.Load(g.Param("out").Len(), g.GP64())
	row, pass, perVector := g.base("row"), g.argument("passes"), g.argument("perVector")
	g.ADDQ(out, end)
	g.Comment("VPMADDUBSW takes one signed operand, so 128 comes off each sample. Sums")
	g.Comment("start with 256 times that, and with 128 to round.")
	bias := g.ymm(repeated[uint8](g, "bias", 32, 128))

	g.Label("vector")
	sums, left := g.YMM(), g.GP64()
	g.VMOVDQA(bias, sums)
	g.MOVQ(perVector, left)

	g.Label("pass")
	samples, lower, upper := g.YMM(), g.GP64(), g.GP64()
	g.MOVLQSX(field(pass, "gatherPass_offsets"), lower)
	g.MOVLQSX(field(pass, "gatherPass_offsets").Offset(4), upper)
	g.VMOVDQU(Mem{Base: row, Index: lower, Scale: 1}, samples.AsX())
	g.VINSERTI128(Imm(1), Mem{Base: row, Index: upper, Scale: 1}, samples, samples)
	g.VPSHUFB(field(pass, "gatherPass_picks"), samples, samples)
	g.VPXOR(bias, samples, samples)
	g.VPMADDUBSW(samples, g.ymm(field(pass, "gatherPass_weights")), samples)
	g.VPADDW(samples, sums, sums)
	g.LEAQ(field(pass, "gatherPass__size"), pass)
	g.DECQ(left)
	g.JNZ(LabelRef("pass"))

	upperSums := g.XMM()
	g.VPSRLW(Imm(8), sums, sums)
	g.VEXTRACTI128(Imm(1), sums, upperSums)
	g.VPACKUSWB(upperSums, sums.AsX(), upperSums)
	g.VMOVDQU(upperSums, Mem{Base: out})
	g.ADDQ(Imm(16), out)
	g.CMPQ(out, end)
	g.JCS(LabelRef("vector"))
	g.VZEROUPPER()
	g.RET()
}
