package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The Huffman lanes. decode/lanes.go has the data structures and the Go twin.

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	maxLanes        = 5
	maxLookupBits   = 12
	stepsPerRound   = 3
	roundsPerRewind = 4
	barrierBytes    = 8
	codebookSize    = 2*16 + 16 + 4*256 + 8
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

	origin, entry, scratch, value reg.GPPhysical

	rounds, data, segments, blocked Mem // on the stack
}

type lane struct {
	number int
	// bits holds unread bits at the top. A 1 below them moves up as they are
	// consumed, so its position is the distance in bits from address.
	bits reg.GPPhysical
	// last is the latest coefficient, counted from the address in origin, where an
	// MCU starts. It is small, and so can be an index to the workspace's places.
	last                  reg.GPPhysical
	origin, address, stop Mem // on the stack
}

func (l lane) label(name string, step int) string {
	return fmt.Sprintf("lane%d_step%d_%s", l.number, step, name)
}

func newLaneKernel(g *generator, n int) *laneKernel {
	g.function(fmt.Sprintf("decodeLanes%d", n), "func(w *struct{}, data *byte, segments *struct{}, rounds int) (blocked int)")
	k := &laneKernel{
		generator: g, work: reg.RDI,
		origin: reg.RAX, entry: reg.RBX, scratch: reg.RCX, value: reg.RDX,
		rounds: g.AllocLocal(8), data: g.AllocLocal(8), segments: g.AllocLocal(8), blocked: g.AllocLocal(8),
	}
	free := []reg.GPPhysical{reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14, reg.R15, reg.RSI, reg.RBP}
	for i := range n {
		k.lanes = append(k.lanes, lane{i, free[2*i], free[2*i+1], g.AllocLocal(8), g.AllocLocal(8), g.AllocLocal(8)})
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

// place addresses a field of the place at which a lane stands.
func (k *laneKernel) place(l lane, name string) Mem { return k.array("places+place_"+name, l.last, 4) }

// latest addresses a lane's latest coefficient, once k.origin is the lane's.
func (k *laneKernel) latest(l lane) Mem { return Mem{Base: k.origin, Index: l.last, Scale: 2} }

func (k *laneKernel) write() {
	k.enter()

	k.Label("round")
	k.DECQ(k.rounds)
	k.JS(LabelRef("leave"))
	k.TESTB(Imm(roundsPerRewind-1), k.rounds)
	k.JNZ(LabelRef("refill"))
	for _, l := range k.lanes {
		k.rewind(l)
	}
	k.Label("refill")
	for _, l := range k.lanes {
		k.Commentf("Refill lane %d.", l.number)
		k.refill(l)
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
		k.setOut(l)
		k.MOVQ(k.state(l, "stop"), t)
		k.ADDQ(Imm(7), t)
		k.SHRQ(Imm(3), t)
		k.ADDQ(data, t)
		k.MOVQ(t, l.stop)
		k.MOVQ(k.state(l, "pos"), t)
		k.seek(l, t)
	}
}

// setOut splits the out of a lane's state into origin and last.
func (k *laneKernel) setOut(l lane) {
	mcuCoefs := field(k.work, "workspace_mcuCoefs")
	k.MOVQ(k.state(l, "out"), k.scratch)
	k.LEAL(Mem{Base: k.scratch, Disp: -1}, reg.EAX)
	k.ADDL(mcuCoefs, reg.EAX) // as out may be 0
	k.XORL(reg.EDX, reg.EDX)
	k.DIVL(mcuCoefs)
	k.MOVL(reg.EDX, l.last.As32())
	k.SUBQ(l.last, k.scratch)
	k.LEAQ(k.array("coefs", k.scratch, 2).Offset(-2), k.scratch)
	k.MOVQ(k.scratch, l.origin)
}

// getOut puts the index of a lane's next coefficient in k.value.
func (k *laneKernel) getOut(l lane) {
	k.MOVQ(l.origin, k.value)
	k.SUBQ(k.work, k.value) // coefs comes first
	k.SARQ(Imm(1), k.value)
	k.LEAQ(Mem{Base: k.value, Index: l.last, Scale: 1, Disp: 1}, k.value)
}

// rewind moves a lane's origin up to the MCU of its latest coefficient, and leaves if it has passed its stop.
func (k *laneKernel) rewind(l lane) {
	k.Commentf("Rewind lane %d.", l.number)
	k.RORXL(Imm(6), l.last.As32(), k.scratch.As32())
	k.MOVBLZX(k.scratch.As8L(), k.scratch.As32())
	k.MOVWLZX(k.array("rewinds", k.scratch, 2), k.scratch.As32())
	k.SUBL(k.scratch.As32(), l.last.As32())
	k.MOVQ(l.origin, k.origin)
	k.LEAQ(Mem{Base: k.origin, Index: k.scratch, Scale: 2}, k.origin)
	k.MOVQ(k.origin, l.origin)
	k.MOVQ(l.address, k.value)
	k.PREFETCHT0(Mem{Base: k.value, Disp: 128})
	k.CMPQ(k.value, l.stop)
	k.JAE(LabelRef("leave"))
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
		k.getOut(l)
		k.MOVQ(k.value, k.state(l, "out"))
	}
	k.MOVQ(k.blocked, k.value)
	k.Store(k.value, k.Return("blocked"))
	k.VZEROUPPER()
	k.RET()
}

// refill gives a lane at least 56 bits.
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

// multi addresses a field of the multiCode that k.entry is the index of.
func (k *laneKernel) multi(name string) Mem {
	return k.array("multi+const_"+name+"Bit/8", k.entry, 8)
}

// step decodes one or more codes of a block: DC, AC or end of block, all alike.
func (k *laneKernel) step(l lane, step int) {
	place, advance, shift := k.value, k.scratch, k.scratch
	k.Commentf("Step %d of lane %d.", step, l.number)
	k.MOVL(k.place(l, "shift"), place.As32()) // the room is its second byte
	k.SHRXQ(place, l.bits, k.entry)
	k.ADDW(k.place(l, "start"), k.entry.As16())
	k.MOVBLZX(k.multi("advance"), advance.As32())
	k.CMPB(advance.As8L(), place.As8H())
	k.JA(LabelRef(l.label("single", step)))

	// Behind the leads come zeros, which fall on coefficients that are still zero.
	k.MOVQ(l.origin, k.origin)
	if step%2 == 0 {
		k.PREFETCHT0(k.latest(l).Offset(256)) // the blocks to come have left the first-level cache
	}
	k.VPMOVSXBW(k.multi("leads"), reg.X0)
	k.VMOVQ(reg.X0, k.latest(l).Offset(2))
	k.ADDL(advance.As32(), l.last.As32())
	k.MOVBLZX(k.multi("shift"), shift.As32())
	k.SHRXQ(shift, l.bits, k.value)
	k.NEGL(shift.As32()) // 64-n and -n are the same shift count
	k.SHLXQ(shift, l.bits, l.bits)
	k.ADDW(k.multi("bias"), k.value.As16())
	k.MOVW(k.value.As16(), k.latest(l))
	k.ORB(k.multi("endMask"), l.last.As8L())
	k.Label(l.label("done", step))
}

// findCode loads a lane's next code from its codebook into k.entry: the length, size
// and advance, from the low byte up. It compares the bits with all limits at once,
// and meanwhile refills if asked to.
func (k *laneKernel) findCode(l lane, refill bool) {
	book, index := k.origin, k.scratch
	in := func(name string) Mem { return field(book, "workspace_books+codebook_"+name) }
	k.RORXQ(Imm(48), l.bits, k.value)
	k.CMPW(k.value.As16(), I8(-1)) // a barrier, which short intervals make common
	k.JEQ(LabelRef(l.label("invalid", 0)))
	k.MOVWLZX(k.place(l, "start"), book.As32())
	k.SHRL(Imm(maxLookupBits), book.As32())
	k.IMUL3L(U32(codebookSize), book.As32(), book.As32())
	k.ADDQ(k.work, book)
	k.VMOVD(k.value.As32(), reg.X0)
	k.VPBROADCASTW(reg.X0, reg.Y0)
	k.VPMAXUW(in("limits"), reg.Y0, reg.Y1)
	k.VPCMPEQW(reg.Y0, reg.Y1, reg.Y0)
	if refill {
		k.refill(l)
	}
	k.VPMOVMSKB(reg.Y0, index.As32())
	k.NOTL(index.As32())
	k.TZCNTL(index.As32(), index.As32())
	k.JCS(LabelRef(l.label("invalid", 0)))
	k.SHRL(Imm(1), index.As32())
	k.MOVBLZX(in("offsets").Idx(index, 1), k.entry.As32())
	k.NOTL(index.As32()) // as a shift count, 64 less the length
	k.SHRXQ(index, l.bits, k.value)
	k.ADDB(k.value.As8L(), k.entry.As8L())
	k.MOVL(in("codes").Idx(k.entry, 4), k.entry.As32())
}

// singleStep does a step of one code: if that is long, or at the end of a block,
// where a second would be the next block's.
func (k *laneKernel) singleStep(l lane, step int) {
	entry, negative, room := k.entry.As32(), k.scratch, k.scratch.As32()
	k.Label(l.label("single", step))
	// Of 56 bits, the longest code and magnitude leave enough for one more step. So
	// only the first step needs its refill afterwards, where the lane must wait for it.
	refillFirst := step >= stepsPerRound-2
	k.findCode(l, refillFirst)
	k.SHLXQ(k.entry, l.bits, l.bits)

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

	k.MOVBLZX(k.place(l, "room"), room)
	k.CMPL(room, entry)
	k.CMOVLCS(room, entry)
	k.ADDL(entry, l.last.As32())
	k.MOVQ(l.origin, k.origin)
	k.MOVW(k.value.As16(), k.latest(l))
	if !refillFirst {
		k.refill(l)
	}
	k.JMP(LabelRef(l.label("done", step)))
}

// nextSegment handles an invalid code. The usual one is the barrier behind a
// complete interval, and the lane goes on to the next; all else is left to Go.
func (k *laneKernel) nextSegment(l lane) {
	end, blocked := k.entry, l.label("blocked", 0)
	k.Label(l.label("invalid", 0))
	k.getOut(l)
	k.CMPQ(k.value, k.state(l, "due"))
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
	k.CMPQ(end, l.stop) // at once, as that may have been the last segment
	k.JB(LabelRef("round"))
	k.JMP(LabelRef("leave"))

	k.Label(blocked)
	k.MOVQ(I32(int32(l.number)), k.blocked)
	k.JMP(LabelRef("leave"))
}
