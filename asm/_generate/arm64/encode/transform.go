package encode

import (
	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The forward DCT and quantization take eight blocks that lie side by side, one
// in each 16-bit element of a register. Rows and columns then differ only in
// which registers are combined. The interleaving loads do most of the work of
// getting the samples into that form, and the coefficients out of it.

// A rotation is x*weights[0] + y*weights[1], with 13 fraction bits.
type rotation [2]int16

// The rotations of evenOutputs and oddOutputs in the Go twin.
var rotations = [8]rotation{
	{10703, 4433}, {4433, -10704}, // outputs 2 and 6
	{9633, -6436}, {6437, 9633}, // the parts that outputs 3 and 7, and 1 and 5, share
	{4926, -7373}, {4177, -20995}, {-20995, -4176}, {-7373, -4927}, // the rest of outputs 1, 3, 5 and 7
}

// A foldedLine is eight inputs x as sums[i] = x[i] + x[7-i] and differences[i] = x[i] - x[7-i].
type foldedLine struct{ sums, differences [4]Vec }

type transformer struct {
	kernel
	weights []Vec
	// Where on the stack each pass leaves its results.
	rowResults, coefficients int
}

func transform(file *File) {
	f := file.Function("transformNEON", "func(dst *int16, second, step, groups int, src *byte, stride int, q *struct{})")
	t := transformer{kernel: kernel{f}, rowResults: f.Local(64 * 16), coefficients: f.Local(64 * 16)}
	var weights []int16
	for _, r := range rotations {
		weights = append(weights, r[:]...)
	}
	t.weights = f.Load(H8, Constant(f, "weights", weights...))
	dst, second, step := f.Argument("dst"), f.Argument("second"), f.Argument("step")
	groups, src, stride, quantizer := f.Argument("groups"), f.Argument("src"), f.Argument("stride"), f.Argument("q")

	f.Label("group")
	t.rowPass(src, stride)
	t.columnPass()
	var blocks [8]Reg
	for i := 0; i < len(blocks); i += 2 {
		blocks[i], blocks[i+1] = f.Reg(), f.Reg()
		f.MOV(blocks[i], dst)
		f.ADD(blocks[i+1], dst, second.LSL(1))
		f.ADD(dst, dst, step.LSL(1))
	}
	next := func() {
		f.ADD(src, src, Imm(64))
		t.repeat("group", groups, 1)
		f.RET()
	}
	deadZone := f.Reg()
	f.LDRB(deadZone, Field(quantizer, "quantizer_deadZone"))
	f.CBNZ(deadZone, "deadZone")
	f.Free(deadZone)
	t.quantize(quantizer, blocks, false)
	next()

	f.Label("deadZone")
	t.quantize(quantizer, blocks, true)
	next()
}

// resultOrder is the order in which a line's outputs are ready.
var resultOrder = [8]int{0, 4, 2, 6, 1, 3, 5, 7}

func (t transformer) rowResult(row, place int) Mem { return At(SP, t.rowResults+16*(8*row+place)) }

// rowPass leaves columns 0 and 4 without the two fraction bits that the others have.
func (t transformer) rowPass(src, stride Reg) {
	defer t.Scope()()
	next, x := t.Reg(), t.Vecs(B16, 4) // x[i] has samples i and i+4 of each block
	t.MOV(next, src)
	t.VLDn(x, PostBy(next, stride))
	for row := range 8 {
		t.Comment("Row %d.", row)
		end := t.Scope()
		x01, x76 := t.apply(t.VUZP1, B16, x[0], x[1]), t.apply(t.VUZP2, B16, x[3], x[2])
		x32, x45 := t.apply(t.VUZP1, B16, x[3], x[2]), t.apply(t.VUZP2, B16, x[0], x[1])
		var line foldedLine
		for i, mirrored := range [4][2]Vec{{x01.Half(0), x76.Half(0)}, {x01.Half(1), x76.Half(1)}, {x32.Half(1), x45.Half(1)}, {x32.Half(0), x45.Half(0)}} {
			line.sums[i] = t.apply(t.VUADDL, H8, mirrored[0], mirrored[1])
			line.differences[i] = t.apply(t.VUSUBL, H8, mirrored[0], mirrored[1])
		}
		t.FreeVecs(x01, x76, x32, x45)
		out := t.outputs(line, 11, func() {
			if row < 7 {
				t.VLDn(x, PostBy(next, stride))
			}
		})
		for place := 0; place < 8; place += 2 {
			t.VSTP(out[resultOrder[place]], out[resultOrder[place+1]], t.rowResult(row, place))
		}
		end()
	}
}

func (t transformer) columnPass() {
	defer t.Scope()()
	x := t.Vecs(H8, 8)
	load := func(place int) {
		for _, row := range []int{0, 7, 1, 6, 2, 5, 3, 4} {
			t.VLDR(x[row], t.rowResult(row, place))
		}
	}
	load(0)
	for place, column := range resultOrder {
		t.Comment("Column %d.", column)
		end := t.Scope()
		var line foldedLine
		for i := range 4 {
			line.sums[i], line.differences[i] = t.apply(t.VADD, H8, x[i], x[7-i]), t.apply(t.VSUB, H8, x[i], x[7-i])
		}
		fractionBits := min(column%4, 1) * 2
		out := t.outputs(line, 13+fractionBits, func() {
			if place < 7 {
				load(place + 1)
			}
		})
		if fractionBits > 0 {
			t.VSRSHR(out[0], out[0], fractionBits)
			t.VSRSHR(out[4], out[4], fractionBits)
		}
		if column == 0 {
			t.Comment("The level shift (T.81 A.3.1) changes only DC.")
			t.VSUB(out[0], out[0], t.halfwords("levelShift", 64*128))
		}
		for _, row := range []int{2, 6, 1, 3, 5, 7, 0, 4} {
			t.VSTR(out[row], At(SP, t.coefficients+16*zigzagPlace(row, column)))
		}
		end()
	}
}

// zigzagPlace returns a coefficient's place in the order of T.81 figure A.6.
func zigzagPlace(row, column int) int {
	diagonal := row + column
	if diagonal > 7 {
		return 63 - zigzagPlace(7-row, 7-column)
	}
	return diagonal*(diagonal+1)/2 + [2]int{column, row}[diagonal%2]
}

// outputs transforms a line, and rounds off shift bits from all but outputs 0
// and 4. It calls loadNext where that has time to finish.
func (t transformer) outputs(line foldedLine, shift int, loadNext func()) (out [8]Vec) {
	s, d := line.sums, line.differences
	// The odd outputs are scaled to be the high half of a sum, as one instruction
	// can add, round and take that. The doubling products give one bit of the scale.
	if shift < 15 {
		for _, v := range d {
			t.VSHL(v, v, 15-shift)
		}
	}
	outer, inner := t.apply(t.VADD, H8, s[0], s[3]), t.apply(t.VADD, H8, s[1], s[2])
	t.VSUB(s[0], s[0], s[3])
	t.VSUB(s[1], s[1], s[2])
	d02, d13 := s[2], s[3]
	t.VADD(d02, d[0], d[2])
	t.VADD(d13, d[1], d[3])
	out[0], out[4] = t.apply(t.VADD, H8, outer, inner), outer
	t.VSUB(out[4], outer, inner)
	t.FreeVecs(inner)

	even := t.rotate(t.VSMULL, t.VSMLAL, 0, [][2]Vec{{s[0], s[1]}, {s[0], s[1]}})
	shared := t.rotate(t.VSQDMULL, t.VSQDMLAL, 2, [][2]Vec{{d02, d13}, {d02, d13}})
	out[2], out[6] = s[0], s[1]
	for half := range 2 {
		t.VRSHRN(out[2].Half(half), even[0][half], shift)
		t.VRSHRN(out[6].Half(half), even[1][half], shift)
	}
	t.FreeVecs(d02, d13, even[0][0], even[0][1], even[1][0], even[1][1])
	rest := t.rotate(t.VSQDMULL, t.VSQDMLAL, 4, [][2]Vec{{d[0], d[3]}, {d[1], d[2]}, {d[1], d[2]}, {d[0], d[3]}})
	loadNext()
	for half := range 2 {
		for i := range rest {
			out[2*i+1] = d[i]
			t.VRADDHN(d[i].Half(half), rest[i][half], shared[1-i%2][half])
		}
	}
	return out
}

// rotate applies consecutive rotations, from the given one on, to pairs of
// inputs. Each result is a low and a high half of 32-bit elements.
func (t transformer) rotate(multiply, accumulate func(d, n Vec, m Factor), first int, inputs [][2]Vec) [][]Vec {
	results := make([][]Vec, len(inputs))
	for i := range results {
		results[i] = []Vec{t.Vec(S4), t.Vec(S4)}
	}
	for term, instruction := range []func(d, n Vec, m Factor){multiply, accumulate} {
		for i, pair := range inputs {
			weight := 2*(first+i) + term
			for half, result := range results[i] {
				instruction(result, pair[term].Half(half), t.weights[weight/8].At(weight%8))
			}
		}
	}
	return results
}

// quantize stores 16 coefficients of each block at a time.
func (t transformer) quantize(quantizer Reg, blocks [8]Reg, deadZone bool) {
	defer t.Scope()()
	from := t.Reg()
	t.ADD(from, SP, Imm(t.coefficients))
	multiplier, rounder := t.fieldAddress(quantizer, "quantizer_multipliers"), t.fieldAddress(quantizer, "quantizer_rounders")
	multipliers, shifts, loaded, coefs := t.Vecs(H8, 2), t.Vecs(H8, 2), t.Vecs(H8, 16), t.Vecs(H8, 8)
	var inset Reg
	var insets []Vec
	if deadZone {
		inset, insets = t.fieldAddress(quantizer, "quantizer_insets"), t.Vecs(H8, 2)
	}
	for start := 0; start < 64; start += 16 {
		t.Comment("Coefficients %d to %d.", start, start+15)
		t.VLD1(shifts, Post(rounder, 32))
		t.VLD1(multipliers, Post(multiplier, 32))
		if deadZone {
			t.VLD1(insets, Post(inset, 32))
		}
		// loaded[4*n+i] gets four coefficients of blocks i and i+4, in turn.
		for n := range 4 {
			t.VLDn(loaded[4*n:][:4], Post(from, 64))
		}
		// A rounder is 1<<(15-n), to round off n bits. The product here is doubled
		// and so needs n+1, and a shift to the right is by a negative number: ^n.
		for _, instruction := range []func(d, n Vec){t.VCLZ, t.VMVN} {
			instruction(shifts[0], shifts[0])
			instruction(shifts[1], shifts[1])
		}
		// The second half takes the place of the first inputs, which frees the others.
		halves, spare := [2][]Vec{coefs, nil}, []Vec(nil)
		for i := range coefs {
			halves[1], spare = append(halves[1], loaded[i%2*8+i/2]), append(spare, loaded[i%2*8+i/2+4])
			t.VUZP1(halves[0][i], halves[1][i], spare[i])
			t.VUZP2(halves[1][i], halves[1][i], spare[i])
		}
		for half, coefs := range halves {
			if deadZone {
				// Inverting a negative value before and after makes the subtraction an addition.
				for i, v := range coefs {
					t.VSSHR(spare[i], v, 15)
				}
				for i, v := range coefs {
					t.VEOR(v, v, spare[i])
				}
				for i, v := range coefs {
					t.VSUB(v, v, insets[i%2])
				}
				for i, v := range coefs {
					t.VEOR(v, v, spare[i])
				}
			}
			for i, v := range coefs {
				t.VSQDMULH(v, v, multipliers[i%2])
			}
			for i, v := range coefs {
				t.VSRSHL(v, v, shifts[i%2])
			}
			for i, block := range blocks[4*half:][:4] {
				t.VSTP(coefs[2*i], coefs[2*i+1], At(block, 2*start))
			}
		}
	}
}
