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
func (f *Function) ADDS(d, n Reg, m Operand) { f.sized("ADDS", d, m, n, d) }
func (f *Function) SUB(d, n Reg, m Operand)  { f.sized("SUB", d, m, n, d) }
func (f *Function) SUBS(d, n Reg, m Operand) { f.sized("SUBS", d, m, n, d) }
func (f *Function) AND(d, n Reg, m Operand)  { f.sized("AND", d, m, n, d) }
func (f *Function) ANDS(d, n Reg, m Operand) { f.sized("ANDS", d, m, n, d) }
func (f *Function) BIC(d, n Reg, m Operand)  { f.sized("BIC", d, m, n, d) }
func (f *Function) ORR(d, n Reg, m Operand)  { f.sized("ORR", d, m, n, d) }
func (f *Function) ORN(d, n Reg, m Operand)  { f.sized("ORN", d, m, n, d) }
func (f *Function) EOR(d, n Reg, m Operand)  { f.sized("EOR", d, m, n, d) }
func (f *Function) EON(d, n Reg, m Operand)  { f.sized("EON", d, m, n, d) }
func (f *Function) LSL(d, n Reg, m Operand)  { f.sized("LSL", d, m, n, d) }
func (f *Function) LSR(d, n Reg, m Operand)  { f.sized("LSR", d, m, n, d) }
func (f *Function) ASR(d, n Reg, m Operand)  { f.sized("ASR", d, m, n, d) }
func (f *Function) ROR(d, n Reg, m Operand)  { f.sized("ROR", d, m, n, d) }
func (f *Function) MUL(d, n Reg, m Operand)  { f.sized("MUL", d, m, n, d) }
func (f *Function) UDIV(d, n, m Reg)         { f.sized("UDIV", d, m, n, d) }

// One source.

func (f *Function) NEG(d Reg, m Operand) { f.sized("NEG", d, m, d) }
func (f *Function) MVN(d Reg, m Operand) { f.sized("MVN", d, m, d) }
func (f *Function) CLZ(d, n Reg)         { f.sized("CLZ", d, n, d) }
func (f *Function) CLS(d, n Reg)         { f.sized("CLS", d, n, d) }
func (f *Function) RBIT(d, n Reg)        { f.sized("RBIT", d, n, d) }
func (f *Function) REV(d, n Reg)         { f.sized("REV", d, n, d) }

// MOV copies a register or an immediate.
func (f *Function) MOV(d Reg, m Operand) { f.emit(byWidth(d, "MOVWU", "MOVD"), m, d) }

// MADD sets d to a + n*m.
func (f *Function) MADD(d, n, m, a Reg) { f.sized("MADD", d, m, a, n, d) }

// MSUB sets d to a - n*m.
func (f *Function) MSUB(d, n, m, a Reg) { f.sized("MSUB", d, m, a, n, d) }

// Bit fields.

func (f *Function) UBFX(d, n Reg, lowest, width int) {
	f.sized("UBFX", d, Imm(lowest), n, Imm(width), d)
}

func (f *Function) SBFX(d, n Reg, lowest, width int) {
	f.sized("SBFX", d, Imm(lowest), n, Imm(width), d)
}

func (f *Function) UBFIZ(d, n Reg, lowest, width int) {
	f.sized("UBFIZ", d, Imm(lowest), n, Imm(width), d)
}

func (f *Function) BFI(d, n Reg, lowest, width int) {
	f.sized("BFI", d, Imm(lowest), n, Imm(width), d)
}

func (f *Function) BFXIL(d, n Reg, lowest, width int) {
	f.sized("BFXIL", d, Imm(lowest), n, Imm(width), d)
}

// EXTR sets d to the pair high:low, shifted right.
func (f *Function) EXTR(d, high, low Reg, shift int) { f.sized("EXTR", d, Imm(shift), low, high, d) }

// Comparisons, and choices: d = n if c holds, and otherwise m, m+1, ^m or -m.

func (f *Function) CMP(n Reg, m Operand)           { f.sized("CMP", n, m, n) }
func (f *Function) CMN(n Reg, m Operand)           { f.sized("CMN", n, m, n) }
func (f *Function) TST(n Reg, m Operand)           { f.sized("TST", n, m, n) }
func (f *Function) CSEL(d, n, m Reg, c Condition)  { f.sized("CSEL", d, text(c), n, m, d) }
func (f *Function) CSINC(d, n, m Reg, c Condition) { f.sized("CSINC", d, text(c), n, m, d) }
func (f *Function) CSINV(d, n, m Reg, c Condition) { f.sized("CSINV", d, text(c), n, m, d) }
func (f *Function) CSNEG(d, n, m Reg, c Condition) { f.sized("CSNEG", d, text(c), n, m, d) }

// Branches.

func (f *Function) B(label string)                    { f.emit("B", text(label)) }
func (f *Function) BIf(c Condition, label string)     { f.emit("B"+string(c), text(label)) }
func (f *Function) CBZ(r Reg, label string)           { f.sized("CBZ", r, r, text(label)) }
func (f *Function) CBNZ(r Reg, label string)          { f.sized("CBNZ", r, r, text(label)) }
func (f *Function) TBZ(r Reg, bit int, label string)  { f.emit("TBZ", Imm(bit), r, text(label)) }
func (f *Function) TBNZ(r Reg, bit int, label string) { f.emit("TBNZ", Imm(bit), r, text(label)) }
func (f *Function) RET()                              { f.emit("RET") }

// Loads and stores. LDR, STR, LDP and STP move 4 or 8 bytes for each register, by its width.

func (f *Function) LDR(d Reg, m Mem)    { f.emit(byWidth(d, "MOVWU", "MOVD")+m.suffix, m, d) }
func (f *Function) LDRB(d Reg, m Mem)   { f.emit("MOVBU"+m.suffix, m, d) }
func (f *Function) LDRSB(d Reg, m Mem)  { f.emit("MOVB"+m.suffix, m, d) }
func (f *Function) LDRH(d Reg, m Mem)   { f.emit("MOVHU"+m.suffix, m, d) }
func (f *Function) LDRSH(d Reg, m Mem)  { f.emit("MOVH"+m.suffix, m, d) }
func (f *Function) LDRSW(d Reg, m Mem)  { f.emit("MOVW"+m.suffix, m, d) }
func (f *Function) STR(r Reg, m Mem)    { f.emit(byWidth(r, "MOVW", "MOVD")+m.suffix, r, m) }
func (f *Function) STRB(r Reg, m Mem)   { f.emit("MOVB"+m.suffix, r, m) }
func (f *Function) STRH(r Reg, m Mem)   { f.emit("MOVH"+m.suffix, r, m) }
func (f *Function) LDP(a, b Reg, m Mem) { f.emit(byWidth(a, "LDPW", "LDP")+m.suffix, m, pair(a, b)) }
func (f *Function) STP(a, b Reg, m Mem) { f.emit(byWidth(a, "STPW", "STP")+m.suffix, pair(a, b), m) }

func byWidth(r Reg, narrow, wide string) string {
	if r.narrow {
		return narrow
	}
	return wide
}

func pair(a, b Operand) Operand { return text("(" + a.goSyntax() + ", " + b.goSyntax() + ")") }
