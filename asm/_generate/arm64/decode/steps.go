package decode

import (
	"fmt"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// A step decodes one or more codes of a block: DC, AC or end of block, all alike.
//
// Small cores run instructions in order, and would wait for each load. So a step
// has two halves, and one lane's lookup takes turns with the commit of the lane before.

// Where the fields of a multiCode begin, in bits.
const endMaskBit, advanceBit, shiftBit, biasBit = 24, 32, 40, 48

// A sequence writes an instruction with each of its functions.
type sequence []func()

// interleave writes an instruction of each sequence in turn.
func interleave(sequences ...sequence) {
	for i, more := 0, true; more; i++ {
		more = false
		for _, s := range sequences {
			if i < len(s) {
				s[i]()
				more = true
			}
		}
	}
}

type step struct {
	*laneKernel
	lane
	name string

	// What the lookup leaves for the commit.
	entry, advance, room, endMask Reg
	leads                         Vec
}

// steps writes those of a round.
func (k *laneKernel) steps() []step {
	defer k.Scope()()
	var all []step
	var turns [2]step
	for i := range turns {
		turns[i] = step{laneKernel: k, entry: k.Reg(), advance: k.Reg(), room: k.Reg(), endMask: k.Reg(), leads: k.Vec(B8)}
	}
	var commit sequence
	for number := range stepsPerRound {
		for _, l := range k.lanes {
			s := turns[len(all)%2]
			s.lane, s.name = l, l.label(fmt.Sprint("step", number))
			if len(k.lanes) == 1 { // this lookup needs the commit's result
				interleave(commit)
				commit = nil
			}
			k.Comment("Look up step %d of lane %d.", number, l.number)
			interleave(s.lookup(), commit)
			k.BIf(HI, s.name+"_single")
			k.Label(s.name + "_commit")
			commit, all = s.commit(), append(all, s)
		}
	}
	interleave(commit)
	return all
}

// lookup ends by comparing the advance with the room in the block.
func (s step) lookup() sequence {
	place, index := s.room, s.endMask
	return sequence{
		func() { s.ADD(place, s.places, s.latest.LSL(1)) },
		func() { s.LDR(place.W(), At(place, 0)) }, // its shift, room and start, from the low byte up
		func() { s.LSR(index, s.bits, place) },
		func() { s.ADD(index, index, place.LSR(16)) },
		func() { s.LDR(s.entry, Indexed(s.multi, index, 3)) },
		func() { s.VLDR(s.leads, Indexed(s.multi, index, 3)) },
		func() { s.UBFX(s.room, place, 8, 8) },
		func() { s.UBFX(s.advance, s.entry, advanceBit, 8) },
		func() { s.UBFX(s.endMask, s.entry, endMaskBit, 8) },
		func() { s.CMP(s.advance, s.room) },
	}
}

// commit consumes the bits and stores the coefficients. Behind the leads come
// zeros, which fall on coefficients that are still zero.
func (s step) commit() sequence {
	shift, value, leads := s.room, s.room, s.leads.As(H8)
	return sequence{
		func() { s.LSR(shift, s.entry, Imm(shiftBit)) },
		func() { s.VSSHLL(leads, s.leads, 0) },
		func() { s.LSR(value, s.bits, shift) },
		func() { s.ADD(value, value, s.entry.LSR(biasBit)) },
		func() { s.NEG(s.entry, s.entry.LSR(shiftBit)) }, // 64-n and -n are the same shift count
		func() { s.VSTR(leads.Low(), Indexed(s.afterMulti, s.latest, 0)) },
		func() { s.ADD(s.latest, s.latest, s.advance.LSL(1)) },
		func() { s.LSL(s.bits, s.bits, s.entry) },
		func() { s.STRH(value, Indexed(s.multi, s.latest, 0)) },
		func() { s.ORR(s.latest, s.latest, s.endMask.LSL(1)) },
	}
}

// findCode loads the next code from its codebook, and leaves its length less one
// in t. It compares the bits with all limits at once.
func (s step) findCode(t, size Reg) {
	defer s.Scope()()
	book, index := s.member("books"), s.entry
	s.ADD(t, s.places, s.latest.LSL(1))
	s.LDRH(t, Field(t, "place_start"))
	s.LSR(t, t, Imm(maxLookupBits))
	s.MOV(size, Named("-codebook__size"))
	s.MSUB(book, t, size, book)

	next, reached, limits := s.Vec(H8), s.Vec(H8), []Vec{s.Vec(H8), s.Vec(H8)}
	s.LSR(t, s.bits, Imm(48))
	s.VDUP(next, t)
	s.VLD1(limits, At(book, 0)) // they come first
	for _, limit := range limits {
		s.VUMIN(reached, next, limit)
		s.VCMEQ(limit, reached, limit)
	}
	s.VADD(reached, limits[0], limits[1])
	s.VABS(reached, reached)
	s.VUADDLV(reached, reached)
	s.VUMOV(t, reached.At(0))
	s.TBNZ(t, 4, s.label("invalid")) // it is beyond all sixteen

	s.ADD(index, book, t)
	s.LDRB(index, Field(index, "codebook_offsets"))
	s.MVN(size, t) // as a shift count, 64 less the length
	s.LSR(size, s.bits, size)
	s.ADD(index, index, size)
	s.AND(index, index, Imm(255))
	s.ADD(book, book, index.LSL(2)) // a code is 4 bytes
	s.LDRB(size, Field(book, "codebook_codes+code_size"))
	s.LDRB(s.advance, Field(book, "codebook_codes+code_advance"))
}

// singleCode makes up a lookup's results for one code: if that is long, or at the end
// of a block, where a second would be the next block's. It consumes all of the code
// but its last bit, and refills. To the commit, that bit and the magnitude are a short code.
func (s step) singleCode() {
	defer s.Scope()()
	s.Keep(s.entry, s.advance, s.room, s.endMask)
	s.Label(s.name + "_single")
	size, t := s.Reg(), s.endMask
	s.findCode(t, size)
	s.LSL(s.bits, s.bits, t)
	s.LDR(t, s.address)
	interleave(s.refill(s.lane, t))

	// The bias takes away the code's bit, times 1<<size. If the magnitude opens
	// with 0, the value is less by 1<<size - 1 (T.81 F.2.2.1).
	bias := s.Reg()
	s.MOV(t, Imm(-1))
	s.LSL(t, t, size)
	s.AND(bias, t, s.bits.ASR(63))
	s.TST(s.bits, Imm(1<<62))
	s.CSINC(t, ZR, t, NE)
	s.ADD(bias, bias, t)
	s.MVN(s.entry, size.LSL(shiftBit)) // as a shift count, 63 - size
	s.BFI(s.entry, bias, biasBit, 16)

	s.CMP(s.advance, s.room)
	s.CSEL(s.advance, s.advance, s.room, LS)
	s.MOV(s.endMask, ZR)
	s.VMOVI(s.leads, 0)
	s.B(s.name + "_commit")
}
