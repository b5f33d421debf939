// Package encode describes the arm64 kernels of asm/encode, where their
// Go twins say what each does.
//
// Instructions that do not depend on each other are written side by side,
// because a Cortex-A53 runs them strictly in order.
package encode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// Files maps the path of each assembly file to its description.
var Files = map[string]func(*File){
	"../coef/turn_arm64.s":        turnBlock,
	"../encode/samples_arm64.s":   samples,
	"../encode/transform_arm64.s": transform,
	"../encode/entropy_arm64.s":   entropyCoder,

	"../../stream/internal/changes/kernels_arm64.s": changeKernels,
}

// A kernel is a function with a few conveniences.
type kernel struct{ *Function }

// apply writes an instruction whose destination is a new register.
func (k kernel) apply(instruction func(d, n, m Vec), shape Shape, n, m Vec) Vec {
	d := k.Vec(shape)
	instruction(d, n, m)
	return d
}

// halfwords returns a new register that repeats a pattern.
func (k kernel) halfwords(name string, pattern ...int16) Vec {
	var values [8]int16
	for i := range values {
		values[i] = pattern[i%len(pattern)]
	}
	return k.Load(H8, Constant(k.Function, name, values[:]...))[0]
}

// fieldAddress returns a new register with the address of a field of the struct at base.
func (k kernel) fieldAddress(base Reg, name string) Reg {
	r := k.Reg()
	k.MOV(r, Named(name))
	k.ADD(r, r, base)
	return r
}

// repeat ends a loop that takes step from count each time, until none is left.
func (k kernel) repeat(label string, count Reg, step int) {
	k.SUBS(count, count, Imm(step))
	k.BIf(GT, label)
}
