package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// The Go twins are in dsp/resample.go, upsample.go and colorspace.go.

const resampleBatch = 32

func resamplers(file *File) {
	resampler(file, "meanOfTwoSIMD", 1, 1, func(f *Function, dst Reg, a, b []Vec) {
		for i := range a {
			f.VURHADD(a[i], a[i], b[i])
		}
		f.VST1(a, Post(dst, resampleBatch))
	})
	resampler(file, "meanOfFourSIMD", 2, 1, func(f *Function, dst Reg, a, b []Vec) {
		sums, means := Shaped(H8, a...), b[:2]
		for i := range sums {
			f.VUADDLP(sums[i], a[i])
		}
		for i := range sums {
			f.VUADALP(sums[i], b[i])
		}
		for _, i := range []int{0, 2, 1, 3} {
			f.VRSHRN(means[i/2].Half(i%2), sums[i], 2)
		}
		f.VST1(means, Post(dst, resampleBatch))
	})
	resampler(file, "interleaveSIMD", 1, 2, func(f *Function, dst Reg, a, b []Vec) {
		both := f.Vecs(B16, 4)
		for i := range a {
			f.VZIP1(both[2*i], a[i], b[i])
			f.VZIP2(both[2*i+1], a[i], b[i])
		}
		f.VST1(both, Post(dst, 2*resampleBatch))
	})
	triangle(file)
	darken(file, "darkenToThreeSIMD", 3)
	darken(file, "darkenToFourSIMD", 4)
}

func triangle(file *File) {
	const batch = 16
	f := file.Function("triangleSIMD", "func(dst, near, far *byte, n, evenBias, oddBias int)")
	dst, near, far := f.Argument("dst"), f.Argument("near"), f.Argument("far")
	biases, three, wideThree := f.Vecs(H8, 2), f.Vec(B16), f.Vec(H8)
	f.VDUP(biases[0], f.Argument("evenBias"))
	f.VDUP(biases[1], f.Argument("oddBias"))
	f.VMOVI(three, 3)
	f.VUSHLL(wideThree, three.Low(), 0)
	overlappingLoop(f, f.Argument("n"), batch, []stream{{dst, 2}, {near, 1}, {far, 1}}, func() {
		var columns [3][]Vec // left, own and right, each in two halves
		a, b := f.Vec(B16), f.Vec(B16)
		for i := range columns {
			step := []int{1, 1, batch - 2}[i]
			f.VLDR(a, Post(near, step))
			f.VLDR(b, Post(far, step))
			columns[i] = f.Vecs(H8, 2)
			for half, sum := range columns[i] {
				f.VUSHLL(sum, b.Half(half), 0)
				f.VUMLAL(sum, a.Half(half), three.Half(half))
			}
		}
		pixels := f.Vecs(B16, 2)
		for odd, pixel := range pixels {
			for half, sum := range columns[2*odd] {
				f.VMLA(sum, columns[1][half], wideThree)
				f.VADD(sum, sum, biases[odd])
				f.VSHRN(pixel.Half(half), sum, 4)
			}
		}
		f.VSTn(pixels, Post(dst, 2*batch))
	})
}

func darken(file *File, name string, step int) {
	const batch = 16
	f := file.Function(name, "func(dst, src, black *byte, n int, invert uint64)")
	dst, src, black, invert := f.Argument("dst"), f.Argument("src"), f.Argument("black"), f.Argument("invert")
	masks := f.Vecs(B16, 4)
	for _, mask := range masks {
		f.VDUP(mask, invert)
		f.LSR(invert, invert, Imm(8))
	}
	overlappingLoop(f, f.Argument("n"), batch, []stream{{dst, step}, {src, 4}, {black, 1}}, func() {
		channels, factors, products, carries := f.Vecs(B16, 4), f.Vec(B16), f.Vecs(H8, 2), f.Vecs(H8, 2)
		f.VLDn(channels, Post(src, 4*batch))
		f.VLDR(factors, Post(black, batch))
		for i, channel := range channels[:step] {
			f.VEOR(channel, channel, masks[i])
		}
		for _, channel := range channels[:3] {
			// (p + (p+128)>>8 + 128)>>8 is p/255, rounded.
			for half, product := range products {
				f.VUMULL(product, channel.Half(half), factors.Half(half))
				f.VURSHR(carries[half], product, 8)
			}
			for half, product := range products {
				f.VRADDHN(channel.Half(half), product, carries[half])
			}
		}
		f.VSTn(channels[:step], Post(dst, step*batch))
	})
}

// resampler writes a kernel that, n times, reads so many bytes of a and of b and writes so many.
func resampler(file *File, name string, read, written int, combine func(f *Function, dst Reg, a, b []Vec)) {
	f := file.Function(name, "func(dst, a, b *byte, n int)")
	dst, a, b := f.Argument("dst"), f.Argument("a"), f.Argument("b")
	overlappingLoop(f, f.Argument("n"), resampleBatch, []stream{{dst, written}, {a, read}, {b, read}}, func() {
		bytes := read * resampleBatch
		fromA, fromB := f.Vecs(B16, bytes/16), f.Vecs(B16, bytes/16)
		f.VLD1(fromA, Post(a, bytes))
		f.VLD1(fromB, Post(b, bytes))
		combine(f, dst, fromA, fromB)
	})
}
