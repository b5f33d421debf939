package encode

import (
	"fmt"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The kernels that decide which tiles to send. Each takes the blocks of one tile,
// eight vectors to a block.

func changeKernels(file *File) {
	updateTile(file)
	tryTile(file)
	quantizeTile(file)
}

// eachBlock repeats body for each block of the argument named source.
func eachBlock(f *Function, body func()) {
	left := f.Argument("source_len")
	f.Label("block")
	body()
	f.SUBS(left, left, Imm(64))
	f.BIf(GT, "block")
}

// tableVector loads vector i of one of the quantizer's tables.
func tableVector(f *Function, z Reg, table string, i int) Vec {
	v := f.Vec(H8)
	f.VLDR(v, Field(z, fmt.Sprintf("quantizer_%s+%d", table, 16*i)))
	return v
}

func zeroVectors(f *Function, shape Shape, n int) []Vec {
	vectors := f.Vecs(shape, n)
	for _, v := range vectors {
		f.VMOVI(v, 0)
	}
	return vectors
}

// addWeightedSquares adds the error of differences to two sums, and overwrites them.
func addWeightedSquares(f *Function, sums []Vec, differences, weights Vec) {
	f.VMUL(differences, differences, weights)
	for half, sum := range sums {
		f.VSMLAL(sum, differences.Half(half), differences.Half(half))
	}
}

// returnSum sets a result to the sum of the elements of two vectors.
func returnSum(f *Function, name string, sums []Vec) {
	r := f.Reg()
	f.VADD(sums[0], sums[0], sums[1])
	f.VUADDLV(sums[0], sums[0])
	f.VUMOV(r, sums[0].As(D2).At(0))
	f.STR(r, f.Parameter(name))
}

// levelsOf quantizes vector i of a block's magnitudes.
func levelsOf(f *Function, magnitudes Vec, z Reg, i int) Vec {
	levels := tableVector(f, z, "deadZones", i)
	f.VSUB(levels, levels, magnitudes)
	f.VSSHR(levels, levels, 15)
	f.VAND(levels, levels, magnitudes)
	f.VSQRDMULH(levels, levels, tableVector(f, z, "reciprocals", i))
	return levels
}

func updateTile(file *File) {
	f := file.Function("updateSIMD", "func(source, held, next []int16, z *byte) (change, heldError uint64)")
	source, held, next, z := f.Argument("source_base"), f.Argument("held_base"), f.Argument("next_base"), f.Argument("z")
	change, heldError := zeroVectors(f, S4, 2), zeroVectors(f, S4, 2)
	var weights [8]Vec
	for i := range weights {
		weights[i] = tableVector(f, z, "weights", i)
	}
	coefs, moved, missed := f.Vec(H8), f.Vec(H8), f.Vec(H8)
	eachBlock(f, func() {
		for _, weight := range weights {
			f.VLDR(coefs, Post(next, 16))
			f.VLDR(moved, At(source, 0))
			f.VLDR(missed, Post(held, 16))
			f.VSTR(coefs, Post(source, 16))
			f.VSUB(moved, coefs, moved)
			f.VSUB(missed, coefs, missed)
			addWeightedSquares(f, change, moved, weight)
			addWeightedSquares(f, heldError, missed, weight)
		}
	})
	returnSum(f, "change", change)
	returnSum(f, "heldError", heldError)
	f.RET()
}

func tryTile(file *File) {
	f := file.Function("trySIMD", "func(source []int16, z *byte) (newError, cost uint64)")
	source, z := f.Argument("source_base"), f.Argument("z")
	constant := func(value int) Vec {
		r, v := f.Reg(), f.Vec(H8)
		f.MOV(r, Imm(value))
		f.VDUP(v, r)
		return v
	}
	one, three, four, sixteen := constant(1), constant(3), constant(4), constant(16)
	newError, cost := zeroVectors(f, S4, 2), zeroVectors(f, H8, 1)[0]
	eachBlock(f, func() {
		for i := range 8 {
			end := f.Scope()
			magnitudes := f.Vec(H8)
			f.VLDR(magnitudes, Post(source, 16))
			f.VABS(magnitudes, magnitudes)
			levels, missed := levelsOf(f, magnitudes, z, i), tableVector(f, z, "steps", i)
			f.VMUL(missed, missed, levels)
			f.VSUB(missed, magnitudes, missed)
			addWeightedSquares(f, newError, missed, tableVector(f, z, "weights", i))
			f.VUMIN(levels, levels, tableVector(f, z, "costly", i))
			f.VADD(cost, cost, levels)
			f.VUMIN(levels, levels, four)
			f.VMLA(cost, levels, three)
			f.VUMIN(levels, levels, one)
			f.VMLA(cost, levels, sixteen)
			end()
		}
	})
	returnSum(f, "newError", newError)
	total := f.Reg()
	f.VUADDLV(cost, cost)
	f.VUMOV(total, cost.As(D2).At(0))
	f.STR(total, f.Parameter("cost"))
	f.RET()
}

func quantizeTile(file *File) {
	f := file.Function("quantizeSIMD", "func(dst *byte, held, source []int16, z *byte)")
	out, held, source, z := f.Argument("dst"), f.Argument("held_base"), f.Argument("source_base"), f.Argument("z")
	nonzero, bits, places := f.Reg(), f.Reg(), f.Vec(B16)
	f.ADD(nonzero, out, Named("quantizedTile_nonzero"))
	f.ADD(out, out, Named("quantizedTile_levels"))
	f.MOV(bits, Named("0x8040201008040201"))
	f.VDUP(places.As(D2), bits)
	masks := f.Vecs(B16, 4)
	eachBlock(f, func() {
		for i := range 8 {
			end := f.Scope()
			signs, magnitudes := f.Vec(H8), f.Vec(H8)
			f.VLDR(signs, Post(source, 16))
			f.VABS(magnitudes, signs)
			f.VSSHR(signs, signs, 15)
			levels, steps := levelsOf(f, magnitudes, z, i), tableVector(f, z, "steps", i)
			f.VSQXTN(masks[i/2].Half(i%2), levels)
			f.VEOR(levels, levels, signs)
			f.VSUB(levels, levels, signs)
			f.VSTR(levels, Post(out, 16))
			f.VMUL(steps, steps, levels)
			f.VSTR(steps, Post(held, 16))
			end()
		}
		f.Comment("Each nonzero level becomes its bit in a byte, and three sums join eight.")
		for _, mask := range masks {
			f.VCMTST(mask, mask, mask)
			f.VAND(mask, mask, places)
		}
		f.VADDP(masks[0], masks[0], masks[1])
		f.VADDP(masks[2], masks[2], masks[3])
		f.VADDP(masks[0], masks[0], masks[2])
		f.VADDP(masks[0], masks[0], masks[0])
		f.VSTR(masks[0].Low(), Post(nonzero, 8))
	})
	f.RET()
}
