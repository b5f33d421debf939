package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that decide which tiles to send. Each takes the blocks of one tile,
// four vectors to a block, and reads its quantizer's tables as memory operands.

func (g *generator) changeKernels() {
	g.updateTileAVX2()
	g.tryTileAVX2()
	g.quantizeTileAVX2()
}

// eachBlock repeats body for each block of the argument named source. It gives
// body the block's offset in bytes.
func (g *generator) eachBlock(body func(offset reg.Register)) {
	end, offset := g.Load(g.Param("source").Len(), g.GP64()), g.zero()
	g.ADDQ(end, end)
	g.Label("block")
	body(offset)
	g.SUBQ(I8(-128), offset)
	g.CMPQ(offset, end)
	g.JLT(LabelRef("block"))
}

// quarter addresses vector i of a block.
func quarter(base, offset reg.Register, i int) Mem {
	return Mem{Base: base, Index: offset, Scale: 1, Disp: 32 * i}
}

func (g *generator) zeroYMM() reg.VecVirtual {
	r := g.YMM()
	g.VPXOR(r, r, r)
	return r
}

// addWeightedSquares adds the error of differences to sum, and overwrites them.
func (g *generator) addWeightedSquares(sum, differences reg.VecVirtual, z reg.Register, i int) {
	g.VPMULLW(field(z, "quantizer_weights").Offset(32*i), differences, differences)
	g.VPMADDWD(differences, differences, differences)
	g.VPADDD(differences, sum, sum)
}

// returnSums returns the sum of the elements of each of two vectors.
func (g *generator) returnSums(a, b reg.VecVirtual) {
	upper, both, first := g.XMM(), g.GP64(), g.GP64()
	g.VPHADDD(b, a, a)
	g.VEXTRACTI128(Imm(1), a, upper)
	g.VPADDD(a.AsX(), upper, upper)
	g.VPHADDD(upper, upper, upper)
	g.VMOVQ(upper, both)
	g.MOVL(both.As32(), first.As32())
	g.SHRQ(Imm(32), both)
	g.Store(first, g.ReturnIndex(0))
	g.Store(both, g.ReturnIndex(1))
	g.VZEROUPPER()
	g.RET()
}

// levelsOf quantizes vector i of a block's magnitudes.
func (g *generator) levelsOf(magnitudes reg.VecVirtual, z reg.Register, i int) reg.VecVirtual {
	levels := g.YMM()
	g.VPCMPGTW(field(z, "quantizer_deadZones").Offset(32*i), magnitudes, levels)
	g.VPAND(magnitudes, levels, levels)
	g.VPMULHRSW(field(z, "quantizer_reciprocals").Offset(32*i), levels, levels)
	return levels
}

func (g *generator) updateTileAVX2() {
	g.function("updateSIMD", "func(source, held, next []int16, z *byte) (change, heldError uint64)")
	source, held, next, z := g.base("source"), g.base("held"), g.base("next"), g.argument("z")
	change, heldError := g.zeroYMM(), g.zeroYMM()
	g.eachBlock(func(offset reg.Register) {
		for i := range 4 {
			coefs, moved, missed := g.ymm(quarter(next, offset, i)), g.YMM(), g.YMM()
			g.VPSUBW(quarter(source, offset, i), coefs, moved)
			g.VPSUBW(quarter(held, offset, i), coefs, missed)
			g.VMOVDQU(coefs, quarter(source, offset, i))
			g.addWeightedSquares(change, moved, z, i)
			g.addWeightedSquares(heldError, missed, z, i)
		}
	})
	g.returnSums(change, heldError)
}

func (g *generator) tryTileAVX2() {
	g.function("trySIMD", "func(source []int16, z *byte) (newError, cost uint64)")
	source, z := g.base("source"), g.argument("z")
	one, four := g.ymm(repeated[int16](g, "one", 16, 1)), g.ymm(repeated[int16](g, "four", 16, 4))
	g.Comment("The cost is made of the sums of the levels, capped at 1, 4 and 16.")
	newError, upTo1, upTo4, upTo16 := g.zeroYMM(), g.zeroYMM(), g.zeroYMM(), g.zeroYMM()
	g.eachBlock(func(offset reg.Register) {
		for i := range 4 {
			magnitudes, missed := g.YMM(), g.YMM()
			g.VPABSW(quarter(source, offset, i), magnitudes)
			levels := g.levelsOf(magnitudes, z, i)
			g.VPMULLW(field(z, "quantizer_steps").Offset(32*i), levels, missed)
			g.VPSUBW(missed, magnitudes, missed)
			g.addWeightedSquares(newError, missed, z, i)
			g.VPMINSW(field(z, "quantizer_costly").Offset(32*i), levels, levels)
			g.VPADDW(levels, upTo16, upTo16)
			g.VPMINSW(four, levels, levels)
			g.VPADDW(levels, upTo4, upTo4)
			g.VPMINSW(one, levels, levels)
			g.VPADDW(levels, upTo1, upTo1)
		}
	})
	g.VPSLLW(Imm(4), upTo1, upTo1)
	g.VPMULLW(repeated[int16](g, "three", 16, 3), upTo4, upTo4)
	g.VPADDW(upTo1, upTo16, upTo16)
	g.VPADDW(upTo4, upTo16, upTo16)
	g.VPMADDWD(one, upTo16, upTo16)
	g.returnSums(newError, upTo16)
}

func (g *generator) quantizeTileAVX2() {
	g.function("quantizeSIMD", "func(dst *byte, held, source []int16, z *byte)")
	dst, held, source, z := g.argument("dst"), g.base("held"), g.base("source"), g.argument("z")
	out, nonzero, zero := g.GP64(), g.GP64(), g.zeroYMM()
	g.LEAQ(field(dst, "quantizedTile_levels"), out)
	g.LEAQ(field(dst, "quantizedTile_nonzero"), nonzero)
	g.eachBlock(func(offset reg.Register) {
		for half := range 2 {
			var levels [2]reg.VecVirtual
			for j := range levels {
				i := 2*half + j
				coefs, magnitudes := g.ymm(quarter(source, offset, i)), g.YMM()
				g.VPABSW(coefs, magnitudes)
				levels[j] = g.levelsOf(magnitudes, z, i)
				g.VPSIGNW(coefs, levels[j], levels[j])
				g.VMOVDQU(levels[j], quarter(out, offset, i))
				g.VPMULLW(field(z, "quantizer_steps").Offset(32*i), levels[j], coefs)
				g.VMOVDQU(coefs, quarter(held, offset, i))
			}
			packed, mask := g.YMM(), g.GP32()
			g.VPACKSSWB(levels[1], levels[0], packed)
			g.VPERMQ(Imm(0b11_01_10_00), packed, packed)
			g.VPCMPEQB(zero, packed, packed)
			g.VPMOVMSKB(packed, mask)
			g.NOTL(mask)
			g.MOVL(mask, Mem{Base: nonzero, Disp: 4 * half})
		}
		g.ADDQ(Imm(8), nonzero)
	})
	g.VZEROUPPER()
	g.RET()
}
