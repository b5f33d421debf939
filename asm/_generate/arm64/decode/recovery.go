package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// stream/internal/recovery/kernels.go has the Go twins.

func recoveryKernels(file *File) {
	correlate(file)
	sumBlocks(file)
	addScaled(file)
}

// correlate takes patterns of a multiple of 16 values, and four shifts at a
// time, which share the pattern's loads.
func correlate(file *File) {
	f := file.Function("correlateSIMD", "func(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)")
	dst, shifts, values, step := f.Argument("dst"), f.Argument("shifts"), f.Argument("values"), f.Argument("step")
	sums, part := f.Vecs(S4, 4), f.Vecs(H8, 2)

	f.Label("shifts")
	pattern, left := f.Argument("pattern"), f.Argument("length")
	var starts [4]Reg
	for i, sum := range sums {
		starts[i] = f.Reg()
		f.VMOVI(sum, 0)
		f.MOV(starts[i], values)
		f.ADD(values, values, step.LSL(1))
	}
	f.Label("values")
	f.VLD1(part, Post(pattern, 32))
	var shifted [4][]Vec
	for i, start := range starts {
		shifted[i] = f.Vecs(H8, 2)
		f.VLD1(shifted[i], Post(start, 32))
	}
	for quarter := range 4 {
		for i, sum := range sums {
			f.VSMLAL(sum, shifted[i][quarter/2].Half(quarter%2), part[quarter/2].Half(quarter%2))
		}
	}
	f.SUBS(left, left, Imm(16))
	f.BIf(GT, "values")

	f.VSTR(totals(f, sums), Post(dst, 16))
	f.SUBS(shifts, shifts, Imm(4))
	f.BIf(GT, "shifts")
	f.RET()
}

// totals adds up the elements of each of four vectors of four.
func totals(f *Function, v []Vec) Vec {
	f.VADDP(v[0], v[0], v[1])
	f.VADDP(v[2], v[2], v[3])
	f.VADDP(v[0], v[0], v[2])
	return v[0]
}

// sumBlocks takes a multiple of four blocks.
func sumBlocks(file *File) {
	f := file.Function("sumBlocksSIMD", "func(dst *int16, blocks int, samples *byte, stride int)")
	dst, blocks, samples, stride := f.Argument("dst"), f.Argument("blocks"), f.Argument("samples"), f.Argument("stride")
	sums, line := f.Vecs(H8, 2), f.Reg()

	f.Label("blocks")
	f.MOV(line, samples)
	var rows [8][]Vec
	for y := range rows {
		rows[y] = f.Vecs(B16, 2)
		f.VLD1(rows[y], PostBy(line, stride))
	}
	add := f.VUADDLP
	for _, row := range rows {
		add(sums[0], row[0])
		add(sums[1], row[1])
		add = f.VUADALP
	}
	f.VADDP(sums[0], sums[0], sums[1])
	f.VADDP(sums[0], sums[0], sums[0])
	f.VSTR(sums[0].Low(), Post(dst, 8))
	f.ADD(samples, samples, Imm(32))
	f.SUBS(blocks, blocks, Imm(4))
	f.BIf(GT, "blocks")
	f.RET()
}

// addScaled takes a multiple of eight values. It does not fuse the product with
// the sum, so that it rounds as amd64 does.
func addScaled(file *File) {
	f := file.Function("addScaledSIMD", "func(dst, values *float32, length int, factor *float32)")
	dst, values, length := f.Argument("dst"), f.Argument("values"), f.Argument("length")
	factor, terms, sums := f.Vec(S4), f.Vecs(S4, 2), f.Vecs(S4, 2)
	f.VLD1R(factor, At(f.Argument("factor"), 0))

	f.Label("values")
	f.VLD1(terms, Post(values, 32))
	f.VLD1(sums, At(dst, 0))
	for _, term := range terms {
		f.VFMUL(term, term, factor)
	}
	for i, sum := range sums {
		f.VFADD(sum, sum, terms[i])
	}
	f.VST1(sums, Post(dst, 32))
	f.SUBS(length, length, Imm(8))
	f.BIf(GT, "values")
	f.RET()
}
