package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// dsp/resample.go has the Go twins.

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
