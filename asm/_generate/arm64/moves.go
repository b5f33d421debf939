package arm64

import "fmt"

// Instructions that move vectors and their elements.

// VMOV copies a vector.
func (f *Function) VMOV(d, n Vec) { f.emit("VMOV", n.bytes(), d.bytes()) }

// VMOVI sets every byte of d.
func (f *Function) VMOVI(d Vec, value uint8) { f.emit("VMOVI", Imm(value), d.bytes()) }

// VDUP sets every element of d to a Reg or an Element.
func (f *Function) VDUP(d Vec, from Operand) { f.emit("VDUP", from, d) }

// VINS sets one element to a Reg or an Element.
func (f *Function) VINS(d Element, from Operand) { f.emit("VMOV", from, d) }

// VUMOV copies an element to a general register.
func (f *Function) VUMOV(d Reg, e Element) { f.emit("VMOV", e, d) }

// VEXT takes the bytes of n from first on, and then those of m.
func (f *Function) VEXT(d, n, m Vec, first int) {
	f.emit("VEXT", Imm(first), m.bytes(), n.bytes(), d.bytes())
}

// VTBL looks bytes up in one to four consecutive registers. An index beyond them gives 0.
func (f *Function) VTBL(d Vec, table []Vec, indexes Vec) {
	f.emit("VTBL", indexes.bytes(), list(Shaped(B16, table...)), d.bytes())
}

// VLDR, VSTR, VLDP and VSTP move 8 or 16 bytes for each register, by its shape.

func (f *Function) VLDR(d Vec, m Mem)    { f.emit(d.move("FMOV", m), m, d.whole()) }
func (f *Function) VSTR(v Vec, m Mem)    { f.emit(v.move("FMOV", m), v.whole(), m) }
func (f *Function) VLDP(a, b Vec, m Mem) { f.emit(a.move("FLDP", m), m, pair(a.whole(), b.whole())) }
func (f *Function) VSTP(a, b Vec, m Mem) { f.emit(a.move("FSTP", m), pair(a.whole(), b.whole()), m) }

// VLDRIndexed loads 16 bytes from base + 16*index.
func (f *Function) VLDRIndexed(d Vec, base, index Reg) {
	f.word(0x3ce07800|uint32(index.number<<16|base.number<<5)|d.number, "ldr q%d, [x%d, x%d, lsl #4]", d.number, base.number, index.number)
}

func (v Vec) move(mnemonic string, m Mem) string { return mnemonic + "DQ"[v.shape.q():][:1] + m.suffix }
func (v Vec) whole() Operand                     { return text(fmt.Sprintf("F%d", v.number)) }

// The loads and stores below take At(base, 0), PostBy, or Post with the size that they move.

// VLD1 and VST1 move one to four consecutive registers.

func (f *Function) VLD1(d []Vec, m Mem) { f.emit("VLD1"+m.suffix, m, list(d)) }
func (f *Function) VST1(v []Vec, m Mem) { f.emit("VST1"+m.suffix, list(v), m) }

// VLDn and VSTn are LD2 to LD4 and ST2 to ST4: memory has the registers' elements in turn.

func (f *Function) VLDn(d []Vec, m Mem) { f.emit(fmt.Sprint("VLD", len(d), m.suffix), m, list(d)) }
func (f *Function) VSTn(v []Vec, m Mem) { f.emit(fmt.Sprint("VST", len(v), m.suffix), list(v), m) }

// VLD1R loads one element into all of d's.
func (f *Function) VLD1R(d Vec, m Mem) { f.emit("VLD1R"+m.suffix, m, list([]Vec{d})) }

// VLD1Element and VST1Element move one element.

func (f *Function) VLD1Element(d Element, m Mem) { f.emit("VLD1"+m.suffix, m, d) }
func (f *Function) VST1Element(e Element, m Mem) { f.emit("VST1"+m.suffix, e, m) }
