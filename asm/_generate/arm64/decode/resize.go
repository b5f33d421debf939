package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// The Catmull-Rom resizer. dsp/resize_kernels.go has the Go twins.

func resizers(file *File) {
	transposeStrip(file)
	blendColumns(file)
	blendRingRows(file)
}

func transposeStrip(file *File) {
	f := file.Function("transposeSIMD", "func(dst *struct{}, strip *byte, stride, pixels int)")
	dst, strip, stride, pixels, row := f.Argument("dst"), f.Argument("strip"), f.Argument("stride"), f.Argument("pixels"), f.Reg()
	zero, midGrey := f.Vec(B16), f.Vec(B16)
	f.VMOVI(zero, 0)
	f.VMOVI(midGrey, 128)
	rows, pairs, column := f.Vecs(S4, 8), f.Vecs(S4, 4), f.Vecs(B16, 4)

	f.Label("fourPixels")
	f.MOV(row, strip)
	for i := range rows {
		f.VLD1(rows[i:i+1], PostBy(row, stride))
	}
	for _, v := range rows {
		f.VEOR(v, v, midGrey)
	}
	for _, interleave := range []func(d, n, m Vec){f.VZIP1, f.VZIP2} {
		for i, v := range pairs {
			interleave(v, rows[2*i], rows[2*i+1])
		}
		for _, widen := range []func(d, n, m Vec){f.VZIP1, f.VZIP2} {
			for i, v := range column {
				widen(v, zero, pairs[i].As(B16))
			}
			f.VST1(column, Post(dst, 64))
		}
	}
	f.ADD(strip, strip, Imm(16))
	f.SUBS(pixels, pixels, Imm(4))
	f.BIf(GT, "fourPixels")
	f.RET()
}

// addWeighted adds the next 64 bytes at an address, times a weight, to four sums.
func addWeighted(f *Function, sums []Vec, address Reg, weight Vec) {
	defer f.Scope()()
	words := f.Vecs(H8, 4)
	f.VLD1(words, Post(address, 64))
	for _, v := range words {
		f.VSQRDMULH(v, v, weight)
	}
	for i, v := range words {
		f.VADD(sums[i], sums[i], v)
	}
}

func blendColumns(file *File) {
	f := file.Function("blendColumnsSIMD", "func(rows *int16, stride int, src *struct{}, first *int32, weights *struct{}, taps, results int)")
	rows, stride, src, first := f.Argument("rows"), f.Argument("stride"), f.Argument("src"), f.Argument("first")
	weights, taps, results := f.Argument("weights"), f.Argument("taps"), f.Argument("results")
	column, left, row, sums, weight := f.Reg(), f.Reg(), f.Reg(), f.Vecs(H8, 4), f.Vec(H8)
	f.ADD(stride, stride, stride)

	f.Label("result")
	f.LDRSW(column, Post(first, 4))
	for _, v := range sums {
		f.VMOVI(v, 0)
	}
	f.ADD(column, src, column.LSL(6))
	f.MOV(left, taps)

	f.Label("tap")
	f.VLD1R(weight.As(S4), Post(weights, 4))
	f.SUBS(left, left, Imm(1))
	addWeighted(f, sums, column, weight)
	f.BIf(GT, "tap")

	f.MOV(row, rows)
	for y := range 8 {
		f.VST1Element(sums[y/2].As(D2).At(y%2), At(row, 0))
		f.ADD(row, row, stride)
	}
	f.ADD(rows, rows, Imm(8))
	f.SUBS(results, results, Imm(1))
	f.BIf(GT, "result")
	f.RET()
}

func blendRingRows(file *File) {
	f := file.Function("blendRowsSIMD", "func(row *struct{}, ring *int16, offsets *int32, weights *struct{}, taps int)")
	result, ring, offsets, weights, taps := f.Argument("row"), f.Argument("ring"), f.Argument("offsets"), f.Argument("weights"), f.Argument("taps")
	dst, pixels, pixelBytes, picks := f.Reg(), f.Reg(), f.Reg(), f.Vec(B16)
	f.LDR(dst, Field(result, "packedRow_pix"))
	f.LDR(pixels, Field(result, "packedRow_pixels"))
	f.LDR(pixelBytes, Field(result, "packedRow_pixelBytes"))
	f.VLDR(picks, Field(result, "packedRow_picks"))
	nextOffset, nextWeight, left, row := f.Reg(), f.Reg(), f.Reg(), f.Reg()
	sums, weight, levels := f.Vecs(H8, 8), f.Vec(H8), f.Vecs(B16, 4)
	midGrey, opaque := f.Vec(B16), f.Load(S4, Constant[uint64](f, "opaque", 0xFF000000FF000000, 0xFF000000FF000000))[0]
	f.VMOVI(midGrey, 128)

	f.Label("sixteenPixels")
	for _, v := range sums {
		f.VMOVI(v, 0)
	}
	f.MOV(nextOffset, offsets)
	f.MOV(nextWeight, weights)
	f.MOV(left, taps)

	f.Label("tap")
	f.LDRSW(row, Post(nextOffset, 4))
	f.VLD1R(weight.As(S4), Post(nextWeight, 4))
	f.ADD(row, ring, row.LSL(1))
	f.SUBS(left, left, Imm(1))
	addWeighted(f, sums[:4], row, weight)
	addWeighted(f, sums[4:], row, weight)
	f.BIf(GT, "tap")

	for i, v := range sums {
		f.VSQRSHRN(levels[i/2].Half(i%2), v, 6)
	}
	for _, v := range levels {
		f.VEOR(v, v, midGrey)
		f.VORR(v, v, opaque)
		f.VTBL(v, []Vec{v}, picks)
	}
	for _, v := range levels {
		f.VSTR(v, At(dst, 0))
		f.ADD(dst, dst, pixelBytes.LSL(2))
	}
	f.ADD(ring, ring, Imm(128))
	f.SUBS(pixels, pixels, Imm(16))
	f.BIf(GT, "sixteenPixels")
	f.RET()
}
