package arm64

// Instructions on general registers. Go's assembler has them all.

// sized writes an instruction in the width of r.
func (f *Function) sized(mnemonic string, r Reg, operands ...Operand) {
	if r.narrow {
		mnemonic += "W"
	}
	f.emit(mnemonic, operands...)
}

// Arithmetic, logic and shifts: d = n op m.

func (f *Function) ADD(d, n Reg, m Operand)  { f.sized("ADD", d, m, n, d) }
func (f *Function) SUB(d, n Reg, m Operand)  { f.sized("SUB", d, m, n, d) }
func (f *Function) SUBS(d, n Reg, m Operand) { f.sized("SUBS", d, m, n, d) }
func (f *Function) AND(d, n Reg, m Operand)  { f.sized("AND", d, m, n, d) }
func (f *Function) ORR(d, n Reg, m Operand)  { f.sized("ORR", d, m, n, d) }
func (f *Function) EOR(d, n Reg, m Operand)  { f.sized("EOR", d, m, n, d) }
func (f *Function) LSL(d, n Reg, m Operand)  { f.sized("LSL", d, m, n, d) }
func (f *Function) LSR(d, n Reg, m Operand)  { f.sized("LSR", d, m, n, d) }
func (f *Function) ASR(d, n Reg, m Operand)  { f.sized("ASR", d, m, n, d) }
func (f *Function) MUL(d, n, m Reg)          { f.sized("MUL", d, m, n, d) }
func (f *Function) UDIV(d, n, m Reg)         { f.sized("UDIV", d, m, n, d) }

// One source.

func (f *Function) NEG(d Reg, m Operand) { f.sized("NEG", d, m, d) }
func (f *Function) MVN(d Reg, m Operand) { f.sized("MVN", d, m, d) }
func (f *Function) CLZ(d, n Reg)         { f.sized("CLZ", d, n, d) }
func (f *Function) RBIT(d, n Reg)        { f.sized("RBIT", d, n, d) }
func (f *Function) REV(d, n Reg)         { f.sized("REV", d, n, d) }

// MOV copies a register or an immediate.
func (f *Function) MOV(d Reg, m Operand) { f.emit(byWidth(d, "MOVWU", "MOVD"), m, d) }

// MSUB sets d to a - n*m.
func (f *Function) MSUB(d, n, m, a Reg) { f.sized("MSUB", d, m, a, n, d) }

// Bit fields.

func (f *Function) UBFX(d, n Reg, lowest, width int) {
	f.sized("UBFX", d, Imm(lowest), n, Imm(width), d)
}

func (f *Function) BFI(d, n Reg, lowest, width int) {
	f.sized("BFI", d, Imm(lowest), n, Imm(width), d)
}

// Comparisons, and choices: d = n if c holds, and otherwise m or m+1.

func (f *Function) CMP(n Reg, m Operand)           { f.sized("CMP", n, m, n) }
func (f *Function) CMN(n Reg, m Operand)           { f.sized("CMN", n, m, n) }
func (f *Function) TST(n Reg, m Operand)           { f.sized("TST", n, m, n) }
func (f *Function) CSEL(d, n, m Reg, c Condition)  { f.sized("CSEL", d, text(c), n, m, d) }
func (f *Function) CSINC(d, n, m Reg, c Condition) { f.sized("CSINC", d, text(c), n, m, d) }

// Branches.

func (f *Function) B(label string)                    { f.emit("B", text(label)) }
func (f *Function) BIf(c Condition, label string)     { f.emit("B"+string(c), text(label)) }
func (f *Function) CBZ(r Reg, label string)           { f.sized("CBZ", r, r, text(label)) }
func (f *Function) CBNZ(r Reg, label string)          { f.sized("CBNZ", r, r, text(label)) }
func (f *Function) TBNZ(r Reg, bit int, label string) { f.emit("TBNZ", Imm(bit), r, text(label)) }
func (f *Function) RET()                              { f.emit("RET") }

// Loads and stores. LDR, STR and LDP move 4 or 8 bytes for each register, by its width.

func (f *Function) LDR(d Reg, m Mem)    { f.emit(byWidth(d, "MOVWU", "MOVD")+m.suffix, m, d) }
func (f *Function) LDRB(d Reg, m Mem)   { f.emit("MOVBU"+m.suffix, m, d) }
func (f *Function) LDRH(d Reg, m Mem)   { f.emit("MOVHU"+m.suffix, m, d) }
func (f *Function) LDRSH(d Reg, m Mem)  { f.emit("MOVH"+m.suffix, m, d) }
func (f *Function) LDRSW(d Reg, m Mem)  { f.emit("MOVW"+m.suffix, m, d) }
func (f *Function) STR(r Reg, m Mem)    { f.emit(byWidth(r, "MOVW", "MOVD")+m.suffix, r, m) }
func (f *Function) STRB(r Reg, m Mem)   { f.emit("MOVB"+m.suffix, r, m) }
func (f *Function) STRH(r Reg, m Mem)   { f.emit("MOVH"+m.suffix, r, m) }
func (f *Function) LDP(a, b Reg, m Mem) { f.emit(byWidth(a, "LDPW", "LDP")+m.suffix, m, pair(a, b)) }

func byWidth(r Reg, narrow, wide string) string {
	if r.narrow {
		return narrow
	}
	return wide
}

func pair(a, b Operand) Operand { return text("(" + a.goSyntax() + ", " + b.goSyntax() + ")") }
