package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// A stream is a pointer that a loop moves on by so many bytes for each unit.
type stream struct {
	pointer Reg
	bytes   int
}

// overlappingLoop ends a kernel with a loop over count units, at least one
// batch of them. body does a batch and moves the streams past it. If less than a
// batch is left, the streams step back, so that the last overlaps the one before.
func overlappingLoop(f *Function, count Reg, batch int, streams []stream, body func()) {
	f.SUB(count, count, Imm(batch))
	f.Label("batch")
	body()
	f.SUBS(count, count, Imm(batch))
	f.BIf(GE, "batch")
	f.CMN(count, Imm(batch))
	f.BIf(EQ, "done")
	for _, s := range streams {
		for bit := range 4 {
			if s.bytes>>bit&1 == 1 {
				f.ADD(s.pointer, s.pointer, count.LSL(bit))
			}
		}
	}
	f.MOV(count, ZR)
	f.B("batch")
	f.Label("done")
	f.RET()
}
