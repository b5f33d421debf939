package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The encoder's entropy coding. encode/symbols.go and bits.go have
// the Go twins, and describe the data.

func (g *generator) entropyCoder() {
	g.compactAVX2()
	g.classifyAVX2()
	g.packAVX2()
	g.stuffAVX2()
	g.maskAVX2()
	g.compactAVX512()
	g.packAVX512()
	g.stuffAVX512()
	g.maskAVX512()
}

// element addresses an element of an array that is a field of the struct at base.
func element(base reg.Register, name string, index reg.Register, size uint8) Mem {
	return field(base, name).Idx(index, size)
}

func (g *generator) compactAVX2() {
	g.function("compactAVX2", "func(l *struct{}, coefs *int16, blocks int, table *struct{})")
	list, coefs, blocks, table := g.argument("l"), g.argument("coefs"), g.argument("blocks"), g.argument("table")
	block, count, zero := g.zero(), g.zero(), g.YMM()
	g.VPXOR(zero, zero, zero)
	entry := element(list, "symbolList_entries", count, 4)
	firstPlaces := g.GP64() // of each group, for luma and then for chroma
	g.LEAQ(vector(g, "firstPlaces", 2*8*8, func(i int) int32 { return int32(i/8*8) << 16 }), firstPlaces)

	g.Label("block")
	g.Comment("Packing leaves a mask's groups of eight in the order 0, 2, 1, 3.")
	var masks [2]reg.GPVirtual
	for half := range masks {
		masks[half] = g.GP64()
		bytes := g.apply(g.VPACKSSWB, Mem{Base: coefs, Disp: 64*half + 32}, g.ymm(Mem{Base: coefs, Disp: 64 * half}))
		g.VPCMPEQB(zero, bytes, bytes)
		g.VPMOVMSKB(bytes, masks[half].As32())
		g.NOTL(masks[half].As32())
	}
	g.ORL(Imm(1), masks[0].As32())
	component, firstPlace := g.GP64(), g.GP64()
	g.MOVBQZX(element(list, "symbolList_components", block, 1), component)
	g.XORL(firstPlace.As32(), firstPlace.As32())
	g.TESTL(component.As32(), component.As32())
	g.SETNE(firstPlace.As8())
	g.SHLL(Imm(6), firstPlace.As32())

	for group := range 8 {
		if group == 4 {
			g.TESTL(masks[1].As32(), masks[1].As32())
			g.JZ(LabelRef("short"))
			g.BTSL(Imm(31), masks[1].As32())
		}
		g.Commentf("Coefficients %d to %d.", 8*group, 8*group+7)
		const compactionShift = 5 // each has 32 bytes
		offset, values := g.GP64(), g.YMM()
		g.RORXL(Imm(uint64(8*[]int{0, 2, 1, 3}[group%4]-compactionShift)&31), masks[group/4].As32(), offset.As32())
		g.ANDL(U32(0xFF<<compactionShift), offset.As32())
		compaction := g.ymm(Mem{Base: table, Index: offset, Scale: 1})
		g.VBROADCASTI128(Mem{Base: coefs, Disp: 16 * group}, values)
		places := g.apply(g.VPADDW, Mem{Base: firstPlaces, Index: firstPlace, Scale: 4, Disp: 32 * group}, compaction)
		g.VMOVDQU(g.blendWords(0b10101010, places, g.apply(g.VPSHUFB, compaction, values)), entry)
		if group == 0 {
			g.Comment("DC is coded as a difference.")
			dc, previous, predictor := g.GP32(), g.GP32(), element(list, "symbolList_predictors", component, 4)
			g.MOVWLSX(Mem{Base: coefs}, dc)
			g.MOVL(predictor, previous)
			g.MOVL(dc, predictor)
			g.SUBL(previous, dc)
			g.MOVW(dc.As16(), entry)
		}
		g.POPCNTL(offset.As32(), offset.As32())
		g.ADDQ(offset, count)
	}
	nextBlock := func() {
		g.SUBQ(I8(-128), coefs)
		g.INCQ(block)
		g.CMPQ(block, blocks)
		g.JLT(LabelRef("block"))
		g.MOVQ(count, field(list, "symbolList_count"))
		g.VZEROUPPER()
		g.RET()
	}
	nextBlock()

	g.Label("short")
	g.Comment("The second half holds only the end of the block.")
	g.ADDL(Imm(63), firstPlace.As32())
	g.SHLL(Imm(16), firstPlace.As32())
	g.MOVL(firstPlace.As32(), entry)
	g.INCQ(count)
	nextBlock()
}

func (g *generator) classifyAVX2() {
	g.function("classifyAVX2", "func(l *struct{})")
	list, i := g.argument("l"), g.zero()
	words := func(name string, value int16) reg.VecVirtual { return g.ymm(repeated(g, name, 16, value)) }
	lookup := func(name string, entry func(int) int) reg.VecVirtual {
		return g.ymm(vector(g, name, 32, func(i int) uint8 { return uint8(entry(i % 16)) }))
	}
	var sizes [3]reg.VecVirtual
	for nibble, name := range []string{"lowSizes", "middleSizes", "highSizes"} {
		sizes[nibble] = lookup(name, func(n int) int { return bits.Len(uint(n) << (4 * nibble)) })
	}
	lowBytes := lookup("lowBytes", func(n int) int { return n &^ 1 })
	ones := lookup("lowOnes", func(n int) int { return 1<<min(n, 8) - 1 })
	largest, lastPlace := words("largestMagnitude", 1<<12-1), words("lastPlace", 63)
	entries, lastPlaces := element(list, "symbolList_entries", i, 4), g.ymm(repeated[int16](g, "lastPlace", 16, 63))
	split := lookup("splitWords", func(n int) int { return n%8/2*4 + n/8*2 + n%2 })

	g.Label("loop")
	first, second := g.apply(g.VPSHUFB, split, g.ymm(entries)), g.apply(g.VPSHUFB, split, g.ymm(entries.Offset(32)))
	values, places := g.joinLanes(g.apply(g.VPUNPCKLQDQ, second, first)), g.joinLanes(g.apply(g.VPUNPCKHQDQ, second, first))
	g.Comment("The size is the largest that any nibble of the magnitude gives.")
	magnitude := g.apply(g.VPMINUW, largest, g.apply(g.VPABSW, values))
	size := g.apply(g.VPSHUFB, magnitude, sizes[0])
	for nibble := 1; nibble < len(sizes); nibble++ {
		g.VPMAXUB(g.apply(g.VPSHUFB, g.apply(g.VPSRLW, Imm(uint64(4*nibble)), magnitude), sizes[nibble]), size, size)
	}
	g.VPSHUFB(lowBytes, size, size)

	g.Comment("Keep that many bits of the value, less 1 if it is negative.")
	mask := g.apply(g.VPSHUFB, g.apply(g.VPSUBUSB, repeated[uint8](g, "bitsBelowByte", 32, 0, 8), size), ones)
	g.VPADDW(g.apply(g.VPSRAW, Imm(15), values), values, values)
	g.VPAND(mask, values, values)
	g.VMOVDQU(values, element(list, "symbolList_valueBits", i, 2))

	g.Comment("The run is 0 for an end of block, and 63 for DC.")
	previous, run, chroma, isDC := g.YMM(), g.YMM(), g.YMM(), g.YMM()
	g.VPERM2I128(Imm(0x21), places, lastPlaces, previous)
	g.VPALIGNR(Imm(14), previous, places, previous)
	g.VMOVDQU(places, lastPlaces)
	g.VPXOR(lastPlace, previous, previous)
	g.VPSIGNW(magnitude, g.apply(g.VPADDW, previous, places), run)
	g.VPANDN(places, lastPlace, chroma)
	g.VPCMPEQW(chroma, places, isDC)
	g.VPOR(isDC, run, run)
	g.VPAND(lastPlace, run, run)
	g.VPOR(chroma, run, run)
	kind := g.apply(g.VPSLLW, Imm(4), run)
	g.VPOR(g.apply(g.VPSRLW, Imm(8), size), kind, kind)
	g.VMOVDQU(kind, element(list, "symbolList_kinds", i, 2))

	g.ADDQ(Imm(16), i)
	g.CMPQ(i, field(list, "symbolList_count"))
	g.JLT(LabelRef("loop"))
	g.VZEROUPPER()
	g.RET()
}

// A packer appends bits to a buffer, eight bytes at a store.
type packer struct {
	*generator
	list, codes, index reg.Register
	out                reg.Register
	bits, pending      reg.GPVirtual // so many low bits are not yet a whole byte
}

func (g *generator) packAVX2() {
	g.function("packAVX2", "func(dst *byte, used int, l, codes *struct{}) (bits int)")
	p := packer{g, g.argument("l"), g.argument("codes"), g.zero(), g.argument("dst"), g.GP64(), g.GP64()}
	g.Load(g.Param("used"), p.pending)
	g.MOVBQZX(Mem{Base: p.out}, p.bits)
	g.SHLXQ(p.pending, p.bits, p.bits)
	g.SHRQ(Imm(8), p.bits)
	const group, room = 4, 56

	g.Label("group")
	joined, total := p.symbol(0)
	for i := 1; i < group; i++ {
		code, length := p.symbol(i)
		g.SHLXQ(length, joined, joined)
		g.ORQ(code, joined)
		g.ADDQ(length, total)
	}
	g.CMPQ(total, Imm(room))
	g.JHI(LabelRef("single"))
	p.put(joined, total)
	g.ADDQ(Imm(group), p.index)
	g.Label("next")
	g.CMPQ(p.index, field(p.list, "symbolList_count"))
	g.JLT(LabelRef("group"))
	g.SUBQ(g.argument("dst"), p.out)
	g.LEAQ(Mem{Base: p.pending, Index: p.out, Scale: 8}, p.pending)
	g.Store(p.pending, g.Return("bits"))
	g.RET()

	g.Label("single")
	g.Comment("Take one symbol, and in halves, as even that may be too long.")
	code, length := p.symbol(0)
	g.CMPQ(length, Imm(64))
	g.JHI(LabelRef("uncodable"))
	first, rest := g.GP64(), g.GP64()
	g.MOVQ(length, rest)
	g.SHRQ(Imm(1), rest)
	g.SUBQ(rest, length)
	g.SHRXQ(rest, code, first)
	g.BZHIQ(rest, code, code)
	p.put(first, length)
	p.put(code, rest)
	g.INCQ(p.index)
	g.JMP(LabelRef("next"))

	g.Label("uncodable")
	g.MOVQ(I32(-1), p.pending)
	g.Store(p.pending, g.Return("bits"))
	g.RET()
}

// symbol returns the bits of the symbol that is i behind the current one.
func (p packer) symbol(i int) (code, length reg.GPVirtual) {
	kind, code, length := p.GP64(), p.GP64(), p.GP64()
	p.MOVWQZX(element(p.list, "symbolList_kinds", p.index, 2).Offset(2*i), kind)
	p.MOVWQZX(element(p.list, "symbolList_valueBits", p.index, 2).Offset(2*i), code)
	p.ORQ(element(p.codes, "codeTable_codes", kind, 8), code)
	p.MOVBQZX(element(p.codes, "codeTable_lengths", kind, 1), length)
	return code, length
}

func (p packer) put(code, length reg.GPVirtual) {
	aligned, bytes := p.GP64(), p.GP64()
	p.SHLXQ(length, p.bits, p.bits)
	p.ORQ(code, p.bits)
	p.ADDQ(length, p.pending)
	p.MOVQ(p.pending, aligned)
	p.NEGQ(aligned)
	p.SHLXQ(aligned, p.bits, aligned)
	p.MOVBEQQ(aligned, Mem{Base: p.out})
	p.MOVQ(p.pending, bytes)
	p.SHRQ(Imm(3), bytes)
	p.ADDQ(bytes, p.out)
	p.ANDQ(Imm(7), p.pending)
}

func (g *generator) stuffAVX2() {
	g.function("stuffAVX2", "func(dst, src *byte, n, shift int) (written int)")
	out, in, end, shift := g.argument("dst"), g.argument("src"), g.argument("n"), g.argument("shift")
	g.ADDQ(in, end)
	ones, right, left, low := g.ymm(g.allOnes()), g.XMM(), g.XMM(), g.YMM()
	scalar := g.GP64()
	g.VMOVQ(shift, right)
	g.MOVQ(U32(8), scalar)
	g.SUBQ(shift, scalar)
	g.VMOVQ(scalar, left)
	g.MOVQ(U32(0xFF), scalar)
	g.BZHIQ(shift, scalar, scalar)
	mask := g.XMM()
	g.VMOVQ(scalar, mask)
	g.VPBROADCASTB(mask, low)

	g.Label("loop")
	g.Comment("Each byte takes the low bits of one byte and the high bits of the next.")
	bytes, next, escapes := g.YMM(), g.YMM(), g.GP64()
	g.VPAND(Mem{Base: in}, low, bytes)
	g.VPANDN(Mem{Base: in, Disp: 1}, low, next)
	g.VPSLLW(left, bytes, bytes)
	g.VPSRLW(right, next, next)
	g.VPOR(next, bytes, bytes)
	g.VMOVDQU(bytes, Mem{Base: out})
	g.VPCMPEQB(ones, bytes, bytes)
	g.VPMOVMSKB(bytes, escapes.As32())
	g.TESTQ(escapes, escapes)
	g.JNZ(LabelRef("escape"))
	g.ADDQ(Imm(32), in)
	g.ADDQ(Imm(32), out)
	g.Label("next")
	g.CMPQ(in, end)
	g.JCS(LabelRef("loop"))
	g.Label("done")
	g.Comment("Take back what was read past the end.")
	g.SUBQ(end, in)
	g.SUBQ(in, out)
	g.SUBQ(g.argument("dst"), out)
	g.Store(out, g.Return("written"))
	g.VZEROUPPER()
	g.RET()

	g.Label("escape")
	g.TZCNTQ(escapes, escapes)
	g.LEAQ(Mem{Base: in, Index: escapes, Scale: 1, Disp: 1}, in)
	g.LEAQ(Mem{Base: out, Index: escapes, Scale: 1, Disp: 1}, out)
	g.CMPQ(in, end)
	g.JHI(LabelRef("done"))
	g.MOVB(Imm(0), Mem{Base: out})
	g.INCQ(out)
	g.JMP(LabelRef("next"))
}
