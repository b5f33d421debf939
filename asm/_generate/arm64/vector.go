package arm64

import "fmt"

// Vector arithmetic. The numbers are encodings from the Arm Architecture
// Reference Manual with every operand field zero; encodings.go fills those in.

// Operands of one shape: d = n op m.

func (f *Function) VADD(d, n, m Vec)    { f.emit("VADD", m, n, d) }
func (f *Function) VSUB(d, n, m Vec)    { f.emit("VSUB", m, n, d) }
func (f *Function) VADDP(d, n, m Vec)   { f.emit("VADDP", m, n, d) }
func (f *Function) VCMEQ(d, n, m Vec)   { f.emit("VCMEQ", m, n, d) }
func (f *Function) VCMTST(d, n, m Vec)  { f.emit("VCMTST", m, n, d) }
func (f *Function) VUMIN(d, n, m Vec)   { f.emit("VUMIN", m, n, d) }
func (f *Function) VZIP1(d, n, m Vec)   { f.emit("VZIP1", m, n, d) }
func (f *Function) VZIP2(d, n, m Vec)   { f.emit("VZIP2", m, n, d) }
func (f *Function) VUZP1(d, n, m Vec)   { f.emit("VUZP1", m, n, d) }
func (f *Function) VUZP2(d, n, m Vec)   { f.emit("VUZP2", m, n, d) }
func (f *Function) VUHADD(d, n, m Vec)  { f.same("uhadd", 0x2e200400, d, n, m) }
func (f *Function) VURHADD(d, n, m Vec) { f.same("urhadd", 0x2e201400, d, n, m) }
func (f *Function) VSHSUB(d, n, m Vec)  { f.same("shsub", 0x0e202400, d, n, m) }
func (f *Function) VUQSUB(d, n, m Vec)  { f.same("uqsub", 0x2e202c00, d, n, m) }
func (f *Function) VUABD(d, n, m Vec)   { f.same("uabd", 0x2e207400, d, n, m) }
func (f *Function) VSMIN(d, n, m Vec)   { f.same("smin", 0x0e206c00, d, n, m) }
func (f *Function) VSMAX(d, n, m Vec)   { f.same("smax", 0x0e206400, d, n, m) }
func (f *Function) VUSHL(d, n, m Vec)   { f.same("ushl", 0x2e204400, d, n, m) }
func (f *Function) VSRSHL(d, n, m Vec)  { f.same("srshl", 0x0e205400, d, n, m) }
func (f *Function) VUMAXP(d, n, m Vec)  { f.same("umaxp", 0x2e20a400, d, n, m) }

// Floating point, in the shapes S2 and S4.

func (f *Function) VFADD(d, n, m Vec) { f.float("fadd", 0x0e20d400, d, n, m) }
func (f *Function) VFMUL(d, n, m Vec) { f.float("fmul", 0x2e20dc00, d, n, m) }

// Logic, on vectors of any shape.

func (f *Function) VAND(d, n, m Vec) { f.emit("VAND", m.bytes(), n.bytes(), d.bytes()) }
func (f *Function) VORR(d, n, m Vec) { f.emit("VORR", m.bytes(), n.bytes(), d.bytes()) }
func (f *Function) VEOR(d, n, m Vec) { f.emit("VEOR", m.bytes(), n.bytes(), d.bytes()) }
func (f *Function) VBIT(d, n, m Vec) { f.emit("VBIT", m.bytes(), n.bytes(), d.bytes()) }
func (f *Function) VBIF(d, n, m Vec) { f.emit("VBIF", m.bytes(), n.bytes(), d.bytes()) }
func (f *Function) VBIC(d, n, m Vec) { f.same("bic", 0x0e601c00, d.bytes(), n.bytes(), m.bytes()) }

// Products of one shape, by a vector or by an element.

func (f *Function) VMUL(d, n Vec, m Factor) { f.product("mul", 0x0e209c00, 0x0f008000, d, n, m) }
func (f *Function) VMLA(d, n Vec, m Factor) { f.product("mla", 0x0e209400, 0x2f000000, d, n, m) }
func (f *Function) VSQDMULH(d, n Vec, m Factor) {
	f.product("sqdmulh", 0x0e20b400, 0x0f00c000, d, n, m)
}
func (f *Function) VSQRDMULH(d, n Vec, m Factor) {
	f.product("sqrdmulh", 0x2e20b400, 0x0f00d000, d, n, m)
}

// Products that are twice as wide as n and m. See Vec.Half.

func (f *Function) VSMULL(d, n Vec, m Factor) {
	f.longProduct("smull", 0x0e20c000, 0x0f00a000, d, n, m)
}
func (f *Function) VUMULL(d, n Vec, m Factor) {
	f.longProduct("umull", 0x2e20c000, 0x2f00a000, d, n, m)
}
func (f *Function) VSMLAL(d, n Vec, m Factor) {
	f.longProduct("smlal", 0x0e208000, 0x0f002000, d, n, m)
}
func (f *Function) VUMLAL(d, n Vec, m Factor) {
	f.longProduct("umlal", 0x2e208000, 0x2f002000, d, n, m)
}
func (f *Function) VSMLSL(d, n Vec, m Factor) {
	f.longProduct("smlsl", 0x0e20a000, 0x0f006000, d, n, m)
}
func (f *Function) VSQDMULL(d, n Vec, m Factor) {
	f.longProduct("sqdmull", 0x0e20d000, 0x0f00b000, d, n, m)
}
func (f *Function) VSQDMLAL(d, n Vec, m Factor) {
	f.longProduct("sqdmlal", 0x0e209000, 0x0f003000, d, n, m)
}

// Sums that are twice as wide as m. In those that end in W, so is n.

func (f *Function) VUADDL(d, n, m Vec) { f.mixed("uaddl", 0x2e200000, m.shape, d, n, m) }
func (f *Function) VUSUBL(d, n, m Vec) { f.mixed("usubl", 0x2e202000, m.shape, d, n, m) }
func (f *Function) VUADDW(d, n, m Vec) { f.emit("VUADDW"+m.shape.two(), m, n, d) }

// The high halves of sums, cut or rounded.

func (f *Function) VADDHN(d, n, m Vec)  { f.mixed("addhn", 0x0e204000, d.shape, d, n, m) }
func (f *Function) VRADDHN(d, n, m Vec) { f.mixed("raddhn", 0x2e204000, d.shape, d, n, m) }
func (f *Function) VSUBHN(d, n, m Vec)  { f.mixed("subhn", 0x0e206000, d.shape, d, n, m) }

// One source. The pairwise sums (LP) have half as many elements as n.

func (f *Function) VCNT(d, n Vec)    { f.emit("VCNT", n, d) }
func (f *Function) VABS(d, n Vec)    { f.unary("abs", 0x0e20b800, n.shape, d, n) }
func (f *Function) VNEG(d, n Vec)    { f.unary("neg", 0x2e20b800, n.shape, d, n) }
func (f *Function) VMVN(d, n Vec)    { f.unary("mvn", 0x2e205800, n.bytes().shape, d.bytes(), n.bytes()) }
func (f *Function) VCLZ(d, n Vec)    { f.unary("clz", 0x2e204800, n.shape, d, n) }
func (f *Function) VUADDLP(d, n Vec) { f.unary("uaddlp", 0x2e202800, n.shape, d, n) }
func (f *Function) VUADALP(d, n Vec) { f.unary("uadalp", 0x2e206800, n.shape, d, n) }

// Narrowing.

func (f *Function) VXTN(d, n Vec)    { f.unary("xtn"+d.shape.two(), 0x0e212800, d.shape, d, n) }
func (f *Function) VSQXTUN(d, n Vec) { f.unary("sqxtun"+d.shape.two(), 0x2e212800, d.shape, d, n) }
func (f *Function) VSQXTN(d, n Vec)  { f.unary("sqxtn"+d.shape.two(), 0x0e214800, d.shape, d, n) }

// Shifts by a constant.

func (f *Function) VSHL(d, n Vec, by int)   { f.emit("VSHL", Imm(by), n, d) }
func (f *Function) VSLI(d, n Vec, by int)   { f.emit("VSLI", Imm(by), n, d) }
func (f *Function) VSSHR(d, n Vec, by int)  { f.shiftRight("sshr", 0x0f000400, d, n, by) }
func (f *Function) VSSRA(d, n Vec, by int)  { f.shiftRight("ssra", 0x0f001400, d, n, by) }
func (f *Function) VURSHR(d, n Vec, by int) { f.shiftRight("urshr", 0x2f002400, d, n, by) }
func (f *Function) VSRSHR(d, n Vec, by int) { f.shiftRight("srshr", 0x0f002400, d, n, by) }

// Shifts that narrow or widen.

func (f *Function) VSHRN(d, n Vec, by int)    { f.shiftRight("shrn", 0x0f008400, d, n, by) }
func (f *Function) VRSHRN(d, n Vec, by int)   { f.shiftRight("rshrn", 0x0f008c00, d, n, by) }
func (f *Function) VSQSHRN(d, n Vec, by int)  { f.shiftRight("sqshrn", 0x0f009400, d, n, by) }
func (f *Function) VSQRSHRN(d, n Vec, by int) { f.shiftRight("sqrshrn", 0x0f009c00, d, n, by) }
func (f *Function) VSQSHRUN(d, n Vec, by int) { f.shiftRight("sqshrun", 0x2f008400, d, n, by) }
func (f *Function) VSSHLL(d, n Vec, by int)   { f.shiftLeft("sshll", 0x0f00a400, d, n, by) }
func (f *Function) VUSHLL(d, n Vec, by int)   { f.emit("VUSHLL"+n.shape.two(), Imm(by), n, d) }

// VUADDLV puts the sum of n's elements in d's first, which is twice as wide.
func (f *Function) VUADDLV(d, n Vec) { f.emit("VUADDLV", n, text(fmt.Sprint("V", d.number))) }
