package arm64

import (
	"fmt"
	"strings"
)

// An Operand is a register, an address, an immediate, or a shifted or extended register.
type Operand interface{ goSyntax() string }

// text is an operand as Go's assembler spells it.
type text string

func (t text) goSyntax() string { return string(t) }

// An Imm is an immediate. If it does not fit the instruction, Go's assembler
// silently adds instructions that build it in R27.
type Imm int64

func (i Imm) goSyntax() string { return fmt.Sprintf("$%d", int64(i)) }

// Named is an immediate that go_asm.h defines: const_name, type_field or type__size.
func Named(expression string) Operand { return text("$(" + expression + ")") }

// LSL is r shifted left, as the last operand of an arithmetic or logical instruction.
func (r Reg) LSL(n int) Operand { return r.with("<<%d", n) }

// LSR is r shifted right.
func (r Reg) LSR(n int) Operand { return r.with(">>%d", n) }

// ASR is r shifted right with its sign.
func (r Reg) ASR(n int) Operand { return r.with("->%d", n) }

func (r Reg) with(format string, n int) Operand { return text(r.goSyntax() + fmt.Sprintf(format, n)) }

// A Mem is an address.
type Mem struct {
	text   string
	suffix string // of the mnemonic, if the base register is updated
}

func (m Mem) goSyntax() string { return m.text }

// At addresses base+offset.
func At(base Reg, offset int) Mem {
	return Mem{text: strings.TrimPrefix(fmt.Sprintf("%d(%s)", offset, base.goSyntax()), "0")}
}

// Field addresses a field of the Go struct at base by its name in go_asm.h,
// so that the Go compiler stays the only judge of layout. Sums are allowed.
func Field(base Reg, name string) Mem {
	return Mem{text: fmt.Sprintf("(%s)(%s)", name, base.goSyntax())}
}

// Indexed addresses base + index<<shift. The shift is 0 or that of the size accessed.
func Indexed(base, index Reg, shift int) Mem {
	scaled := strings.TrimSuffix(index.LSL(shift).goSyntax(), "<<0")
	return Mem{text: fmt.Sprintf("(%s)(%s)", base.goSyntax(), scaled)}
}

// Post addresses base, and then adds step to it.
func Post(base Reg, step int) Mem { return Mem{At(base, step).text, ".P"} }

// PostBy addresses base, and then adds step to it. Only VLDn and VSTn take it.
func PostBy(base, step Reg) Mem { return Mem{Indexed(base, step, 0).text, ".P"} }

// A Condition tests the flags.
type Condition string

// LO, LS, HI and HS compare without sign; LT, LE, GT and GE with it.
const (
	EQ, NE, MI, PL Condition = "EQ", "NE", "MI", "PL"
	LO, LS, HI, HS Condition = "LO", "LS", "HI", "HS"
	LT, LE, GT, GE Condition = "LT", "LE", "GT", "GE"
)

// list spells consecutive vector registers.
func list(vectors []Vec) Operand {
	names := make([]string, len(vectors))
	for i, v := range vectors {
		require(v == Vec{vectors[0].number + uint32(i), vectors[0].shape}, "%v are not consecutive and alike", vectors)
		names[i] = v.goSyntax()
	}
	return text("[" + strings.Join(names, ", ") + "]")
}

// Shaped returns the same registers in another shape.
func Shaped(s Shape, vectors ...Vec) []Vec {
	shaped := make([]Vec, len(vectors))
	for i, v := range vectors {
		shaped[i] = v.As(s)
	}
	return shaped
}
