package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The Huffman lanes. baseline/lanes.go has the data structures and the Go twin.

// These repeat constants of package baseline, whose kernel tests fail if they differ.
const (
	maxLanes      = 5
	lookupBits    = 11
	stepsPerRound = 3 // a refill gives 56 bits, and a step takes at most 18
	barrierBytes  = 8
)

func (g *generator) lanes() {
	for n := 1; n <= maxLanes; n++ {
		newLaneKernel(g, n).write()
	}
}

// A laneKernel decodes n lanes in turns. Five lanes need all fifteen
// registers, so they are assigned here and not by avo.
type laneKernel struct {
	*generator
	lanes []lane
	work  reg.GPPhysical // the workspace

	blockEnd, entry, scratch, value reg.GPPhysical

	rounds, data, segments, blocked Mem // on the stack
}

type lane struct {
	number int
	// bits holds unread bits at the top. A 1 below them moves up as they are
	// consumed, so its position is the distance in bits from address.
	bits          reg.GPPhysical
	out           reg.GPPhysical // index of the next coefficient
	address, stop Mem            // on the stack
}

func (l lane) label(name string, step int) string {
	return fmt.Sprintf("lane%d_step%d_%s", l.number, step, name)
}

func newLaneKernel(g *generator, n int) *laneKernel {
	g.function(fmt.Sprintf("decodeLanes%d", n), "func(w *struct{}, data *byte, segments *struct{}, rounds int) (blocked int)")
	k := &laneKernel{
		generator: g, work: reg.RDI,
		blockEnd: reg.RAX, entry: reg.RBX, scratch: reg.RCX, value: reg.RDX,
		rounds: g.AllocLocal(8), data: g.AllocLocal(8), segments: g.AllocLocal(8), blocked: g.AllocLocal(8),
	}
	free := []reg.GPPhysical{reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14, reg.R15, reg.RSI, reg.RBP}
	for i := range n {
		k.lanes = append(k.lanes, lane{i, free[2*i], free[2*i+1], g.AllocLocal(8), g.AllocLocal(8)})
	}
	return k
}

// state addresses a field of the lane's laneState.
func (k *laneKernel) state(l lane, name string) Mem {
	return field(k.work, fmt.Sprintf("workspace_active+%d*laneState__size+laneState_%s", l.number, name))
}

// array addresses an element of one of the workspace's arrays.
func (k *laneKernel) array(name string, index reg.Register, size uint8) Mem {
	return field(k.work, "workspace_"+name).Idx(index, size)
}

func (k *laneKernel) write() {
	k.enter()

	k.Label("round")
	k.DECQ(k.rounds)
	k.JS(LabelRef("leave"))
	for _, l := range k.lanes {
		k.Commentf("Refill lane %d.", l.number)
		k.refill(l)
		k.CMPQ(k.value, l.stop)
		k.JAE(LabelRef("leave"))
	}
	for step := range stepsPerRound {
		for _, l := range k.lanes {
			k.step(l, step)
		}
	}
	k.JMP(LabelRef("round"))

	for _, l := range k.lanes {
		for step := range stepsPerRound {
			k.singleStep(l, step)
			k.longStep(l, step)
		}
		k.nextSegment(l)
	}
	k.leave()
}

func (k *laneKernel) enter() {
	data, t := k.entry, k.scratch
	k.Load(k.Param("w"), k.work)
	k.MOVQ(k.Load(k.Param("rounds"), t), k.rounds)
	k.MOVQ(k.Load(k.Param("segments"), t), k.segments)
	k.MOVQ(k.Load(k.Param("data"), data), k.data)
	k.MOVQ(I32(-1), k.blocked)
	for _, l := range k.lanes {
		k.MOVQ(k.state(l, "out"), l.out)
		k.MOVQ(k.state(l, "stop"), t)
		k.ADDQ(Imm(7), t)
		k.SHRQ(Imm(3), t)
		k.ADDQ(data, t)
		k.MOVQ(t, l.stop)
		k.MOVQ(k.state(l, "pos"), t)
		k.seek(l, t)
	}
}

// seek moves a lane to the bit position in pos, which it overwrites. A refill must follow.
func (k *laneKernel) seek(l lane, pos reg.GPPhysical) {
	k.MOVL(pos.As32(), k.value.As32())
	k.ANDL(Imm(7), k.value.As32())
	k.XORL(l.bits.As32(), l.bits.As32())
	k.BTSQ(k.value, l.bits)
	k.SHRQ(Imm(3), pos)
	k.ADDQ(k.data, pos)
	k.MOVQ(pos, l.address)
}

// tell puts a lane's bit position in k.value.
func (k *laneKernel) tell(l lane) {
	k.MOVQ(l.address, k.value)
	k.SUBQ(k.data, k.value)
	k.TZCNTQ(l.bits, k.scratch)
	k.LEAQ(Mem{Base: k.scratch, Index: k.value, Scale: 8}, k.value)
}

func (k *laneKernel) leave() {
	k.Label("leave")
	for _, l := range k.lanes {
		k.tell(l)
		k.MOVQ(k.value, k.state(l, "pos"))
		k.MOVQ(l.out, k.state(l, "out"))
	}
	k.MOVQ(k.blocked, k.value)
	k.Store(k.value, k.Return("blocked"))
	k.RET()
}

// refill gives a lane at least 56 bits, and leaves its address in k.value.
func (k *laneKernel) refill(l lane) {
	consumed, address := k.scratch, k.value
	k.TZCNTQ(l.bits, consumed)
	k.MOVL(consumed.As32(), address.As32())
	k.SHRL(Imm(3), address.As32())
	k.ADDQ(l.address, address)
	k.MOVQ(address, l.address)
	k.MOVBEQQ(Mem{Base: address}, l.bits)
	k.ORQ(Imm(1), l.bits)
	k.ANDL(Imm(7), consumed.As32())
	k.SHLXQ(consumed, l.bits, l.bits)
}

// step decodes one or two codes of a block: DC, AC or end of block, all alike.
func (k *laneKernel) step(l lane, step int) {
	blockEnd, entry, t := k.blockEnd.As32(), k.entry.As32(), k.scratch.As32()
	k.Commentf("Step %d of lane %d.", step, l.number)

	// (out + blockEnd - 1) >> 6 is twice the block number at a DC, and one more at an AC.
	k.LEAL(Mem{Base: l.out, Disp: 64}, blockEnd)
	k.ANDL(I8(-64), blockEnd)
	k.LEAL(Mem{Base: l.out, Index: k.blockEnd, Scale: 1, Disp: -1}, entry)
	k.SHRL(Imm(6), entry)
	k.MOVWLZX(k.array("selectors", k.entry, 2), entry)
	k.MOVQ(l.bits, k.scratch)
	k.SHRQ(Imm(64-lookupBits), k.scratch)
	k.ADDL(t, entry)

	// The lead, which is a zero in place if the entry has only one coefficient.
	k.MOVBLZX(k.array("leads+leadCode_advance", k.entry, 2), t)
	k.ADDL(l.out.As32(), t)
	k.CMPL(t, blockEnd)
	k.JAE(LabelRef(l.label("single", step)))
	k.MOVBLSX(k.array("leads+leadCode_value", k.entry, 2), k.value.As32())
	k.MOVW(k.value.As16(), k.array("coefs", k.scratch, 2).Offset(-2))
	k.shortCode(l, "pairs")

	k.Label(l.label("store", step))
	k.ADDL(entry, l.out.As32())
	k.CMPL(blockEnd, l.out.As32())
	k.CMOVLCS(blockEnd, l.out.As32())
	k.MOVW(k.value.As16(), k.array("coefs", l.out, 2).Offset(-2))
}

// shortCode consumes the bits of a table's entry, and leaves its value in
// k.value and its advance in k.entry.
func (k *laneKernel) shortCode(l lane, table string) {
	k.MOVBLZX(k.array(table+"+shortCode_shift", k.entry, 4), k.scratch.As32())
	k.SHRXQ(k.scratch, l.bits, k.value)
	k.NEGL(k.scratch.As32()) // 64-n and -n are the same shift count
	k.SHLXQ(k.scratch, l.bits, l.bits)
	k.ADDL(k.array(table+"+shortCode_bias", k.entry, 4), k.value.As32())
	k.MOVBLZX(k.array(table+"+shortCode_advance", k.entry, 4), k.entry.As32())
}

// singleStep finishes a step with one code: at the end of a block, where a
// second would be the next block's, or if the code is long.
func (k *laneKernel) singleStep(l lane, step int) {
	k.Label(l.label("single", step))
	k.CMPB(k.array("pairs+shortCode_shift", k.entry, 4), Imm(0))
	k.JEQ(LabelRef(l.label("long", step)))
	k.shortCode(l, "short")
	k.JMP(LabelRef(l.label("store", step)))
}

// longStep finishes a step whose code is not in the short table.
func (k *laneKernel) longStep(l lane, step int) {
	entry, negative := k.entry.As32(), k.scratch
	k.Label(l.label("long", step))
	k.MOVWLZX(k.array("pairs+shortCode_bias", k.entry, 4), entry)
	k.SHLL(Imm(16-lookupBits), entry)
	k.RORXQ(Imm(48), l.bits, k.scratch)
	k.ANDL(Imm(1<<(16-lookupBits)-1), k.scratch.As32())
	k.ADDL(k.scratch.As32(), entry)
	k.MOVL(k.array("long", k.entry, 4), entry) // length, size and advance, from the low byte up
	k.TESTB(k.entry.As8L(), k.entry.As8L())
	k.JZ(LabelRef(l.label("invalid", 0)))
	k.SHLXQ(k.entry, l.bits, l.bits)
	k.refill(l)

	// EXTEND (T.81 F.2.2.1): a leading 0 marks the complement of a negative value's magnitude.
	k.SHRL(Imm(8), entry)
	k.MOVQ(l.bits, negative)
	k.NOTQ(negative)
	k.SARQ(Imm(63), negative)
	k.MOVQ(l.bits, k.value)
	k.SHLXQ(k.entry, l.bits, l.bits)
	k.XORQ(negative, k.value)
	k.SHRQ(Imm(1), k.value) // in two shifts, as size may be 0
	k.XORL(Imm(63), entry)
	k.SHRXQ(k.entry, k.value, k.value)
	k.XORL(negative.As32(), k.value.As32())
	k.SUBL(negative.As32(), k.value.As32())
	k.SHRL(Imm(8), entry)
	k.JMP(LabelRef(l.label("store", step)))
}

// nextSegment handles an invalid code. The usual one is the barrier behind a
// complete interval, and the lane goes on to the next; all else is left to Go.
func (k *laneKernel) nextSegment(l lane) {
	end, blocked := k.entry, l.label("blocked", 0)
	k.Label(l.label("invalid", 0))
	k.CMPQ(l.out, k.state(l, "due"))
	k.JNE(LabelRef(blocked))
	k.MOVQ(k.state(l, "segment"), end)
	k.SHLQ(Imm(4), end) // a segment is 16 bytes
	k.ADDQ(k.segments, end)
	k.MOVQ(field(end, "segment_end"), end)
	k.tell(l)
	k.MOVQ(end, k.scratch)
	k.SUBQ(k.value, k.scratch)
	k.CMPQ(k.scratch, Imm(8))
	k.JAE(LabelRef(blocked))

	k.INCQ(k.state(l, "segment"))
	k.MOVQ(field(k.work, "workspace_intervalCoefs"), k.scratch)
	k.ADDQ(k.scratch, k.state(l, "due"))
	k.ADDQ(Imm(8*barrierBytes), end)
	k.seek(l, end)
	k.JMP(LabelRef("round"))

	k.Label(blocked)
	k.MOVQ(I32(int32(l.number)), k.blocked)
	k.JMP(LabelRef("leave"))
}
