package encode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// A packer appends bits to a buffer, eight bytes at a store.
type packer struct {
	kernel
	out           Reg
	bits, pending Reg // so many low bits are not yet a whole byte
}

// pack takes four symbols at a time, if their bits fit one store.
func pack(file *File) {
	const group, room = 4, 56
	f := file.Function("packNEON", "func(dst *byte, used int, l, codes *struct{}) (bits int)")
	p := packer{kernel{f}, f.Argument("dst"), f.Reg(), f.Argument("used")}
	list, table, count, total := f.Argument("l"), f.Argument("codes"), f.Reg(), f.Reg()
	kinds, valueBits := p.fieldAddress(list, "symbolList_kinds"), p.fieldAddress(list, "symbolList_valueBits")
	codeOf, lengthOf := p.fieldAddress(table, "codeTable_codes"), p.fieldAddress(table, "codeTable_lengths")
	f.LDR(count, Field(list, "symbolList_count"))
	f.LDRB(p.bits, At(p.out, 0))
	f.LSL(p.bits, p.bits, p.pending)
	f.LSR(p.bits, p.bits, Imm(8))
	f.Free(list, table)
	var codes, lengths, values [group]Reg
	for i := range group {
		codes[i], lengths[i], values[i] = f.Reg(), f.Reg(), f.Reg()
	}
	advance := func(symbols int) {
		f.ADD(kinds, kinds, Imm(2*symbols))
		f.ADD(valueBits, valueBits, Imm(2*symbols))
	}

	f.Label("group")
	for i, kind := range codes {
		f.LDRH(kind, At(kinds, 2*i))
	}
	for i, kind := range codes {
		f.LDRB(lengths[i], Indexed(lengthOf, kind, 0))
		f.LDR(codes[i], Indexed(codeOf, kind, 3))
		f.LDRH(values[i], At(valueBits, 2*i))
	}
	f.ADD(total, lengths[0], lengths[1])
	for i, code := range codes {
		f.ORR(code, code, values[i])
	}
	f.Comment("Join them in pairs, and then the pairs.")
	first, second, secondLength := values[0], values[2], lengths[2]
	f.ADD(secondLength, lengths[2], lengths[3])
	f.LSL(first, codes[0], lengths[1])
	f.LSL(second, codes[2], lengths[3])
	f.ADD(total, total, secondLength)
	f.ORR(first, first, codes[1])
	f.ORR(second, second, codes[3])
	f.CMP(total, Imm(room))
	f.LSL(first, first, secondLength)
	f.BIf(HI, "single")
	advance(group)
	f.ORR(first, first, second)
	p.put(first, total)
	p.repeat("group", count, group)

	f.Label("done")
	f.LDR(total, f.Parameter("dst"))
	f.SUB(p.out, p.out, total)
	f.ADD(total, p.pending, p.out.LSL(3))
	f.STR(total, f.Parameter("bits"))
	f.RET()

	f.Label("single")
	f.Comment("Take one symbol, and in halves, as even that may be too long.")
	code, length, rest := codes[0], lengths[0], lengths[1]
	f.CMP(length, Imm(64))
	f.BIf(HI, "uncodable")
	f.LSR(rest, length, Imm(1))
	f.SUB(length, length, rest)
	f.LSR(first, code, rest)
	f.LSL(second, first, rest)
	f.EOR(second, second, code)
	p.put(first, length)
	p.put(second, rest)
	advance(1)
	p.repeat("group", count, 1)
	f.B("done")

	f.Label("uncodable")
	f.MOV(total, Imm(-1))
	f.STR(total, f.Parameter("bits"))
	f.RET()
}

func (p packer) put(code, length Reg) {
	defer p.Scope()()
	aligned := p.Reg()
	p.ADD(p.pending, p.pending, length)
	p.LSL(p.bits, p.bits, length)
	p.NEG(aligned, p.pending)
	p.ORR(p.bits, p.bits, code)
	p.LSL(aligned, p.bits, aligned)
	p.REV(aligned, aligned)
	p.STR(aligned, At(p.out, 0))
	p.ADD(p.out, p.out, p.pending.LSR(3))
	p.AND(p.pending, p.pending, Imm(7))
}

// stuff takes 16 bytes at a time, and starts again behind each FF.
func stuff(file *File) {
	f := file.Function("stuffNEON", "func(dst, src *byte, n, shift int) (written int)")
	out, in, end, shift, escapes := f.Argument("dst"), f.Argument("src"), f.Argument("n"), f.Argument("shift"), f.Reg()
	ones, left, right, bytes, next := f.Vec(B16), f.Vec(B16), f.Vec(B16), f.Vec(B16), f.Vec(B16)
	f.ADD(end, end, in)
	f.VMOVI(ones, 0xFF)
	f.NEG(shift, shift)
	f.VDUP(right, shift)
	f.ADD(shift, shift, Imm(8))
	f.VDUP(left, shift)

	f.Label("loop")
	f.Comment("Each byte takes the low bits of one byte and the high bits of the next.")
	f.VLDR(next, At(in, 1))
	f.VLDR(bytes, Post(in, 16))
	f.VUSHL(next, next, right)
	f.VUSHL(bytes, bytes, left)
	f.VORR(bytes, bytes, next)
	f.VCMEQ(next, bytes, ones)
	f.VSTR(bytes, Post(out, 16))
	f.VSHRN(next.Low(), next.As(H8), 4) // four bits for each byte
	f.VUMOV(escapes, next.As(D2).At(0))
	f.CBNZ(escapes, "escape")
	f.Label("next")
	f.CMP(in, end)
	f.BIf(LO, "loop")

	f.Label("done")
	f.Comment("Take back what was read past the end.")
	f.LDR(shift, f.Parameter("dst"))
	f.SUB(in, in, end)
	f.SUB(out, out, in)
	f.SUB(out, out, shift)
	f.STR(out, f.Parameter("written"))
	f.RET()

	f.Label("escape")
	f.Comment("Go back by the bytes that follow the first FF.")
	f.RBIT(escapes, escapes)
	f.CLZ(escapes, escapes)
	f.EOR(escapes, escapes, Imm(63))
	f.SUB(in, in, escapes.LSR(2))
	f.SUB(out, out, escapes.LSR(2))
	f.CMP(in, end)
	f.BIf(HI, "done")
	f.STRB(ZR, Post(out, 1))
	f.B("next")
}
