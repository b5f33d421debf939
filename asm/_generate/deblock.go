package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// deblocker filters a strip of 32 columns. dsp/deblock.go has the Go twin.
//
// AVX-512 has one port for these byte operations where AVX2 has two, so both tiers use this.
func (g *generator) deblocker() {
	const weightBits = 6
	g.function("deblockStripSIMD", "func(dst, src *byte, stride, top, bottom, strengths int, pulls *byte)")
	dst, src, stride := g.argument("dst"), g.argument("src"), g.argument("stride")
	y, bottom, pulls := g.argument("top"), g.argument("bottom"), g.argument("pulls")

	limits := g.YMM()
	g.VMOVQ(g.argument("strengths"), limits.AsX())
	g.VPBROADCASTD(limits.AsX(), limits)
	g.VPSHUFB(vector(g, "blockOfColumn", 32, func(i int) uint8 { return uint8(i / 8) }), limits, limits)
	g.VPADDB(limits, limits, limits)

	// Samples are made signed, so that their differences saturate.
	bias := g.ymm(repeated[uint8](g, "signBits", 32, 0x80))
	load := func(m Mem) reg.VecVirtual {
		v := g.YMM()
		g.VPXOR(m, bias, v)
		return v
	}
	pull := func(neighbour, centre reg.VecVirtual) reg.VecVirtual {
		difference, size, most := g.YMM(), g.YMM(), g.YMM()
		g.VPSUBSB(centre, neighbour, difference)
		g.VPABSB(difference, size)
		g.VPSUBUSB(size, limits, most)
		g.VPMINUB(most, size, size)
		g.VPSIGNB(difference, size, size)
		return size
	}
	row := func(n uint8) Mem {
		if n == 0 {
			return Mem{Base: src}
		}
		return Mem{Base: src, Index: stride, Scale: n}
	}

	g.Comment("A row pulls those above it as much as they pull it, so each pair is worked out once.")
	g.SUBQ(stride, src)
	g.SUBQ(stride, src)
	second, first, centre := load(row(0)), load(row(1)), load(row(2))
	nearUp, farUp := pull(centre, first), pull(centre, second)
	g.LEAQ(row(2), src)
	nextFarUp := pull(load(row(1)), first)

	g.Label("row")
	var sums [2]reg.VecVirtual
	add := func(near, far, weights reg.VecVirtual, accumulate func(...Op)) {
		for half, interleave := range []func(...Op){g.VPUNPCKLBW, g.VPUNPCKHBW} {
			products := g.YMM()
			interleave(far, near, products)
			g.VPMADDUBSW(products, weights, products)
			if sums[half] == nil {
				sums[half] = products
			} else {
				accumulate(products, sums[half], sums[half])
			}
		}
	}
	for i, side := range []string{"before", "after"} {
		step := 2*i - 1
		near, far, weights := pull(load(row(0).Offset(step)), centre), pull(load(row(0).Offset(2*step)), centre), g.YMM()
		g.VBROADCASTI128(field(pulls, "pullPairs_"+side), weights)
		add(near, far, weights, g.VPADDW)
	}
	place := g.GP64()
	g.MOVQ(y, place)
	g.ANDQ(Imm(7), place)
	rowWeights := func(side string) reg.VecVirtual {
		weights := g.YMM()
		g.VPBROADCASTW(field(pulls, "pullPairs_"+side).Idx(place, 2), weights)
		return weights
	}
	add(nearUp, farUp, rowWeights("before"), g.VPSUBW)
	below := load(row(1))
	g.VMOVDQA(nextFarUp, farUp)
	g.VMOVDQA(pull(below, centre), nearUp)
	g.VMOVDQA(pull(load(row(2)), centre), nextFarUp)
	add(nearUp, nextFarUp, rowWeights("after"), g.VPADDW)
	g.VMOVDQA(below, centre)

	for _, sum := range sums {
		g.VPMULHRSW(repeated[int16](g, "roundingShift", 16, 1<<(15-weightBits)), sum, sum)
	}
	g.VPACKSSWB(sums[1], sums[0], sums[0])
	g.VPADDB(row(0), sums[0], sums[0])
	g.VMOVDQU(sums[0], Mem{Base: dst})
	g.ADDQ(stride, src)
	g.ADDQ(stride, dst)
	g.INCQ(y)
	g.CMPQ(y, bottom)
	g.JLT(LabelRef("row"))
	g.VZEROUPPER()
	g.RET()
}
