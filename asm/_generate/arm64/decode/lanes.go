package decode

import (
	"fmt"
	"slices"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The Huffman lanes: their loop, and the way in and out of it. steps.go has the
// steps, and decode/lanes.go the data structures and the Go twin.

// These repeat constants of package decode, whose kernel tests fail if they differ.
const (
	maxLanes        = 5
	maxLookupBits   = 12
	stepsPerRound   = 3
	roundsPerRewind = 4
)

func lanes(file *File) {
	for n := 1; n <= maxLanes; n++ {
		newLaneKernel(file, n).write()
	}
}

// A laneKernel decodes n lanes in turns. Five lanes leave eight registers, which
// is what two steps need to overlap.
type laneKernel struct {
	*Function
	lanes []lane

	multi      Reg // the workspace's array
	afterMulti Reg // one coefficient more than multi
	rounds     Mem
}

type lane struct {
	number int
	// bits holds unread bits at the top. A 1 below them moves up as they are
	// consumed, so its position is the distance in bits from address.
	bits Reg
	// latest is the address of the latest coefficient, less the kernel's multi,
	// which saves a register. Its low bits are the position in the block.
	latest Reg
	// places + 2*latest is the address of the place at which the lane stands.
	places        Reg
	address, stop Mem // side by side on the stack
}

func (l lane) label(name string) string { return fmt.Sprintf("lane%d_%s", l.number, name) }

// state addresses a field of the lane's laneState, given the address of the workspace's active.
func (l lane) state(active Reg, name string) Mem {
	return Field(active, fmt.Sprintf("%d*laneState__size+laneState_%s", l.number, name))
}

func newLaneKernel(file *File, n int) *laneKernel {
	f := file.Function(fmt.Sprint("decodeLanes", n), "func(w *struct{}, data *byte, segments *struct{}, rounds int) (blocked int)")
	k := &laneKernel{Function: f, multi: f.Reg(), afterMulti: f.Reg(), rounds: At(SP, f.Local(8))}
	for i := range n {
		local := f.Local(16)
		k.lanes = append(k.lanes, lane{i, f.Reg(), f.Reg(), f.Reg(), At(SP, local), At(SP, local+8)})
	}
	return k
}

// member puts the address of one of the workspace's fields in a new register.
func (k *laneKernel) member(name string) Reg {
	r := k.Reg()
	k.MOV(r, Named("workspace_"+name+"-workspace_multi"))
	k.ADD(r, r, k.multi)
	return r
}

func (k *laneKernel) write() {
	k.enter()
	k.Label("round")
	k.countRound()
	for pair := range slices.Chunk(k.lanes, 2) {
		k.refillAndCheck(pair)
	}
	steps := k.steps()
	k.B("round")

	for _, s := range steps {
		s.singleCode()
	}
	for _, l := range k.lanes {
		k.nextSegment(l)
	}
	k.leave()
}

func (k *laneKernel) enter() {
	defer k.Scope()()
	t, mcuCoefs := k.Argument("w"), k.Reg()
	k.LDR(mcuCoefs, Field(t, "workspace_mcuCoefs"))
	k.ADD(k.multi, t, Named("workspace_multi"))
	k.ADD(k.afterMulti, k.multi, Imm(2))
	k.LDR(t, k.Parameter("rounds"))
	k.STR(t, k.rounds)
	k.MOV(t, Imm(-1))
	k.STR(t, k.Parameter("blocked"))

	active, places, data, last := k.member("active"), k.member("places"), k.Argument("data"), k.Reg()
	for _, l := range k.lanes {
		k.Comment("Enter lane %d.", l.number)
		k.LDR(last, l.state(active, "out"))
		k.MOV(l.latest, Named("workspace_coefs-workspace_multi-2"))
		k.ADD(l.latest, l.latest, last.LSL(1))
		k.ADD(last, last, mcuCoefs) // as out may be 0
		k.SUB(last, last, Imm(1))
		k.UDIV(t, last, mcuCoefs)
		k.MSUB(last, t, mcuCoefs, last)
		k.ADD(l.places, places, last.LSL(2))
		k.SUB(l.places, l.places, l.latest.LSL(1))

		k.LDR(t, l.state(active, "stop"))
		k.ADD(t, t, Imm(7))
		k.ADD(t, data, t.LSR(3))
		k.STR(t, l.stop)
		k.LDR(t, l.state(active, "pos"))
		k.seek(l, data, t)
	}
}

// countRound leaves if no round is left. Every few rounds, it makes the lanes
// count their places from the MCU that they are in.
func (k *laneKernel) countRound() {
	defer k.Scope()()
	rounds := k.Reg()
	k.LDR(rounds, k.rounds)
	k.SUB(rounds, rounds, Imm(1))
	k.STR(rounds, k.rounds)
	k.TBNZ(rounds, 63, "leave")
	k.TST(rounds, Imm(roundsPerRewind-1))
	k.BIf(NE, "refill")
	places, starts := k.member("places"), k.member("rewinds")
	var rewinds []sequence
	for _, l := range k.lanes {
		t := k.Reg()
		rewinds = append(rewinds, sequence{
			func() { k.ADD(t, l.places, l.latest.LSL(1)) },
			func() { k.SUB(t, t, places) },
			func() { k.LSR(t, t, Imm(8)) }, // 64 places of 4 bytes
			func() { k.LDRH(t, Indexed(starts, t, 1)) },
			func() { k.SUB(l.places, l.places, t.LSL(2)) },
		})
	}
	interleave(rewinds...)
	k.Label("refill")
}

// refill gives a lane at least 56 bits. It takes the lane's address, and updates it.
func (k *laneKernel) refill(l lane, address Reg) sequence {
	consumed := k.Reg()
	return sequence{
		func() { k.RBIT(consumed, l.bits) },
		func() { k.CLZ(consumed, consumed) },
		func() { k.ADD(address, address, consumed.LSR(3)) },
		func() { k.LDR(l.bits, At(address, 0)) },
		func() { k.AND(consumed, consumed, Imm(7)) },
		func() { k.STR(address, l.address) },
		func() { k.REV(l.bits, l.bits) },
		func() { k.ORR(l.bits, l.bits, Imm(1)) },
		func() { k.LSL(l.bits, l.bits, consumed) },
	}
}

// refillAndCheck refills some lanes together, and leaves if one has reached its stop.
func (k *laneKernel) refillAndCheck(lanes []lane) {
	defer k.Scope()()
	var addresses, stops []Reg
	var refills []sequence
	for i, l := range lanes {
		addresses, stops = append(addresses, k.Reg()), append(stops, k.Reg())
		k.LDP(addresses[i], stops[i], l.address)
		refills = append(refills, k.refill(l, addresses[i]))
	}
	interleave(refills...)
	for i := range lanes {
		k.CMP(addresses[i], stops[i])
		k.BIf(HS, "leave")
	}
}

// seek moves a lane to the bit position in pos, which it overwrites. A refill must follow.
func (k *laneKernel) seek(l lane, data, pos Reg) {
	k.ADD(l.bits, data, pos.LSR(3))
	k.STR(l.bits, l.address)
	k.AND(pos, pos, Imm(7))
	k.MOV(l.bits, Imm(1))
	k.LSL(l.bits, l.bits, pos)
}

// tell sets pos to a lane's bit position.
func (k *laneKernel) tell(pos Reg, l lane, data Reg) {
	defer k.Scope()()
	bytes := k.Reg()
	k.LDR(bytes, l.address)
	k.RBIT(pos, l.bits)
	k.CLZ(pos, pos)
	k.SUB(bytes, bytes, data)
	k.ADD(pos, pos, bytes.LSL(3))
}

// getOut sets out to the index of a lane's next coefficient.
func (k *laneKernel) getOut(out Reg, l lane) {
	k.MOV(out, Named("(workspace_multi-workspace_coefs)/2+1"))
	k.ADD(out, out, l.latest.ASR(1))
}

// nextSegment handles an invalid code. The usual one is the barrier behind a
// complete interval, and the lane goes on to the next; all else is left to Go.
func (k *laneKernel) nextSegment(l lane) {
	defer k.Scope()()
	k.Label(l.label("invalid"))
	active, data, end := k.member("active"), k.Argument("data"), k.Argument("segments")
	due, segment, t := k.Reg(), k.Reg(), k.Reg()
	k.LDR(due, l.state(active, "due"))
	k.LDR(segment, l.state(active, "segment"))
	k.getOut(t, l)
	k.CMP(t, due)
	k.BIf(NE, l.label("blocked"))
	k.ADD(end, end, segment.LSL(4)) // a segment is 16 bytes
	k.LDR(end, Field(end, "segment_end"))
	k.tell(t, l, data)
	k.SUB(t, end, t)
	k.CMP(t, Imm(8))
	k.BIf(HS, l.label("blocked"))

	k.ADD(segment, segment, Imm(1))
	k.STR(segment, l.state(active, "segment"))
	k.LDR(t, Field(active, "workspace_intervalCoefs-workspace_active"))
	k.ADD(due, due, t)
	k.STR(due, l.state(active, "due"))
	k.ADD(end, end, Named("8*const_barrierBytes"))
	k.seek(l, data, end)
	k.B("round")

	k.Label(l.label("blocked"))
	k.MOV(t, Imm(l.number))
	k.STR(t, k.Parameter("blocked"))
	k.B("leave")
}

func (k *laneKernel) leave() {
	k.Label("leave")
	active, data, t := k.member("active"), k.Argument("data"), k.Reg()
	for _, l := range k.lanes {
		k.tell(t, l, data)
		k.STR(t, l.state(active, "pos"))
		k.getOut(t, l)
		k.STR(t, l.state(active, "out"))
	}
	k.RET()
}
