package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that place and level scan data behind a gap. Their Go twins are in
// decode/outline.go, decode/keep.go and stream/internal/recovery/kernels.go.

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	outlineCoefs = 20
	outlineShift = 5
	bitsField    = 3
)

// A block's low coefficients fill one 32-byte register, and its high ones highRegisters more.
const highRegisters = 3

// blocksAhead is the prefetch distance: one batch of blocks.
const blocksAhead = 96

func (g *generator) outlineKernels() {
	g.outlineAVX2()
	g.outlineAVX512()
}

// An outliner is what the outline kernels share: a loop over every step'th block.
type outliner struct {
	*generator
	dst, low, high, coefs, weights, bits Mem
	blocks, step                         reg.Register
}

func (g *generator) newOutliner(name string) outliner {
	g.function(name, "func(dst, low, high *struct{}, coefs *int16, blocks, step int, weights *struct{}, bits *[16]uint8)")
	at := func(name string) Mem { return Mem{Base: g.argument(name)} }
	return outliner{g, at("dst"), at("low"), at("high"), at("coefs"), at("weights"), at("bits"), g.argument("blocks"), g.argument("step")}
}

// keepLow stores the low coefficients, with a flag in the DC's lowest bit that says
// whether there are high ones, and returns the address to store those at. test must
// set the zero flag if they are all zero. The address is then their source, so the
// store touches no new cache line and needs no data-dependent branch.
func (o outliner) keepLow(storeLow func(Mem), test func()) (high Mem) {
	dc, flag, to := o.GP64(), o.zero(), o.GP64()
	o.PREFETCHT0(o.low.Offset(32 * blocksAhead))
	storeLow(o.low)
	o.MOVWLZX(o.coefs, dc.As32())
	o.LEAQ(o.coefs.Offset(32), to)
	test()
	o.SETNE(flag.As8())
	o.CMOVQNE(o.high.Base, to)
	o.prefetchHigh(to) // assumes that the block ahead needs its high part if this one does
	o.LEAQ(Mem{Base: flag, Index: dc, Scale: 2}, dc)
	o.MOVW(dc.As16(), o.low)
	return Mem{Base: to}
}

// next closes the loop.
func (o outliner) next() {
	o.PREFETCHT0(o.dst.Offset(16 * blocksAhead))
	bytes := o.GP64()
	o.IMUL3Q(Imm(16), o.step, bytes)
	o.ADDQ(bytes, o.dst.Base)
	o.LEAQ(o.low.Idx(bytes, 2), o.low.Base)
	o.LEAQ(o.coefs.Idx(bytes, 8), o.coefs.Base)
	o.IMUL3Q(Imm(32*highRegisters), o.step, bytes)
	o.ADDQ(bytes, o.high.Base)
	o.SUBQ(o.step, o.blocks)
	o.JG(LabelRef("block"))
	o.VZEROUPPER()
	o.RET()
}

func (g *generator) outlineAVX2() {
	o := g.newOutliner("outlineAVX2")
	dst, coefs, weights := o.dst, o.coefs, o.weights
	bitsTable, zero := g.YMM(), g.YMM()
	g.VBROADCASTI128(o.bits, bitsTable)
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

	var parts [1 + highRegisters]reg.VecVirtual
	for i := range parts {
		parts[i] = g.ymm(coefs.Offset(32 * i))
	}
	anyHigh := g.YMM()
	g.VPOR(parts[1], parts[2], anyHigh)
	g.VPOR(parts[3], anyHigh, anyHigh)
	high := o.keepLow(func(to Mem) { g.VMOVDQU(parts[0], to) }, func() { g.VPTEST(anyHigh, anyHigh) })
	for i, part := range parts[1:] {
		g.VMOVDQU(part, high.Offset(32*i))
	}
	for i := range parts {
		g.VMOVDQU(zero, coefs.Offset(32*i))
	}

	g.Comment("Look up the bits of each magnitude; the order does not matter.")
	var bits [2]reg.VecVirtual
	for half, limit := range []reg.VecVirtual{largestAC, largest} {
		b := g.YMM()
		g.VPACKSSWB(parts[2*half+1], parts[2*half], b)
		g.VPABSB(b, b)
		g.VPMINUB(limit, b, b)
		g.VPSHUFB(b, bitsTable, b)
		bits[half] = b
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
	o.next()
}

// outlineAVX512 holds a block and all the weights in registers.
func (g *generator) outlineAVX512() {
	o := g.newOutliner("outlineAVX512")
	var weights, picks [outlineCoefs / 4]reg.VecVirtual
	for i := range weights {
		weights[i] = g.zmm(o.weights.Offset(64 * i))
		picks[i] = g.zmm(vector(g, fmt.Sprint("twoPairs", i), 16, func(field int) int32 { return int32(2*i + field/8) }))
	}
	bitsTable, zero := g.wide(g.VBROADCASTI32X4, o.bits), g.ZMM()
	g.VPXORD(zero, zero, zero)
	largestAC := g.zmm(vector(g, "largestACMagnitudes", 64, func(i int) uint8 { return uint8(min(i, 1) * 15) }))
	onlyBits := g.K()
	g.KMOVW(repeated[int16](g, "onlyBits", 4, 1<<bitsField), onlyBits)
	// Packing interleaves the block's halves by eights, so the low coefficients are the first and third eight.
	highBytes := g.zmm(repeated[int32](g, "highBytes", 16, 0, 0, -1, -1, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1))

	g.Label("block")
	first, second := g.zmm(o.coefs), g.zmm(o.coefs.Offset(64))
	g.Comment("Two pairs of coefficients add to all eight fields at once.")
	sums := g.wide(g.VPMADDWD, weights[0], g.wide(g.VPERMD, first, picks[0]))
	for i := 1; i < len(weights); i++ {
		g.VPDPWSSD(weights[i], g.wide(g.VPERMD, first, picks[i]), sums)
	}
	upper, fields := g.YMM(), g.XMM()
	g.VEXTRACTI64X4(Imm(1), sums, upper)
	g.VPADDD(sums.AsY(), upper, upper)
	g.VPSRAD(Imm(outlineShift), upper, upper)
	g.VPMOVSDW(upper, fields)

	packed := g.wide(g.VPACKSSWB, second, first)
	anyHigh := g.mask(g.VPTESTMD, highBytes, packed)
	high := o.keepLow(func(to Mem) { g.VMOVDQU64(first.AsY(), to) }, func() { g.KORTESTW(anyHigh, anyHigh) })
	g.VEXTRACTI64X4(Imm(1), first, high)
	g.VMOVDQU64(second, high.Offset(32))
	g.VMOVDQU64(zero, o.coefs)
	g.VMOVDQU64(zero, o.coefs.Offset(64))

	g.Comment("Look up the bits of each magnitude. Those of eight fit a byte.")
	magnitudes := g.wide(g.VPMINUB, largestAC, g.wide(g.VPABSB, packed))
	eights, bits := g.wide(g.VPSHUFB, magnitudes, bitsTable), g.XMM()
	g.VPSADBW(zero, eights, eights)
	g.VPMOVQB(eights, bits)
	g.VPSADBW(zero.AsX(), bits, bits)
	g.VPBROADCASTW(bits, onlyBits, fields)
	g.VMOVDQU64(fields, o.dst)
	o.next()
}

// prefetchHigh prefetches the high coefficients blocksAhead blocks after an address.
func (g *generator) prefetchHigh(at reg.Register) {
	g.PREFETCHT0(Mem{Base: at, Disp: 32 * highRegisters * blocksAhead})
	g.PREFETCHT0(Mem{Base: at, Disp: 32*highRegisters*blocksAhead + 64})
}

// restoreAVX2 reassembles blocks. Where no high coefficients were kept, it copies
// dst's own zeros, which avoids a branch. The flags in ahead say which to prefetch.
func (g *generator) restoreAVX2() {
	g.function("restoreAVX2", "func(dst *int16, low, ahead, high *struct{}, levels *int16, blocks int)")
	dst, low, high := Mem{Base: g.argument("dst")}, Mem{Base: g.argument("low")}, g.argument("high")
	levels, blocks := Mem{Base: g.argument("levels")}, g.argument("blocks")
	ahead := Mem{Base: g.argument("ahead")}

	g.Label("block")
	g.PREFETCHT0(ahead.Offset(32 * blocksAhead))
	wanted := g.GP64()
	g.MOVQ(dst.Base, wanted)
	g.TESTB(Imm(1), ahead)
	g.CMOVQNE(high, wanted)
	g.prefetchHigh(wanted)
	dc, from := g.GP32(), g.GP64()
	g.MOVWLSX(low, dc)
	g.LEAQ(dst.Offset(32), from)
	g.SARL(Imm(1), dc)
	g.CMOVQCS(high, from)
	g.ADDW(levels, dc.As16())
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
	g.ADDQ(Imm(32), ahead.Base)
	g.ADDQ(Imm(2), levels.Base)
	g.DECQ(blocks)
	g.JG(LabelRef("block"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) recoveryKernels() {
	g.correlateSIMD()
	g.sumBlocksSIMD()
	g.addScaledSIMD()
	g.multiplyAVX2()
	g.rescaleAVX2()
}

// correlateSIMD takes patterns of a multiple of 16 values, and four shifts at a
// time, which share the pattern's loads.
func (g *generator) correlateSIMD() {
	g.function("correlateSIMD", "func(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)")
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

// sumBlocksSIMD takes a multiple of four blocks.
func (g *generator) sumBlocksSIMD() {
	g.function("sumBlocksSIMD", "func(dst *int16, blocks int, samples *byte, stride int)")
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

// addScaledSIMD takes a multiple of eight values.
func (g *generator) addScaledSIMD() {
	g.function("addScaledSIMD", "func(dst, values *float32, length int, factor *float32)")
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

// multiplyAVX2 takes a multiple of eight values, and accumulates the products by lane in sums.
func (g *generator) multiplyAVX2() {
	g.function("multiplyAVX2", "func(dst, a, b *float32, length int, sums *[8]float32)")
	dst, a, b, length := g.argument("dst"), g.argument("a"), g.argument("b"), g.argument("length")
	sums, index := g.YMM(), g.zero()
	g.VPXOR(sums, sums, sums)
	at := func(base reg.Register) Mem { return Mem{Base: base, Index: index, Scale: 4} }

	g.Label("values")
	products := g.ymm(at(a))
	g.VMULPS(at(b), products, products)
	g.VMOVUPS(products, at(dst))
	g.VADDPS(products, sums, sums)
	g.ADDQ(Imm(8), index)
	g.CMPQ(index, length)
	g.JL(LabelRef("values"))
	g.VMOVUPS(sums, Mem{Base: g.argument("sums")})
	g.VZEROUPPER()
	g.RET()
}

// rescaleAVX2 takes a multiple of eight values, none of them negative.
func (g *generator) rescaleAVX2() {
	g.function("rescaleAVX2", "func(values *float32, length int, factor, least *float32)")
	values, length := Mem{Base: g.argument("values")}, g.argument("length")
	factor, least, scaled, raised := g.YMM(), g.YMM(), g.YMM(), g.YMM()
	g.VBROADCASTSS(Mem{Base: g.argument("factor")}, factor)
	g.VBROADCASTSS(Mem{Base: g.argument("least")}, least)

	g.Label("values")
	g.VMULPS(values, factor, scaled)
	g.VMAXPS(least, scaled, raised)
	g.Comment("Zero stays zero.")
	g.VPSIGND(scaled, raised, raised)
	g.VMOVUPS(raised, values)
	g.ADDQ(Imm(32), values.Base)
	g.SUBQ(Imm(8), length)
	g.JG(LabelRef("values"))
	g.VZEROUPPER()
	g.RET()
}
