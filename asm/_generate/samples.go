package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that make the encoder's rows of samples, 32 at a time.
// encode/color.go and resample.go have the Go twins.

func (g *generator) samples() {
	for _, k := range []rgbKernel{{g, "Gray", 0, 1}, {g, "444", 1, 1}, {g, "422", 2, 1}, {g, "440", 1, 2}, {g, "420", 2, 2}} {
		k.writeAVX2()
		k.writeAVX512()
	}
	for _, step := range []int{1, 2, 4} {
		g.blendAVX2(step)
	}
	g.halveAVX2()
}

// An rgbKernel converts v rows of pixels, and makes one chroma sample of h by v.
type rgbKernel struct {
	*generator
	name string
	h, v int // h is 0 for no chroma
}

// Each of libjpeg's three sets of factors adds up to 1 or 0, so two
// differences are enough: these weigh green - red and green - blue.
var (
	lumaFactors = []int16{-19595, -7471}
	cbFactors   = []int16{11059, -32768}
	crFactors   = []int16{-32768, 5329}
)

const (
	lumaBias   = 1 << 15
	chromaBias = 128<<16 + 1<<15 - 1
)

func (k rgbKernel) writeAVX2() {
	k.function("convert"+k.name+"AVX2", "func(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *struct{})")
	order, quad, x := k.argument("order"), k.GP64(), k.zero()
	pick := k.YMM()
	k.VBROADCASTI128(field(order, "channelOrder_shuffle"), pick)
	k.MOVQ(field(order, "channelOrder_step"), quad)
	k.SHLQ(Imm(2), quad)
	quadAt := k.fourRows(quad)
	var lefts, rights []reg.Register // of each row: 16 pixels for the low lanes, and 16 for the high
	for row := range k.v {
		lefts, rights = append(lefts, k.argument(fmt.Sprint("row", row))), append(rights, k.GP64())
	}
	subtract := k.ymm(repeated[uint8](k.generator, "subtractChannels", 32, 1, 0xFF))
	weigh := func(differences reg.VecVirtual, name string, factors []int16, bias int32) reg.VecVirtual {
		sum := k.apply(k.VPMADDWD, repeated(k.generator, name+"Factors", 16, factors...), differences)
		return k.apply(k.VPADDD, repeated(k.generator, name+"Bias", 8, bias), sum)
	}

	k.Label("loop")
	for row := range k.v {
		k.LEAQ(Mem{Base: lefts[row], Index: quad, Scale: 4}, rights[row])
		k.PREFETCHT0(Mem{Base: lefts[row], Disp: 1024})
		k.PREFETCHT0(Mem{Base: lefts[row], Disp: 1024 + 64})
	}
	var luma [2]reg.VecVirtual
	var chroma [4]reg.VecVirtual
	for i := range chroma {
		k.Commentf("Pixels %d to %d of each lane. Results are the third byte of their element.", 4*i, 4*i+3)
		var cb, cr reg.VecVirtual
		for row := range k.v {
			channels := k.YMM()
			k.VBROADCASTI128(quadAt(lefts[row], i), channels)
			k.VINSERTI128(Imm(1), quadAt(rights[row], i), channels, channels)
			k.VPSHUFB(pick, channels, channels)
			differences := k.apply(k.VPMADDUBSW, subtract, channels)
			y := k.apply(k.VPADDB, channels, weigh(differences, "luma", lumaFactors, lumaBias))
			luma[row] = k.accumulate(k.VPADDB, luma[row], k.apply(k.VPSHUFB, k.thirdBytes(i), y))
			if k.h > 0 {
				cb = k.accumulate(k.VPADDW, cb, weigh(differences, "cb", cbFactors, chromaBias))
				cr = k.accumulate(k.VPADDW, cr, weigh(differences, "cr", crFactors, chromaBias))
			}
		}
		if k.h > 0 {
			chroma[i] = k.highWords(cb, cr)
		}
	}
	for row := range k.v {
		k.VMOVDQU(luma[row], Mem{Base: k.argument(fmt.Sprint("y", row)), Index: x, Scale: 2})
		k.LEAQ(Mem{Base: lefts[row], Index: quad, Scale: 8}, lefts[row])
	}
	if k.h > 0 {
		k.storeChroma(chroma, x)
	}
	k.Comment("The index counts pairs of pixels.")
	k.ADDQ(Imm(16), x)
	done := k.GP64()
	k.LEAQ(Mem{Base: x, Index: x, Scale: 1}, done)
	k.CMPQ(done, k.argument("pixels"))
	k.JLT(LabelRef("loop"))
	k.VZEROUPPER()
	k.RET()
}

// accumulate adds term to sum, which is nil at first.
func (g *generator) accumulate(add func(...Op), sum, term reg.VecVirtual) reg.VecVirtual {
	if sum == nil {
		return term
	}
	return g.apply(add, term, sum)
}

// thirdBytes returns a shuffle that moves the third bytes of a lane's elements
// into its element n, and clears the rest.
func (k rgbKernel) thirdBytes(n int) Mem {
	return vector(k.generator, fmt.Sprint("thirdBytes", n), 32, func(i int) uint8 {
		if i%16/4 != n {
			return 0x80
		}
		return uint8(i%4*4 + 2)
	})
}

// storeChroma takes pairs of Cb and Cr, already summed over the rows. It rounds
// as libjpeg does: across a row, ties go down and up in turn.
func (k rgbKernel) storeChroma(pairs [4]reg.VecVirtual, x reg.Register) {
	mean := func(sum reg.VecVirtual, shift int, evenBias, oddBias int16) reg.VecVirtual {
		bias := repeated(k.generator, "rounding"+k.name, 16, evenBias, evenBias, oddBias, oddBias)
		return k.apply(k.VPSRLW, Imm(uint64(shift)), k.apply(k.VPADDW, bias, sum))
	}
	separate := func(a, b reg.VecVirtual) reg.VecVirtual { // a lane's eight Cb, then its eight Cr
		order := vector(k.generator, "separate", 32, func(i int) uint8 { return uint8(i%8*2 + i%16/8) })
		return k.apply(k.VPSHUFB, order, k.apply(k.VPACKUSWB, b, a))
	}
	cb, cr := Mem{Base: k.argument("cb"), Index: x, Scale: uint8(2 / k.h)}, Mem{Base: k.argument("cr"), Index: x, Scale: uint8(2 / k.h)}
	if k.h == 1 {
		if k.v == 2 {
			for i, sum := range pairs {
				pairs[i] = mean(sum, 1, 1, 1)
			}
		}
		left, right := separate(pairs[0], pairs[1]), separate(pairs[2], pairs[3])
		k.VMOVDQU(k.apply(k.VPUNPCKLQDQ, right, left), cb)
		k.VMOVDQU(k.apply(k.VPUNPCKHQDQ, right, left), cr)
		return
	}
	var means [2]reg.VecVirtual
	for i := range means {
		a, b := pairs[2*i], pairs[2*i+1]
		sum := k.apply(k.VPADDW, k.apply(k.VSHUFPS, Imm(evenElements), b, a), k.apply(k.VSHUFPS, Imm(oddElements), b, a))
		means[i] = mean(sum, k.v, int16(k.v-1), int16(k.v))
	}
	both := k.joinLanes(separate(means[0], means[1]))
	k.VMOVDQU(both.AsX(), cb)
	k.VEXTRACTI128(Imm(1), both, cr)
}

// joinLanes puts the first halves of both lanes before the second halves,
// which undoes the order that packing leaves.
func (g *generator) joinLanes(v reg.VecVirtual) reg.VecVirtual {
	return g.apply(g.VPERMQ, Imm(0b11_01_10_00), v)
}

// rowKernel writes a kernel that makes 32 samples from 32*step bytes of two rows.
func (g *generator) rowKernel(name string, step int, samples func(a, b Mem) reg.VecVirtual) {
	g.function(name, "func(dst, a, b *byte, n int)")
	dst, a, b, n, x := g.argument("dst"), g.argument("a"), g.argument("b"), g.argument("n"), g.zero()
	g.Label("loop")
	g.VMOVDQU(samples(Mem{Base: a, Index: x, Scale: uint8(step)}, Mem{Base: b, Index: x, Scale: uint8(step)}), Mem{Base: dst, Index: x, Scale: 1})
	g.ADDQ(Imm(32), x)
	g.CMPQ(x, n)
	g.JLT(LabelRef("loop"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) blendAVX2(step int) {
	g.rowKernel(fmt.Sprintf("blend%dAVX2", step), step, func(a, b Mem) reg.VecVirtual {
		means := make([]reg.VecVirtual, step)
		for i := range means {
			means[i] = g.apply(g.VPAVGB, b.Offset(32*i), g.ymm(a.Offset(32*i)))
			if step > 1 {
				g.VPAND(repeated(g, fmt.Sprint("firstOf", step), 32, []uint8{0xFF, 0, 0, 0}[:step]...), means[i], means[i])
			}
		}
		switch step {
		case 2:
			return g.joinLanes(g.apply(g.VPACKUSWB, means[1], means[0]))
		case 4:
			bytes := g.apply(g.VPACKUSWB, g.apply(g.VPACKUSWB, means[3], means[2]), g.apply(g.VPACKUSWB, means[1], means[0]))
			return g.apply(g.VPERMD, bytes, g.ymm(repeated[int32](g, "alternateLanes", 8, 0, 4, 1, 5, 2, 6, 3, 7)))
		}
		return means[0]
	})
}

func (g *generator) halveAVX2() {
	g.rowKernel("halveAVX2", 2, func(a, b Mem) reg.VecVirtual {
		ones := g.ymm(repeated[uint8](g, "ones", 32, 1))
		var means [2]reg.VecVirtual
		for i := range means {
			sum := g.apply(g.VPADDW, g.apply(g.VPMADDUBSW, ones, g.ymm(a.Offset(32*i))), g.apply(g.VPMADDUBSW, ones, g.ymm(b.Offset(32*i))))
			means[i] = g.apply(g.VPSRLW, Imm(2), g.apply(g.VPADDW, repeated[int16](g, "halveRounding", 16, 1, 2), sum))
		}
		return g.joinLanes(g.apply(g.VPACKUSWB, means[1], means[0]))
	})
}
