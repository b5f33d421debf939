package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tilecast/tilecast/asm/_generate/arm64/decode"
)

// The AC scans of a progressive file. decode/band.go has the data structures and the Go twins.

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	symbolBits = 10
	endOfBand  = 64
	longSymbol = 128
	peekBits   = 57 // the least that one load gives
)

func (g *generator) bandKernels() {
	newBandKernel(g, "readBandAVX2").read()
	newBandKernel(g, "refineBandAVX2").refine(false)
	newBandKernel(g, "refineBandAVX512").refine(true)
}

// A bandKernel holds what first scans and refinements share.
type bandKernel struct {
	*generator
	band reg.Register
	// pos counts bits from address 0, which saves a register. whole holds the bits from
	// there on. next has at least the first symbolBits of them, and has them sooner.
	pos, whole, next reg.GPVirtual
	block, found     reg.GPVirtual // the address of the block, and the mask of its new coefficients

	total, advance, mask reg.GPVirtual // of the current symbol

	// On the stack.
	origin, end    Mem // the pos of the bitstream's start, and of the segment's end
	coefs, nonzero Mem
	behind         Mem // the address behind the list of blocks
	at             Mem // the current block in that list, counted from behind it
}

func newBandKernel(g *generator, name string) *bandKernel {
	g.function(name, "func(b *struct{}, data *byte, s *struct{}, blocks []int32) (good int)")
	k := &bandKernel{generator: g, band: g.argument("b")}
	for _, r := range []*reg.GPVirtual{&k.pos, &k.whole, &k.next, &k.block, &k.found, &k.total, &k.advance, &k.mask} {
		*r = g.GP64()
	}
	for _, m := range []*Mem{&k.origin, &k.end, &k.coefs, &k.nonzero, &k.behind, &k.at} {
		*m = g.AllocLocal(8)
	}
	g.Load(g.Param("data"), k.pos)
	g.SHLQ(Imm(3), k.pos)
	g.MOVQ(k.pos, k.origin)
	end := k.load(k.member("end"))
	g.ADDQ(k.pos, end)
	g.MOVQ(end, k.end)
	g.ADDQ(k.member("pos"), k.pos)
	strip := g.argument("s")
	g.MOVQ(k.load(field(strip, "strip_coefs")), k.coefs)
	g.MOVQ(k.load(field(strip, "strip_nonzero")), k.nonzero)
	blocks, count := g.base("blocks"), k.count()
	g.LEAQ(Mem{Base: blocks, Index: count, Scale: 4}, blocks)
	g.MOVQ(blocks, k.behind)
	g.NEGQ(count)
	g.MOVQ(count, k.at)
	return k
}

func (k *bandKernel) member(name string) Mem { return field(k.band, "band_"+name) }

func (k *bandKernel) count() reg.Register { return k.Load(k.Param("blocks").Len(), k.GP64()) }

func (k *bandKernel) load(from Op) reg.GPVirtual {
	r := k.GP64()
	k.MOVQ(from, r)
	return r
}

// blockNumber returns the number of the block at a place in the list.
func (k *bandKernel) blockNumber(at reg.Register) reg.GPVirtual {
	number := k.load(k.behind)
	k.MOVL(Mem{Base: number, Index: at, Scale: 4}, number.As32())
	return number
}

// openBlock makes a block the current one.
func (k *bandKernel) openBlock(number reg.Register) {
	k.MOVQ(number, k.block)
	k.SHLQ(Imm(7), k.block)
	k.ADDQ(k.coefs, k.block)
	k.XORL(k.found.As32(), k.found.As32())
}

func (k *bandKernel) nonzeroOf(number reg.Register) Mem {
	return Mem{Base: k.load(k.nonzero), Index: number, Scale: 8}
}

// peek loads the bits from pos on.
func (k *bandKernel) peek(into reg.GPVirtual) {
	skip := k.load(k.pos)
	k.MOVQ(k.pos, into)
	k.SHRQ(Imm(3), into)
	k.MOVBEQQ(Mem{Base: into}, into)
	k.ANDL(Imm(7), skip.As32())
	k.SHLXQ(skip, into, into)
}

// lookUp loads the next symbol, and then whole.
func (k *bandKernel) lookUp() {
	k.SHRQ(Imm(64-symbolBits), k.next)
	k.loadSymbol("short", k.next)
	k.peek(k.whole)
}

func (k *bandKernel) loadSymbol(table string, index reg.Register) {
	entry := func(name string) Mem { return k.member("table+symbolTable_"+table+"+symbol_"+name).Idx(index, 4) }
	k.MOVBLZX(entry("advance"), k.advance.As32())
	k.MOVBLZX(entry("total"), k.total.As32())
	k.MOVWLZX(entry("mask"), k.mask.As32())
}

// search finds the symbol of a long code, as symbolTable.search does, and goes back to "known".
func (k *bandKernel) search() {
	code, length := k.mask, k.total
	limits := k.member("table+symbolTable_limits").Idx(length, 4)
	k.Label("long")
	k.MOVQ(k.whole, code)
	k.SHRQ(Imm(48), code)
	k.MOVL(U32(symbolBits), length.As32())
	k.CMPL(code.As32(), limits)
	k.JB(LabelRef("leave"))
	k.Label("longer")
	k.INCL(length.As32())
	k.CMPL(length.As32(), Imm(16))
	k.JA(LabelRef("leave"))
	k.CMPL(code.As32(), limits)
	k.JAE(LabelRef("longer"))
	index := k.top(length)
	k.ADDL(k.member("table+symbolTable_offsets").Idx(length, 4), index.As32())
	k.loadSymbol("long", index)
	k.CMPL(k.advance.As32(), U32(longSymbol))
	k.JNE(LabelRef("known"))
	k.JMP(LabelRef("leave"))
}

// top returns the first n bits of whole, which are at least one.
func (k *bandKernel) top(n reg.Register) reg.GPVirtual {
	bits := k.load(n)
	k.NEGL(bits.As32()) // 64-n and -n are the same shift count
	k.SHRXQ(bits, k.whole, bits)
	return bits
}

// number returns the bits behind the symbol's code.
func (k *bandKernel) number() reg.GPVirtual {
	bits := k.top(k.total)
	k.ANDL(k.mask.As32(), bits.As32())
	return bits
}

// consume moves on by n bits, which leave symbolBits in whole.
func (k *bandKernel) consume(n reg.Register) {
	k.SHLXQ(n, k.whole, k.next)
	k.ADDQ(n, k.pos)
}

// store writes a coefficient of the current block.
func (k *bandKernel) store(value reg.GPVirtual, index reg.Register) {
	k.SHLXL(k.load(k.member("lowBit")).As32(), value.As32(), value.As32())
	k.MOVW(value.As16(), Mem{Base: k.block, Index: index, Scale: 2})
}

// leaveBand handles a symbol that leads beyond the band, and sets covered to the
// number of further blocks that it ends. unstep takes back its advance.
func (k *bandKernel) leaveBand(covered reg.GPVirtual, unstep func()) {
	k.CMPL(k.advance.As32(), Imm(endOfBand))
	k.JE(LabelRef("end_of_band"))
	unstep()
	k.CMPL(k.advance.As32(), U32(longSymbol))
	k.JE(LabelRef("long"))
	k.TESTL(k.mask.As32(), k.mask.As32()) // only a run of zeros may
	k.JNZ(LabelRef("leave"))
	k.Label("end_of_band")
	k.LEAQ(Mem{Base: k.number(), Index: k.mask, Scale: 1}, covered)
	k.consume(k.total)
}

// leave stores the position and the result.
func (k *bandKernel) leave() {
	k.Label("leave")
	k.SUBQ(k.origin, k.pos)
	k.MOVQ(k.pos, k.member("pos"))
	good := k.count()
	k.ADDQ(k.at, good)
	k.Store(good, k.Return("good"))
}

// read writes the kernel for a band's first scan.
func (k *bandKernel) read() {
	index, last, at, covered := k.GP64(), k.load(k.member("last")), k.load(k.at), k.GP64()
	k.peek(k.next)
	k.ADDQ(k.member("run"), at)
	k.JGE(LabelRef("done"))

	k.Label("block")
	k.MOVQ(at, k.at)
	k.openBlock(k.blockNumber(at))
	k.MOVQ(k.member("first"), index)
	k.DECL(index.As32())

	k.Label("symbol")
	k.lookUp()
	k.Label("known")
	k.ADDL(k.advance.As32(), index.As32())
	k.CMPL(index.As32(), last.As32())
	k.JA(LabelRef("beyond"))
	k.consume(k.total)
	k.Comment("A number with a leading 0 stands for itself less the mask (T.81 F.2.2.1).")
	value := k.number()
	negative, sum := k.load(value), k.load(value)
	k.SUBL(k.mask.As32(), negative.As32())
	k.ADDL(negative.As32(), sum.As32())
	k.CMOVLMI(negative.As32(), value.As32())
	k.store(value, index)
	k.SHLQ(Imm(63), k.mask) // only a run of zeros has an even one
	k.SHRXQ(index, k.mask, k.mask)
	k.ORQ(k.mask, k.found)
	k.CMPL(index.As32(), last.As32())
	k.JB(LabelRef("symbol"))
	k.XORL(covered.As32(), covered.As32())
	k.JMP(LabelRef("close"))

	k.Label("beyond")
	k.leaveBand(covered, func() { k.SUBL(k.advance.As32(), index.As32()) })
	k.Label("close")
	k.CMPQ(k.pos, k.end)
	k.JA(LabelRef("leave"))
	k.ORQ(k.found, k.nonzeroOf(k.blockNumber(at)))
	k.INCQ(at)
	k.ADDQ(covered, at)
	k.JL(LabelRef("block"))

	k.Label("done")
	k.MOVQ(at, k.member("run"))
	k.MOVQ(I32(0), k.at)
	k.leave()
	k.RET()
	k.search()
}

// A refinement never walks over coefficients. It selects the zero at which a run
// ends, and the distance says how many correction bits lie before that. These are
// gathered as they come, and applied to all blocks at the end.
type refinement struct {
	*bandKernel
	// Both count from the band's end, as the bits of a mask do: the zeros that are
	// left, and the bit of the latest coefficient.
	left, bit   reg.GPVirtual
	corrections reg.GPVirtual // the latest in the lowest bit

	// On the stack.
	pending Mem // the mask of the coefficients that have a correction bit
	list    Mem // the address of the next free element of strip.corrections
}

// refine writes the kernel for a band's later scans. It selects zeros with PDEP
// only if that is sure to be fast: Zen 1 and 2 take hundreds of cycles for a dense mask.
func (k *bandKernel) refine(deposit bool) {
	r := refinement{k, k.GP64(), k.GP64(), k.GP64(), k.AllocLocal(8), k.AllocLocal(8)}
	run := k.GP64()
	k.MOVQ(r.firstCorrection(), r.list)
	k.MOVQ(k.member("run"), run)
	k.peek(k.next)

	k.Label("block")
	number := k.blockNumber(k.load(k.at))
	pending := k.load(k.nonzeroOf(number))
	k.ANDQ(k.member("mask"), pending)
	k.MOVQ(pending, r.pending)
	k.XORL(r.corrections.As32(), r.corrections.As32())
	k.openBlock(number)
	k.SUBQ(Imm(1), run)
	k.JGE(LabelRef("rest"))
	k.XORQ(k.member("mask"), pending)
	selectZero := r.listZeros
	if deposit {
		selectZero = r.keepZeros
	}
	r.symbols(selectZero(pending), run)
	k.BZHIQ(r.bit, r.pending, pending)

	k.Label("rest")
	r.closeBlock(pending)
	k.INCQ(k.at)
	k.JL(LabelRef("block"))
	k.MOVQ(run, k.member("run"))
	k.leave()
	r.correct()
	k.search()
}

func (r refinement) firstCorrection() reg.Register {
	list := r.argument("s")
	r.LEAQ(field(list, "strip_corrections"), list)
	return list
}

// keepZeros and listZeros count a block's zeros, and return a function that sets
// bit to that of the zero which has so many behind it as are left.

func (r refinement) keepZeros(mask reg.GPVirtual) func() {
	zeros := r.AllocLocal(8)
	r.MOVQ(mask, zeros)
	r.POPCNTQ(mask, r.left)
	return func() {
		r.MOVL(U32(1), r.bit.As32())
		r.SHLXQ(r.left, r.bit, r.bit)
		r.PDEPQ(zeros, r.bit, r.bit)
		r.TZCNTQ(r.bit, r.bit)
	}
}

func (r refinement) listZeros(mask reg.GPVirtual) func() {
	list, table, offset, eights := r.AllocLocal(64).Idx(r.left, 1), r.GP64(), r.zero(), r.GP64()
	r.LEAQ(vector(r.generator, "setBits", 256*8, decode.SetBit), table)
	r.MOVQ(U64(0x0808080808080808), eights)
	r.XORL(r.left.As32(), r.left.As32())
	for i := range 8 {
		eight, bits := r.GP64(), r.GP64()
		r.MOVBLZX(mask.As8(), eight.As32())
		r.MOVQ(Mem{Base: table, Index: eight, Scale: 8}, bits)
		if i > 0 {
			r.ADDQ(eights, offset)
			r.ADDQ(offset, bits)
		}
		r.MOVQ(bits, list)
		r.POPCNTL(eight.As32(), eight.As32())
		r.ADDL(eight.As32(), r.left.As32())
		if i < 7 {
			r.SHRQ(Imm(8), mask)
		}
	}
	return func() { r.MOVBLZX(list, r.bit.As32()) }
}

// symbols reads a block's codes, and sets run to the number of further blocks that have none.
func (r refinement) symbols(selectZero func(), run reg.GPVirtual) {
	r.MOVL(U32(64), r.bit.As32())
	r.SUBQ(r.member("first"), r.bit)

	r.Label("symbol")
	r.lookUp()
	r.Label("known")
	r.SUBQ(r.advance, r.left)
	r.JL(LabelRef("beyond"))
	r.Comment("The coefficients passed, less the zeros, are the correction bits.")
	length := r.GP64()
	r.LEAL(Mem{Base: r.bit, Index: r.total, Scale: 1}, length.As32())
	r.SUBL(r.advance.As32(), length.As32())
	selectZero()
	r.SUBL(r.bit.As32(), length.As32())
	r.CMPL(length.As32(), Imm(peekBits-symbolBits))
	r.JA(LabelRef("crowded"))
	r.consume(length)
	bits := r.top(length)
	r.SUBL(r.total.As32(), length.As32())
	r.SHLXQ(length, r.corrections, r.corrections)
	sign := r.GP64()
	r.SHRXQ(length, bits, sign)
	r.BZHIQ(length, bits, bits)
	r.ORQ(bits, r.corrections)
	r.Label("coefficient")
	r.ANDL(r.mask.As32(), sign.As32())
	r.ADDL(sign.As32(), sign.As32())
	r.SUBL(r.mask.As32(), sign.As32())
	index := r.load(r.bit)
	r.XORL(Imm(63), index.As32())
	r.store(sign, index)
	r.SHLXQ(r.bit, r.mask, r.mask)
	r.ORQ(r.mask, r.found)
	r.CMPQ(index, r.member("last"))
	r.JB(LabelRef("symbol"))
	r.XORL(run.As32(), run.As32())
	r.JMP(LabelRef("ended"))

	r.Label("crowded")
	r.MOVQ(r.top(r.total), sign)
	r.ADDQ(r.total, r.pos)
	r.SUBL(r.total.As32(), length.As32())
	r.takeHalf(length)
	r.take(length)
	r.peek(r.next)
	r.JMP(LabelRef("coefficient"))

	r.Label("beyond")
	r.leaveBand(run, func() { r.ADDQ(r.advance, r.left) })
	r.Label("ended")
}

// take reads n correction bits, from none to peekBits.
func (r refinement) take(n reg.GPVirtual) {
	r.peek(r.whole)
	r.consume(n)
	r.SHLXQ(n, r.corrections, r.corrections)
	r.SHRQ(Imm(1), r.whole) // in two shifts, as n may be 0
	r.NOTL(n.As32())
	r.SHRXQ(n, r.whole, r.whole)
	r.ORQ(r.whole, r.corrections)
}

// takeHalf reads half of n correction bits, and takes them off n.
func (r refinement) takeHalf(n reg.GPVirtual) {
	half := r.load(n)
	r.SHRL(Imm(1), half.As32())
	r.SUBL(half.As32(), n.As32())
	r.take(half)
}

// closeBlock reads the correction bits of the coefficients in a mask, and lists the block if it changes.
func (r refinement) closeBlock(rest reg.GPVirtual) {
	r.POPCNTQ(rest, rest)
	r.CMPL(rest.As32(), Imm(peekBits-symbolBits))
	r.JBE(LabelRef("few"))
	r.takeHalf(rest)
	r.Label("few")
	r.take(rest)
	r.CMPQ(r.pos, r.end)
	r.JA(LabelRef("leave"))
	r.ORQ(r.found, r.nonzeroOf(r.blockNumber(r.load(r.at))))
	list, longer := r.load(r.list), r.GP64()
	r.PDEPQ(r.pending, r.corrections, r.corrections)
	r.MOVQ(r.corrections, field(list, "correction_mask"))
	r.MOVQ(r.block, field(list, "correction_block"))
	r.LEAQ(field(list, "correction__size"), longer)
	r.TESTQ(r.corrections, r.corrections)
	r.CMOVQNE(longer, list)
	r.MOVQ(list, r.list)
}

// correct applies the list of corrections, and returns. By now the stores of
// single coefficients are in the cache, so the wide loads do not wait for them.
func (r refinement) correct() {
	at, end, steps := r.firstCorrection(), r.load(r.list), r.YMM()
	bits := r.ymm(vector(r.generator, "bitOfWord", 16, func(i int) int16 { return int16(uint16(0x8000) >> i) }))
	lowBit := r.XMM()
	r.VMOVQ(r.member("lowBit"), lowBit)
	r.VPSLLW(lowBit, r.ymm(repeated[int16](r.generator, "ones", 16, 1)), steps)
	r.VPSIGNW(bits, steps, steps) // which undoes that the first bit is a sign
	r.JMP(LabelRef("more"))

	r.Label("correct")
	block := r.load(field(at, "correction_block"))
	for i := range 4 {
		change, coefs := r.YMM(), r.ymm(Mem{Base: block, Disp: 32 * i})
		r.VPBROADCASTW(field(at, "correction_mask").Offset(6-2*i), change)
		r.VPAND(bits, change, change)
		r.VPSIGNW(change, steps, change)
		r.VPSIGNW(coefs, change, change)
		r.VPADDW(change, coefs, coefs)
		r.VMOVDQU(coefs, Mem{Base: block, Disp: 32 * i})
	}
	r.LEAQ(field(at, "correction__size"), at)
	r.Label("more")
	r.CMPQ(at, end)
	r.JB(LabelRef("correct"))
	r.VZEROUPPER()
	r.RET()
}
