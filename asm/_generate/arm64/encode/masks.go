package encode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// mask narrows a block to bytes, tests those, and adds up a bit for each.
func mask(file *File) {
	f := file.Function("maskNEON", "func(dst *struct{}, coefs *int16, blocks, lowBit int)")
	k := kernel{f}
	dst, coefs, blocks, lowBit := f.Argument("dst"), f.Argument("coefs"), f.Argument("blocks"), f.Argument("lowBit")
	weights := f.Load(B16, Constant[uint64](f, "bitWeights", 0x8040201008040201, 0x8040201008040201))[0]
	shift, upperBits, lowestBit := f.Vec(H8), f.Vec(B16), f.Vec(B16)
	f.NEG(lowBit, lowBit)
	f.VDUP(shift, lowBit)
	f.VMOVI(upperBits, 0xFE)
	f.VMOVI(lowestBit, 1)
	words := f.Vecs(H8, 8)
	nonzero, aboveOne, odd, negative := f.Vecs(B16, 4), f.Vecs(B16, 4), f.Vecs(B16, 4), f.Vecs(B16, 4)
	quarters := func(steps ...func(i int, low, high Vec)) {
		for _, step := range steps {
			for i := range 4 {
				step(i, words[2*i], words[2*i+1])
			}
		}
	}

	f.Label("block")
	f.VLD1(words[:4], Post(coefs, 64))
	f.VLD1(words[4:], Post(coefs, 64))
	quarters(func(i int, low, high Vec) {
		f.VUZP2(negative[i], low.As(B16), high.As(B16))
		f.VABS(low, low)
		f.VABS(high, high)
	}, func(i int, low, high Vec) {
		f.VUSHL(low, low, shift)
		f.VUSHL(high, high, shift)
		f.VSSHR(negative[i], negative[i], 7)
	}, func(i int, low, high Vec) {
		f.VSQXTN(nonzero[i].Half(0), low)
		f.VUZP1(odd[i], low.As(B16), high.As(B16))
		f.VSQXTN(nonzero[i].Half(1), high)
	}, func(i int, _, _ Vec) {
		f.VCMTST(odd[i], odd[i], lowestBit)
		f.VCMTST(aboveOne[i], nonzero[i], upperBits)
		f.VCMTST(nonzero[i], nonzero[i], nonzero[i])
	})
	var flags []Vec
	for _, mask := range [][]Vec{nonzero, aboveOne, odd, negative} { // the order of blockMasks
		flags = append(flags, mask...)
	}
	for _, v := range flags {
		f.VAND(v, v, weights)
	}
	for ; len(flags) > 2; flags = flags[:len(flags)/2] {
		for i := range len(flags) / 2 {
			f.VADDP(flags[i], flags[2*i], flags[2*i+1])
		}
	}
	f.VST1(flags, Post(dst, 32))
	k.repeat("block", blocks, 1)
	f.RET()
}
