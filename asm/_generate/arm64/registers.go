package arm64

import (
	"fmt"
	"slices"
)

// A Reg is a general register, all 64 bits of it unless it comes from W.
type Reg struct {
	number int
	narrow bool
}

// The zero register and the stack pointer.
var ZR, SP = Reg{number: 31}, Reg{number: 32}

// W returns the low 32 bits of r. An instruction takes its width from its first operand.
func (r Reg) W() Reg { return Reg{r.number, true} }

func (r Reg) goSyntax() string {
	switch r.number {
	case ZR.number:
		return "ZR"
	case SP.number:
		return "RSP"
	}
	return fmt.Sprintf("R%d", r.number)
}

// A Shape divides a vector register into elements. Its values are the size and
// Q fields of an instruction, side by side.
type Shape uint32

// Bytes, halfwords (16 bits), singles (32) and doubles (64), and how many.
const (
	B8 Shape = iota
	B16
	H4
	H8
	S2
	S4
	D1
	D2
)

func (s Shape) size() uint32   { return uint32(s >> 1) }
func (s Shape) q() uint32      { return uint32(s & 1) }
func (s Shape) bits() int      { return 8 << s.size() }
func (s Shape) count() int     { return 8 << s.q() >> s.size() }
func (s Shape) letter() string { return "bhsd"[s.size():][:1] }

// A Vec is a vector register, seen in some shape.
type Vec struct {
	number uint32
	shape  Shape
}

// As returns the same register in another shape.
func (v Vec) As(s Shape) Vec { return Vec{v.number, s} }

// Low returns the low 64 bits of v.
func (v Vec) Low() Vec { return v.As(v.shape &^ 1) }

// Half names the low (0) or the high (1) half of v, as the narrow operand of an
// instruction that widens or narrows. The high half selects the form that ends
// in 2, and so does any vector of 128 bits.
func (v Vec) Half(half int) Vec { return v.As(v.shape&^1 | Shape(half)) }

// At returns one element of v.
func (v Vec) At(index int) Element {
	require(index >= 0 && index < (v.shape|1).count(), "%v has no element %d", v, index)
	return Element{v, uint32(index)}
}

func (v Vec) String() string {
	return fmt.Sprintf("v%d.%d%s", v.number, v.shape.count(), v.shape.letter())
}

func (v Vec) goSyntax() string {
	return fmt.Sprintf("V%d.%c%d", v.number, "BHSD"[v.shape.size()], v.shape.count())
}

// An Element is one element of a vector.
type Element struct {
	vector Vec
	index  uint32
}

func (e Element) String() string {
	return fmt.Sprintf("v%d.%s[%d]", e.vector.number, e.vector.shape.letter(), e.index)
}

func (e Element) goSyntax() string {
	return fmt.Sprintf("V%d.%c[%d]", e.vector.number, "BHSD"[e.vector.shape.size()], e.index)
}

// registers says which registers hold a value.
type registers struct {
	general [27]bool // Go has R27 for its assembler, R28 for the goroutine, R29 and R30 for calls
	vector  [32]bool
}

const platformRegister = 18 // macOS and Windows may change it at any time

// Reg takes a free general register. There are 26.
func (r *registers) Reg() Reg {
	for number, taken := range r.general {
		if !taken && number != platformRegister {
			r.general[number] = true
			return Reg{number: number}
		}
	}
	panic("no general register is free")
}

// Vec takes the lowest free vector register. A multiplication by a 16-bit
// element can only take that from the first 16, so load factors first.
func (r *registers) Vec(shape Shape) Vec { return r.Vecs(shape, 1)[0] }

// Vecs takes n consecutive vector registers, as tables and interleaving loads and stores need.
func (r *registers) Vecs(shape Shape, n int) []Vec {
	for first := range len(r.vector) - n + 1 {
		if slices.Contains(r.vector[first:first+n], true) {
			continue
		}
		vectors := make([]Vec, n)
		for i := range vectors {
			r.vector[first+i], vectors[i] = true, Vec{uint32(first + i), shape}
		}
		return vectors
	}
	panic(fmt.Sprintf("no %d consecutive vector registers are free", n))
}

// Keep takes particular general registers, for code that is reached with values in them.
func (r *registers) Keep(list ...Reg) {
	for _, reg := range list {
		require(!r.general[reg.number], "R%d is not free", reg.number)
		r.general[reg.number] = true
	}
}

// Free gives general registers back.
func (r *registers) Free(list ...Reg) {
	for _, reg := range list {
		require(r.general[reg.number], "R%d is already free", reg.number)
		r.general[reg.number] = false
	}
}

// FreeVecs gives vector registers back.
func (r *registers) FreeVecs(list ...Vec) {
	for _, v := range list {
		require(r.vector[v.number], "%v is already free", v)
		r.vector[v.number] = false
	}
}

// Scope returns a function that puts the set of free registers back as it is
// now. A helper frees its temporaries with: defer f.Scope()().
func (r *registers) Scope() (end func()) {
	before := *r
	return func() { *r = before }
}
