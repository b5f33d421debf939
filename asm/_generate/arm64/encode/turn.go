package encode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// turnBlock permutes and negates a block's coefficients, for package coef.
func turnBlock(file *File) {
	f := file.Function("turnBlockSIMD", "func(dst, src *[64]int16, t *struct{})")
	k := kernel{f}
	dst, src, t := f.Argument("dst"), f.Argument("src"), f.Argument("t")
	load := func(vectors []Vec, from Reg) {
		f.VLD1(vectors[:4], Post(from, 64))
		f.VLD1(vectors[4:], Post(from, 64))
	}
	block, result, picks := f.Vecs(B16, 8), f.Vecs(B16, 8), f.Vecs(B16, 8)
	load(block, src)
	shuffles := k.fieldAddress(t, "blockTurn_shuffles")
	load(result, shuffles)
	for i, v := range result {
		f.VTBL(v, block[max(i-1, 0):][:1], v)
	}
	for side := range 2 {
		load(picks, shuffles)
		for i, v := range picks {
			f.VTBL(v, block[min(i+side, 7):][:1], v)
		}
		for i, v := range result {
			f.VORR(v, v, picks[i])
		}
	}
	load(picks, k.fieldAddress(t, "blockTurn_signs"))
	for i, v := range result {
		f.VMUL(v.As(H8), v.As(H8), picks[i].As(H8))
	}
	f.VST1(result[:4], Post(dst, 64))
	f.VST1(result[4:], Post(dst, 64))
	f.RET()
}
