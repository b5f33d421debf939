package decode

import (
	"math/bits"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The AC scans of a progressive file. decode/band.go has the data structures and the Go twins.

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	symbolBits = 10
	peekBits   = 57 // the least that one load gives

	// Where the fields of a symbol begin, behind its total.
	symbolAdvanceBit, symbolMaskBit = 8, 16
)

func bandKernels(file *File) {
	newBandKernel(file, "readBandNEON").read()
	newBandKernel(file, "refineBandNEON").refine()
}

// A bandKernel holds what first scans and refinements share.
type bandKernel struct {
	*Function
	band, data, coefs, nonzero Reg
	// whole holds the bits from pos on. next has at least the first symbolBits of them, and has them sooner.
	pos, whole, next Reg
	behind, at       Reg // the address behind the list of blocks, and the current one counted from there
	run              Reg
	number, block    Reg // of the current block; block is its address
	found            Reg // the mask of its new coefficients
	lowBit           Reg

	total, advance, mask Reg // of the current symbol
}

func newBandKernel(file *File, name string) *bandKernel {
	f := file.Function(name, "func(b *struct{}, data *byte, s *struct{}, blocks []int32) (good int)")
	k := &bandKernel{Function: f, band: f.Argument("b"), data: f.Argument("data"), behind: f.Argument("blocks_base"), at: f.Argument("blocks_len")}
	k.pos, k.run, k.lowBit = k.member("pos"), k.member("run"), k.member("lowBit")
	for _, r := range []*Reg{&k.coefs, &k.nonzero, &k.whole, &k.next, &k.number, &k.block, &k.found, &k.total, &k.advance, &k.mask} {
		*r = f.Reg()
	}
	f.LDR(k.coefs, f.Parameter("s"))
	f.LDR(k.nonzero, Field(k.coefs, "strip_nonzero"))
	f.LDR(k.coefs, Field(k.coefs, "strip_coefs"))
	f.ADD(k.behind, k.behind, k.at.LSL(2))
	f.NEG(k.at, k.at)
	k.peek(k.next)
	return k
}

// member loads a field of the band into a new register.
func (k *bandKernel) member(name string) Reg {
	r := k.Reg()
	k.LDR(r, Field(k.band, "band_"+name))
	return r
}

func (k *bandKernel) openBlock() {
	k.LDR(k.number.W(), Indexed(k.behind, k.at, 2))
	k.MOV(k.found, ZR)
	k.ADD(k.block, k.coefs, k.number.LSL(7))
}

// closeBlock leaves if the block has passed the segment's end, and else notes its new coefficients.
func (k *bandKernel) closeBlock() {
	defer k.Scope()()
	t := k.member("end")
	k.CMP(k.pos, t)
	k.BIf(HI, "leave")
	k.LDR(t, Indexed(k.nonzero, k.number, 3))
	k.ORR(t, t, k.found)
	k.STR(t, Indexed(k.nonzero, k.number, 3))
}

// peek loads the bits from pos on.
func (k *bandKernel) peek(into Reg) {
	defer k.Scope()()
	interleave(k.peeking(into))
}

func (k *bandKernel) peeking(into Reg) sequence {
	skip := k.Reg()
	return sequence{
		func() { k.LSR(into, k.pos, Imm(3)) },
		func() { k.LDR(into, Indexed(k.data, into, 0)) },
		func() { k.AND(skip, k.pos, Imm(7)) },
		func() { k.REV(into, into) },
		func() { k.LSL(into, into, skip) },
	}
}

// lookUp loads the next symbol, and whole.
func (k *bandKernel) lookUp() {
	defer k.Scope()()
	k.Label("symbol")
	interleave(sequence{
		func() { k.LSR(k.next, k.next, Imm(64-symbolBits)) },
		func() { k.LDR(k.total.W(), Indexed(k.band, k.next, 2)) }, // the short table comes first
	}, k.peeking(k.whole))
	k.Label("known")
	k.UBFX(k.advance, k.total, symbolAdvanceBit, 8)
	k.LSR(k.mask, k.total, Imm(symbolMaskBit))
	k.AND(k.total, k.total, Imm(0xFF))
}

// search finds the symbol of a long code, as symbolTable.search does, and goes back to "known".
func (k *bandKernel) search() {
	code, length, row, t := k.mask, k.advance, k.next, k.total
	compare := func() {
		k.ADD(row, k.band, length.LSL(2))
		k.LDR(t.W(), Field(row, "band_table+symbolTable_limits"))
		k.CMP(code, t)
	}
	k.Label("long")
	k.LSR(code, k.whole, Imm(48))
	k.MOV(length, Imm(symbolBits))
	compare()
	k.BIf(LO, "leave")
	k.Label("longer")
	k.ADD(length, length, Imm(1))
	k.CMP(length, Imm(16))
	k.BIf(HI, "leave")
	compare()
	k.BIf(HS, "longer")
	k.top(code, length)
	k.LDRSW(t, Field(row, "band_table+symbolTable_offsets"))
	k.ADD(code, code, t)
	k.ADD(row, k.band, code.LSL(2))
	k.LDR(k.total.W(), Field(row, "band_table+symbolTable_long"))
	k.UBFX(k.advance, k.total, symbolAdvanceBit, 8)
	k.CMP(k.advance, Named("const_longSymbol"))
	k.BIf(NE, "known")
	k.B("leave")
}

// top sets d to the first n bits of whole, which are at least one.
func (k *bandKernel) top(d, n Reg) {
	k.NEG(d, n) // 64-n and -n are the same shift count
	k.LSR(d, k.whole, d)
}

// consume moves on by n bits, which leave symbolBits in whole.
func (k *bandKernel) consume(n Reg) {
	k.LSL(k.next, k.whole, n)
	k.ADD(k.pos, k.pos, n)
}

// store writes a coefficient of the current block, and notes it unless it only ends a run of zeros.
func (k *bandKernel) store(value, index Reg) {
	k.LSL(value, value, k.lowBit)
	k.LSL(k.mask, k.mask, Imm(63)) // only a run of zeros has an even one
	k.STRH(value, Indexed(k.block, index, 1))
	k.LSR(k.mask, k.mask, index)
	k.ORR(k.found, k.found, k.mask)
}

// leaveBand handles a symbol that leads beyond the band, and sets run to the
// number of further blocks that it ends.
func (k *bandKernel) leaveBand() {
	k.CMP(k.advance, Named("const_endOfBand"))
	k.BIf(HI, "long")
	k.BIf(EQ, "end_of_band")
	k.CBNZ(k.mask, "leave") // only a run of zeros may
	k.Label("end_of_band")
	k.top(k.run, k.total)
	k.consume(k.total)
	k.AND(k.run, k.run, k.mask)
	k.ADD(k.run, k.run, k.mask)
}

// leave stores the state and the result, and returns.
func (k *bandKernel) leave() {
	k.Label("leave")
	k.STR(k.pos, Field(k.band, "band_pos"))
	k.STR(k.run, Field(k.band, "band_run"))
	k.LDR(k.next, k.Parameter("blocks_len"))
	k.ADD(k.next, k.next, k.at)
	k.STR(k.next, k.Parameter("good"))
	k.RET()
	k.search()
}

// read writes the kernel for a band's first scan.
func (k *bandKernel) read() {
	before, last, index, value, negative := k.member("first"), k.member("last"), k.Reg(), k.Reg(), k.Reg()
	k.SUB(before, before, Imm(1))
	k.B("skip")

	k.Label("block")
	k.openBlock()
	k.MOV(index, before)
	k.lookUp()
	k.ADD(index, index, k.advance)
	k.CMP(index, last)
	k.BIf(HI, "beyond")
	k.top(value, k.total)
	k.consume(k.total)
	k.Comment("A number with a leading 0 stands for itself less the mask (T.81 F.2.2.1).")
	k.AND(value, value, k.mask)
	k.SUB(negative, value, k.mask)
	k.CMN(value, negative)
	k.CSEL(value, negative, value, MI)
	k.store(value, index)
	k.CMP(index, last)
	k.BIf(LO, "symbol")
	k.MOV(k.run, ZR)
	k.B("close")

	k.Label("beyond")
	k.SUB(index, index, k.advance)
	k.leaveBand()
	k.Label("close")
	k.closeBlock()
	k.ADD(k.at, k.at, Imm(1))
	k.Label("skip")
	k.ADD(k.at, k.at, k.run)
	k.TBNZ(k.at, 63, "block")
	k.MOV(k.run, k.at)
	k.MOV(k.at, ZR)
	k.leave()
}

// A refinement never walks over coefficients. It looks up the zero at which a run
// ends, and the distance says how many correction bits lie before that. These are
// gathered as they come, and applied with vectors at the end of the block.
type refinement struct {
	*bandKernel
	pending     Reg // the mask of the coefficients that have a correction bit
	corrections Reg // the latest in the lowest bit
	length      Reg // of what is to be read
	counts      Vec // of the bits in each byte of a mask
}

// refine writes the kernel for a band's later scans.
func (k *bandKernel) refine() {
	r := refinement{k, k.Reg(), k.Reg(), k.Reg(), k.Vec(B8)}
	steps, ones := k.Vec(H8), k.Vec(H8)
	k.MOV(r.length, Imm(1))
	k.VDUP(ones, r.length)
	k.LSL(r.length, r.length, k.lowBit)
	k.VDUP(steps, r.length)

	k.Label("block")
	k.openBlock()
	k.LDR(r.pending, Indexed(k.nonzero, k.number, 3))
	k.LDR(r.length, Field(k.band, "band_mask"))
	k.MOV(r.corrections, ZR)
	k.AND(r.pending, r.pending, r.length)
	k.CBZ(k.run, "codes")
	k.SUB(k.run, k.run, Imm(1))
	k.CBZ(r.pending, "next")
	r.count(r.length, r.pending)
	k.B("rest")

	k.Label("codes")
	r.symbols()
	k.Label("rest")
	k.CMP(r.length, Imm(peekBits-symbolBits))
	k.BIf(LS, "few")
	r.takeHalf()
	k.Label("few")
	r.take(r.length)
	k.closeBlock()
	k.CBZ(r.corrections, "next")
	r.correct(steps, ones)
	k.Label("next")
	k.ADD(k.at, k.at, Imm(1))
	k.CBNZ(k.at, "block")
	k.leave()
}

// count sets d to the number of 1-bits in a mask, and counts to those of its bytes.
func (r refinement) count(d, mask Reg) {
	defer r.Scope()()
	sum := r.Vec(H4)
	r.VDUP(r.counts.As(D2), mask)
	r.VCNT(r.counts, r.counts)
	r.VUADDLV(sum, r.counts)
	r.VUMOV(d, sum.At(0))
}

// SetBit returns an element of a table that lists, in eight bytes for each byte's
// value, its 1-bits from the lowest up.
func SetBit(i int) uint8 {
	b := uint8(i / 8)
	for range i % 8 {
		b &= b - 1
	}
	return uint8(bits.TrailingZeros8(b))
}

// listZeros lists the 1-bits of a mask from the lowest up, and sets left to their number.
func (r refinement) listZeros(list, left, zeros Reg) {
	defer r.Scope()()
	table, sums, offset, eight, at := r.Reg(), r.whole, r.total, r.advance, r.mask
	lists := make([]uint8, 256*8)
	for i := range lists {
		lists[i] = SetBit(i)
	}
	const eachByte = 0x0101010101010101
	r.VDUP(r.counts.As(D2), zeros)
	r.VCNT(r.counts, r.counts)
	r.Address(table, Constant(r.Function, "setBits", lists...))
	r.MOV(left, Imm(eachByte))
	r.VUMOV(sums, r.counts.As(D2).At(0))
	r.MUL(sums, sums, left) // each byte has the count up to its own
	r.MOV(at, ZR)
	for i := range 8 {
		r.UBFX(eight, zeros, 8*i, 8)
		r.LDR(eight, Indexed(table, eight, 3))
		if i > 0 {
			r.UBFX(at, sums, 8*(i-1), 8)
			r.MOV(offset, Imm(8*int64(i)*eachByte))
			r.ADD(eight, eight, offset)
		}
		r.STR(eight, Indexed(list, at, 0))
	}
	r.LSR(left, sums, Imm(56))
}

// symbols reads a block's codes. It takes the band's mask in length, and leaves
// there the number of correction bits that follow the last code.
func (r refinement) symbols() {
	defer r.Scope()()
	// left and bit count from the block's end, as the bits of a mask do: the zeros
	// that are left, and the latest coefficient. lowest is the band's last.
	list, left := r.Reg(), r.Reg()
	r.ADD(list, SP, Imm(r.Local(64)))
	r.EOR(r.length, r.length, r.pending)
	r.listZeros(list, left, r.length)
	bit, lowest := r.member("first"), r.member("last")
	r.EOR(bit, bit, Imm(63))
	r.ADD(bit, bit, Imm(1))
	r.EOR(lowest, lowest, Imm(63))

	r.lookUp()
	r.SUBS(left, left, r.advance)
	r.BIf(LT, "beyond")
	r.Comment("The coefficients passed, less the zeros, are the correction bits.")
	r.SUB(r.length, bit, r.advance)
	r.LDRB(bit, Indexed(list, left, 0))
	sign, t := r.run, r.advance
	r.top(sign, r.total)
	r.AND(sign, sign, r.mask)
	r.SUB(r.length, r.length, bit)
	r.ADD(t, r.length, r.total)
	r.CMP(t, Imm(peekBits-symbolBits))
	r.BIf(HI, "crowded")
	r.consume(t)
	r.LSL(r.whole, r.whole, r.total)
	r.gather(r.length)
	r.Label("coefficient")
	r.NEG(t, r.mask)
	r.ADD(sign, t, sign.LSL(1))
	r.EOR(t, bit, Imm(63))
	r.store(sign, t)
	r.CMP(bit, lowest)
	r.BIf(HI, "symbol")
	r.MOV(r.run, ZR)
	r.MOV(r.length, ZR)
	r.B("few")

	r.Label("crowded")
	r.ADD(r.pos, r.pos, r.total)
	r.takeHalf()
	r.take(r.length)
	r.B("coefficient")

	r.Label("beyond")
	r.ADD(left, left, r.advance)
	r.leaveBand()
	r.SUB(r.length, bit, lowest)
	r.SUB(r.length, r.length, left)
}

// gather adds the first n bits of whole to the corrections. It overwrites both.
func (r refinement) gather(n Reg) {
	r.LSL(r.corrections, r.corrections, n)
	r.LSR(r.whole, r.whole, Imm(1)) // in two shifts, as n may be 0
	r.MVN(n, n)
	r.LSR(r.whole, r.whole, n)
	r.ORR(r.corrections, r.corrections, r.whole)
}

// take reads n correction bits.
func (r refinement) take(n Reg) {
	r.peek(r.whole)
	r.consume(n)
	r.gather(n)
}

// takeHalf reads half of length correction bits, and takes them off it.
func (r refinement) takeHalf() {
	half := r.advance
	r.LSR(half, r.length, Imm(1))
	r.SUB(r.length, r.length, half)
	r.take(half)
}

// correct deals the corrections out to eight coefficients at a time, until only zeros are left.
func (r refinement) correct(steps, ones Vec) {
	defer r.Scope()()
	// For each byte of pending, which of the next eight bits each coefficient takes.
	var weights []uint8
	for b := range 256 {
		for i := range 8 {
			weights = append(weights, uint8(b>>(7-i)&1<<7>>bits.OnesCount(uint(b>>(8-i)))))
		}
	}
	table, counts, t := r.total, r.advance, r.mask
	weight, chosen, coefs, change := r.Vec(B8), r.Vec(B8), r.Vec(H8), r.Vec(H8)
	r.count(t, r.pending)
	r.Address(table, Constant(r.Function, "weights", weights...))
	r.VUMOV(counts, r.counts.As(D2).At(0))
	r.NEG(t, t)
	r.LSL(r.corrections, r.corrections, t)
	r.REV(counts, counts)

	r.Label("correct")
	r.LSR(t, r.pending, Imm(56))
	r.VLDR(weight, Indexed(table, t, 3))
	r.LSR(t, r.corrections, Imm(56))
	r.VDUP(chosen, t)
	r.VLDR(coefs, At(r.block, 0))
	r.LSL(r.pending, r.pending, Imm(8))
	r.VCMTST(chosen, chosen, weight)
	r.VSSHR(change, coefs, 15)
	r.VSSHLL(chosen.As(H8), chosen, 0)
	r.VORR(change, change, ones)
	r.VCMTST(chosen.As(H8), chosen.As(H8), coefs)
	r.LSL(r.corrections, r.corrections, counts)
	r.VAND(change, change, chosen.As(H8))
	r.LSR(counts, counts, Imm(8))
	r.VMLA(coefs, change, steps)
	r.VSTR(coefs, Post(r.block, 16))
	r.CBNZ(r.corrections, "correct")
}
