package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that place and level scan data behind a gap. Their Go twins are in
// baseline/outline.go, baseline/keep.go and internal/recovery/kernels.go.

// These repeat constants of package baseline, whose kernel tests fail if they differ.
const (
	outlineCoefs = 20
	outlineShift = 5
	bitsField    = 3
)

func (g *generator) outlineAVX2() {
	g.function("outlineAVX2", "func(dst *struct{}, coefs *int16, blocks, step int, weights *struct{}, bits *[16]uint8)")
	dst, coefs := Mem{Base: g.argument("dst")}, Mem{Base: g.argument("coefs")}
	blocks, step, weights := g.argument("blocks"), g.argument("step"), Mem{Base: g.argument("weights")}
	dstStep, coefStep := g.GP64(), g.GP64()
	g.IMUL3Q(Imm(16), step, dstStep)
	g.IMUL3Q(I32(128), step, coefStep)
	bitsTable, zero := g.YMM(), g.YMM()
	g.VBROADCASTI128(Mem{Base: g.argument("bits")}, bitsTable)
	g.VPXOR(zero, zero, zero)
	largest := g.ymm(repeated[uint8](g, "largestMagnitude", 32, 15))
	largestAC := g.ymm(vector(g, "largestACMagnitude", 32, func(i int) uint8 { return uint8(min(i, 1) * 15) }))

	g.Label("block")
	g.Comment("Each pair of coefficients adds to all eight fields at once.")
	sums := g.YMM()
	for pair := range outlineCoefs / 2 {
		product := sums
		if pair > 0 {
			product = g.YMM()
		}
		g.VPBROADCASTD(coefs.Offset(4*pair), product)
		g.VPMADDWD(weights.Offset(32*pair), product, product)
		if pair > 0 {
			g.VPADDD(product, sums, sums)
		}
	}
	g.VPSRAD(Imm(outlineShift), sums, sums)

	g.Comment("Look up the bits of each magnitude; the order does not matter.")
	var bits [2]reg.VecVirtual
	for half, limit := range []reg.VecVirtual{largestAC, largest} {
		b := g.ymm(coefs.Offset(64 * half))
		g.VPACKSSWB(coefs.Offset(64*half+32), b, b)
		g.VPABSB(b, b)
		g.VPMINUB(limit, b, b)
		g.VPSHUFB(b, bitsTable, b)
		bits[half] = b
	}
	for i := range 4 {
		g.VMOVDQU(zero, coefs.Offset(32*i))
	}
	total, rest := bits[0], g.XMM()
	g.VPADDB(bits[1], total, total)
	g.VEXTRACTI128(Imm(1), total, rest)
	g.VPADDB(total.AsX(), rest, rest)
	g.VPSADBW(zero.AsX(), rest, rest)
	swapped, fields := g.XMM(), g.XMM()
	g.VPSHUFD(Imm(0b01_00_11_10), rest, swapped)
	g.VPADDW(swapped, rest, rest)
	g.VPSLLQ(Imm(16*bitsField), rest, rest)

	g.VEXTRACTI128(Imm(1), sums, fields)
	g.VPACKSSDW(fields, sums.AsX(), fields)
	g.VPBLENDW(Imm(1<<bitsField), rest, fields, fields)
	g.VMOVDQU(fields, dst)
	g.ADDQ(dstStep, dst.Base)
	g.ADDQ(coefStep, coefs.Base)
	g.SUBQ(step, blocks)
	g.JG(LabelRef("block"))
	g.VZEROUPPER()
	g.RET()
}

// A block's low coefficients fill one register, and its high ones these many.
const highRegisters = 3

// blocksAhead is how far ahead memory is fetched: a batch, which is then
// outlined or painted meanwhile.
const blocksAhead = 96

// prefetchHigh takes the blocks ahead to have high coefficients if this one has.
func (g *generator) prefetchHigh(at reg.Register) {
	g.PREFETCHT0(Mem{Base: at, Disp: 32 * highRegisters * blocksAhead})
	g.PREFETCHT0(Mem{Base: at, Disp: 32*highRegisters*blocksAhead + 64})
}

// keepAVX2 has no branch on the data: high coefficients that are zero are written back where they were.
func (g *generator) keepAVX2() {
	g.function("keepAVX2", "func(low, high *struct{}, coefs *int16, blocks int)")
	low, high, coefs, blocks := Mem{Base: g.argument("low")}, g.argument("high"), Mem{Base: g.argument("coefs")}, g.argument("blocks")

	g.Label("block")
	g.PREFETCHT0(low.Offset(32 * blocksAhead))
	g.VMOVDQU(g.ymm(coefs), low)
	var parts [highRegisters]reg.VecVirtual
	for i := range parts {
		parts[i] = g.ymm(coefs.Offset(32 + 32*i))
	}
	all, dc, flag, to := g.YMM(), g.GP64(), g.zero(), g.GP64()
	g.VPOR(parts[0], parts[1], all)
	g.VPOR(parts[2], all, all)
	g.MOVWLZX(coefs, dc.As32())
	g.LEAQ(coefs.Offset(32), to)
	g.VPTEST(all, all)
	g.SETNE(flag.As8())
	g.CMOVQNE(high, to)
	for i, part := range parts {
		g.VMOVDQU(part, Mem{Base: to, Disp: 32 * i})
	}
	g.prefetchHigh(to)
	g.LEAQ(Mem{Base: flag, Index: dc, Scale: 2}, dc)
	g.MOVW(dc.As16(), low)
	g.ADDQ(Imm(32), low.Base)
	g.ADDQ(Imm(32*highRegisters), high)
	g.ADDQ(I32(128), coefs.Base)
	g.DECQ(blocks)
	g.JG(LabelRef("block"))
	g.VZEROUPPER()
	g.RET()
}

// restoreAVX2 copies high coefficients that were not kept from dst itself, which is zero.
func (g *generator) restoreAVX2() {
	g.function("restoreAVX2", "func(dst *int16, low, high *struct{}, levels *int16, blocks int)")
	dst, low, high := Mem{Base: g.argument("dst")}, Mem{Base: g.argument("low")}, g.argument("high")
	levels, blocks := Mem{Base: g.argument("levels")}, g.argument("blocks")

	g.Label("block")
	g.PREFETCHT0(low.Offset(32 * blocksAhead))
	dc, from := g.GP32(), g.GP64()
	g.MOVWLSX(low, dc)
	g.LEAQ(dst.Offset(32), from)
	g.SARL(Imm(1), dc)
	g.CMOVQCS(high, from)
	g.ADDW(levels, dc.As16())
	g.prefetchHigh(from)
	first := g.ymm(low)
	lowest := g.XMM()
	g.VPINSRW(Imm(0), dc, first.AsX(), lowest)
	g.VPBLENDD(Imm(1), lowest.AsY(), first, first)
	g.VMOVDQU(first, dst)
	for i := range highRegisters {
		g.VMOVDQU(g.ymm(Mem{Base: from, Disp: 32 * i}), dst.Offset(32+32*i))
	}
	g.ADDQ(I32(128), dst.Base)
	g.ADDQ(Imm(32), low.Base)
	g.ADDQ(Imm(32*highRegisters), high)
	g.ADDQ(Imm(2), levels.Base)
	g.DECQ(blocks)
	g.JG(LabelRef("block"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) keepKernels() {
	g.keepAVX2()
	g.restoreAVX2()
}

func (g *generator) recoveryKernels() {
	g.correlateAVX2()
	g.sumBlocksAVX2()
	g.addScaledAVX2()
}

// correlateAVX2 takes patterns of a multiple of 16 values, and four shifts at a
// time, which share the pattern's loads.
func (g *generator) correlateAVX2() {
	g.function("correlateAVX2", "func(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)")
	dst, shifts := Mem{Base: g.argument("dst")}, g.argument("shifts")
	pattern, length := g.argument("pattern"), g.argument("length")
	values, step := g.argument("values"), g.argument("step")

	g.Label("shifts")
	var sums [4]reg.VecVirtual
	var starts [4]reg.GPVirtual
	for i := range sums {
		sums[i], starts[i] = g.YMM(), g.GP64()
		g.VPXOR(sums[i], sums[i], sums[i])
		g.MOVQ(values, starts[i])
		g.LEAQ(Mem{Base: values, Index: step, Scale: 2}, values)
	}
	index := g.zero()
	g.Label("values")
	part := g.ymm(Mem{Base: pattern, Index: index, Scale: 2})
	for i := range sums {
		product := g.YMM()
		g.VPMADDWD(Mem{Base: starts[i], Index: index, Scale: 2}, part, product)
		g.VPADDD(product, sums[i], sums[i])
	}
	g.ADDQ(Imm(16), index)
	g.CMPQ(index, length)
	g.JL(LabelRef("values"))

	high := g.XMM()
	g.VPHADDD(sums[1], sums[0], sums[0])
	g.VPHADDD(sums[3], sums[2], sums[2])
	g.VPHADDD(sums[2], sums[0], sums[0])
	g.VEXTRACTI128(Imm(1), sums[0], high)
	g.VPADDD(sums[0].AsX(), high, high)
	g.VMOVDQU(high, dst)
	g.ADDQ(Imm(16), dst.Base)
	g.SUBQ(Imm(4), shifts)
	g.JG(LabelRef("shifts"))
	g.VZEROUPPER()
	g.RET()
}

// sumBlocksAVX2 takes a multiple of four blocks.
func (g *generator) sumBlocksAVX2() {
	g.function("sumBlocksAVX2", "func(dst *int16, blocks int, samples *byte, stride int)")
	dst, blocks := Mem{Base: g.argument("dst")}, g.argument("blocks")
	samples, stride := g.argument("samples"), g.argument("stride")
	zero := g.YMM()
	g.VPXOR(zero, zero, zero)

	g.Label("blocks")
	row, sums := g.GP64(), g.YMM()
	g.MOVQ(samples, row)
	g.VPSADBW(Mem{Base: row}, zero, sums)
	for range 7 {
		part := g.YMM()
		g.ADDQ(stride, row)
		g.VPSADBW(Mem{Base: row}, zero, part)
		g.VPADDW(part, sums, sums)
	}
	words := g.XMM()
	g.VEXTRACTI128(Imm(1), sums, words)
	g.VPACKUSDW(words, sums.AsX(), words)
	g.VPACKUSDW(words, words, words)
	g.VMOVQ(words, dst)
	g.ADDQ(Imm(8), dst.Base)
	g.ADDQ(Imm(32), samples)
	g.SUBQ(Imm(4), blocks)
	g.JG(LabelRef("blocks"))
	g.VZEROUPPER()
	g.RET()
}

// addScaledAVX2 takes a multiple of eight values.
func (g *generator) addScaledAVX2() {
	g.function("addScaledAVX2", "func(dst, values *float32, length int, factor *float32)")
	dst, values, length := g.argument("dst"), g.argument("values"), g.argument("length")
	factor, sums, index := g.YMM(), g.YMM(), g.zero()
	g.VBROADCASTSS(Mem{Base: g.argument("factor")}, factor)

	g.Label("values")
	at := Mem{Base: dst, Index: index, Scale: 4}
	g.VMULPS(Mem{Base: values, Index: index, Scale: 4}, factor, sums)
	g.VADDPS(at, sums, sums)
	g.VMOVUPS(sums, at)
	g.ADDQ(Imm(8), index)
	g.CMPQ(index, length)
	g.JL(LabelRef("values"))
	g.VZEROUPPER()
	g.RET()
}
