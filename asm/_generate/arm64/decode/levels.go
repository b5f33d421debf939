package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// levelMapper converts between full and video range. dsp/levels.go has the Go twin.
func levelMapper(file *File) {
	const batch = 32
	f := file.Function("mapLevelsSIMD", "func(dst, src *byte, n int, m *byte)")
	dst, src, n := f.Argument("dst"), f.Argument("src"), f.Argument("n")
	levelMap, samples, words := f.Vecs(H8, 3), f.Vecs(B16, batch/16), f.Vecs(H8, batch/8)
	from, gain, to := levelMap[0], levelMap[1], levelMap[2]
	f.VLD1(levelMap, At(f.Argument("m"), 0))
	f.VADD(from, from, from) // samples are doubled, as the product drops 15 bits and the gain has 14
	f.Label("batch")
	f.VLD1(samples, Post(src, batch))
	for i, v := range words {
		f.VUSHLL(v, samples[i/2].Half(i%2), 1)
		f.VSUB(v, v, from)
		f.VSQRDMULH(v, v, gain)
		f.VADD(v, v, to)
	}
	for i, v := range words {
		f.VSQXTUN(samples[i/2].Half(i%2), v)
	}
	f.VST1(samples, Post(dst, batch))
	f.SUBS(n, n, Imm(batch))
	f.BIf(GT, "batch")
	f.RET()
}
