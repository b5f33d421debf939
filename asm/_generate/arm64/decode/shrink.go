package decode

import (
	"fmt"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The two halves of the filter that shrinks pictures. In both, the weights of one
// result add up to 256, and sums are kept in 16 bits.

func shrinkers(file *File) {
	blendRows(file)
	gather(file)
}

func blendRows(file *File) {
	f := file.Function("blendRowsSIMD", "func(out, in []byte, stride int, weights []uint16)")
	out, in, stride := f.Argument("out_base"), f.Argument("in_base"), f.Argument("stride")
	weight, samples, widened, sums := f.Vec(H8), f.Vecs(B16, 2), f.Vecs(H8, 4), f.Vecs(H8, 4)
	overlappingLoop(f, f.Argument("out_len"), 32, []stream{{out, 1}, {in, 1}}, func() {
		weights, taps, row := f.Argument("weights_base"), f.Argument("weights_len"), f.Reg()
		f.MOV(row, in)
		for _, sum := range sums {
			f.VMOVI(sum, 0)
		}
		f.Label("tap")
		f.VLD1(samples, PostBy(row, stride))
		f.VLD1R(weight, Post(weights, 2))
		for i, v := range widened {
			f.VUSHLL(v, samples[i/2].Half(i%2), 0)
		}
		for i, sum := range sums {
			f.VMLA(sum, widened[i], weight)
		}
		f.SUBS(taps, taps, Imm(1))
		f.BIf(NE, "tap")

		for _, i := range []int{0, 2, 1, 3} {
			f.VRSHRN(samples[i/2].Half(i%2), sums[i], 8)
		}
		f.VST1(samples, Post(out, 32))
		f.ADD(in, in, Imm(32))
	})
}

func gather(file *File) {
	f := file.Function("gatherSIMD", "func(out, row []byte, passes *byte, perVector int)")
	out, length, row, pass := f.Argument("out_base"), f.Argument("out_len"), f.Argument("row_base"), f.Argument("passes")
	samples, picks, weights := f.Vecs(B16, 2), f.Vecs(B16, 2), f.Vecs(B16, 2)
	sums := f.Vecs(H8, 4) // two neighbours for each result

	f.Label("vector")
	left := f.Argument("perVector")
	for _, sum := range sums {
		f.VMOVI(sum, 0)
	}
	f.Label("pass")
	offsets := []Reg{f.Reg(), f.Reg()}
	for half, offset := range offsets {
		f.LDRSW(offset, Field(pass, fmt.Sprint("gatherPass_offsets+", 4*half)))
	}
	f.VLDP(picks[0], picks[1], Field(pass, "gatherPass_picks"))
	f.VLDP(weights[0], weights[1], Field(pass, "gatherPass_weights"))
	for half, offset := range offsets {
		f.ADD(offset, offset, row)
		f.VLDR(samples[half], At(offset, 0))
	}
	for half, v := range samples {
		f.VTBL(v, []Vec{v}, picks[half])
	}
	for i, sum := range sums {
		f.VUMLAL(sum, samples[i/2].Half(i%2), weights[i/2].Half(i%2))
	}
	f.ADD(pass, pass, Named("gatherPass__size"))
	f.SUBS(left, left, Imm(1))
	f.BIf(NE, "pass")

	for half := range 2 {
		f.VADDP(sums[2*half], sums[2*half], sums[2*half+1])
	}
	for half := range 2 {
		f.VRSHRN(samples[0].Half(half), sums[2*half], 8)
	}
	f.VSTR(samples[0], Post(out, 16))
	f.SUBS(length, length, Imm(16))
	f.BIf(GT, "vector")
	f.RET()
}
