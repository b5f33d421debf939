package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// deblocker filters a strip of 32 columns. dsp/deblock.go has the Go twin.
func deblocker(file *File) {
	const weightBits = 6
	f := file.Function("deblockStripSIMD", "func(dst, src *byte, stride, top, bottom, strengths int, pulls *byte)")
	dst, src, stride := f.Argument("dst"), f.Argument("src"), f.Argument("stride")
	y, bottom, pulls := f.Argument("top"), f.Argument("bottom"), f.Argument("pulls")

	limits := f.Vecs(B16, 2)
	f.VDUP(limits[0].As(S4), f.Argument("strengths").W())
	f.VADD(limits[0], limits[0], limits[0])
	for range 2 {
		f.VZIP1(limits[0], limits[0], limits[0])
	}
	f.VZIP2(limits[1], limits[0], limits[0])
	f.VZIP1(limits[0], limits[0], limits[0])

	// The weights of the near and the far neighbours: left and right, and up and down.
	var across, down [2][]Vec
	address := f.Reg()
	for side, name := range []string{"pullPairs_before", "pullPairs_after"} {
		across[side], down[side] = f.Vecs(B8, 2), f.Vecs(B8, 2)
		f.ADD(address, pulls, Named(name))
		f.VLDn(across[side], At(address, 0))
		for _, weights := range across[side] {
			f.VDUP(weights.As(D2), weights.As(D2).At(0))
		}
	}

	centres, neighbours, sums := f.Vecs(B16, 2), f.Vecs(B16, 2), f.Vecs(H8, 4)
	most, least, place := f.Vec(B16), f.Vec(B16), f.Reg()
	multiply := f.VSMULL
	pull := func(weights Vec) {
		f.VLD1(neighbours, At(address, 0))
		for i, v := range neighbours {
			f.VUABD(most, v, centres[i])
			f.VUQSUB(most, limits[i], most)
			f.VSUB(v, v, centres[i]) // it wraps only where most is 0
			f.VNEG(least, most)
			f.VSMIN(v, v, most)
			f.VSMAX(v, v, least)
			for half := range 2 {
				multiply(sums[2*i+half], v.Half(half), weights.Half(half))
			}
		}
		multiply = f.VSMLAL
	}

	f.Label("row")
	f.VLD1(centres, At(src, 0))
	f.AND(place, y, Imm(7))
	f.ADD(place, pulls, place.LSL(1))
	for side, name := range []string{"pullPairs_before", "pullPairs_after"} {
		move := [...]func(d, n Reg, m Operand){f.SUB, f.ADD}[side]
		f.ADD(address, place, Named(name))
		for _, weights := range down[side] {
			f.VLD1R(weights.As(B16), Post(address, 1))
		}
		for i := range 2 {
			move(address, src, Imm(i+1))
			pull(across[side][i])
			move(address, src, stride.LSL(i))
			pull(down[side][i])
		}
	}
	for i, v := range neighbours {
		for half := range 2 {
			f.VRSHRN(v.Half(half), sums[2*i+half], weightBits)
		}
		f.VADD(v, v, centres[i])
	}
	f.VST1(neighbours, PostBy(dst, stride))
	f.ADD(src, src, stride)
	f.ADD(y, y, Imm(1))
	f.CMP(y, bottom)
	f.BIf(LT, "row")
	f.RET()
}
