package arm64

// The classes of vector instruction that Go's assembler lacks in part. The text
// beside a word shows the operands as given, so a wrong shape fails the test.

// fields returns the size, Q, Rn and Rd fields of most vector instructions.
func fields(s Shape, d, n Vec) uint32 { return s.q()<<30 | s.size()<<22 | n.number<<5 | d.number }

// two returns the ending of a mnemonic whose narrow operand has this shape.
func (s Shape) two() string { return "2"[:s.q()] }

func (v Vec) bytes() Vec { return v.As(v.shape & 1) }

// same writes an instruction of the class "three same".
func (f *Function) same(name string, base uint32, d, n, m Vec) {
	f.word(base|fields(d.shape, d, n)|m.number<<16, "%s %v, %v, %v", name, d, n, m)
}

// float is like same, for singles, whose size field is 0 here.
func (f *Function) float(name string, base uint32, d, n, m Vec) {
	f.word(base|fields(d.bytes().shape, d, n)|m.number<<16, "%s %v, %v, %v", name, d, n, m)
}

// mixed writes an instruction of the class "three different".
func (f *Function) mixed(name string, base uint32, narrow Shape, d, n, m Vec) {
	f.word(base|fields(narrow, d, n)|m.number<<16, "%s%s %v, %v, %v", name, narrow.two(), d, n, m)
}

// unary writes an instruction of the class "two-register miscellaneous".
func (f *Function) unary(name string, base uint32, s Shape, d, n Vec) {
	f.word(base|fields(s, d, n), "%s %v, %v", name, d, n)
}

// A Factor is a Vec, or an Element that multiplies a whole vector.
type Factor interface {
	// encode picks one of two encodings, and adds the factor's fields.
	encode(byVector, byElement uint32) uint32
}

func (v Vec) encode(byVector, _ uint32) uint32 { return byVector | v.number<<16 }

func (e Element) encode(_, byElement uint32) uint32 {
	index := e.index << 1 // the bits H, L and M
	if e.vector.shape.bits() == 16 {
		require(e.vector.number < 16, "the factor %v is not in the first 16 registers", e)
		index = e.index
	}
	return byElement | index>>2<<11 | index&3<<20 | e.vector.number<<16
}

func (f *Function) product(name string, byVector, byElement uint32, d, n Vec, m Factor) {
	f.word(m.encode(byVector, byElement)|fields(n.shape, d, n), "%s %v, %v, %v", name, d, n, m)
}

func (f *Function) longProduct(name string, byVector, byElement uint32, d, n Vec, m Factor) {
	f.product(name+n.shape.two(), byVector, byElement, d, n, m)
}

// shiftRight writes a shift by a constant, which narrows if d and n differ in shape.
func (f *Function) shiftRight(name string, base uint32, d, n Vec, by int) {
	require(by >= 1 && by <= d.shape.bits(), "%s to %v cannot shift by %d", name, d, by)
	f.shift(name, base|uint32(2*d.shape.bits()-by)<<16, d.shape, d, n, by)
}

// shiftLeft writes a shift by a constant, which widens if d and n differ in shape.
func (f *Function) shiftLeft(name string, base uint32, d, n Vec, by int) {
	require(by >= 0 && by < n.shape.bits(), "%s of %v cannot shift by %d", name, n, by)
	f.shift(name, base|uint32(n.shape.bits()+by)<<16, n.shape, d, n, by)
}

func (f *Function) shift(name string, base uint32, narrow Shape, d, n Vec, by int) {
	if d.shape != n.shape {
		name += narrow.two()
	}
	f.word(base|narrow.q()<<30|n.number<<5|d.number, "%s %v, %v, #%d", name, d, n, by)
}
