package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// colorAVX2 is the colorTier for 16 pixels at a time.
type colorAVX2 struct {
	colorKernel
	factors [2]reg.VecVirtual
	green   reg.VecVirtual
	spread  reg.VecVirtual // for widen
}

// With four bytes a pixel, the low lane holds pixels 0 to 3 and 8 to 11, so
// that interleaving the channels leaves whole vectors to store.
const swapMiddleQuarters = 0b11_01_10_00

func (k *colorAVX2) newVector() reg.VecVirtual { return k.YMM() }

func (k *colorAVX2) begin(order reg.Register) {
	k.factors, k.green = [2]reg.VecVirtual{k.YMM(), k.YMM()}, k.YMM()
	for i, factor := range k.factors {
		k.VPBROADCASTW(field(order, "channelOrder_ownFactors").Offset(2*i), factor)
	}
	k.VPBROADCASTD(field(order, "channelOrder_greenFactors"), k.green)
	if k.step == 4 {
		k.spread = k.ymm(vector(k.generator, "spread", 16, func(i int) int16 { return int16([]int{0, 8, 4, 12}[i/4] + i%4 | pickZero<<8) }))
	}
}

func (k *colorAVX2) loadTaps(taps Mem) reg.VecVirtual {
	v := k.ymm(taps)
	if k.step == 4 {
		k.VPERMQ(Imm(swapMiddleQuarters), v, v)
	}
	return v
}

func (k *colorAVX2) widen(samples Mem) reg.VecVirtual {
	if k.step == 4 {
		return k.pick(samples, k.spread)
	}
	v := k.YMM()
	k.VPMOVZXBW(samples, v)
	return v
}

func (k *colorAVX2) pick(samples Mem, taps reg.VecVirtual) reg.VecVirtual {
	v := k.YMM()
	k.VBROADCASTI128(samples, v)
	k.VPSHUFB(taps, v, v)
	return v
}

func (k *colorAVX2) channels(y reg.VecVirtual, chroma [2]reg.VecVirtual) (outer [2]reg.VecVirtual, green reg.VecVirtual) {
	k.Comment("Green rounds once, after both products.")
	green, high := k.YMM(), k.YMM()
	k.VPUNPCKLWD(chroma[1], chroma[0], green)
	k.VPUNPCKHWD(chroma[1], chroma[0], high)
	for _, v := range []reg.VecVirtual{green, high} {
		k.VPMADDWD(k.green, v, v)
		k.VPSRAD(Imm(14), v, v)
	}
	k.VPACKSSDW(high, green, green)
	k.VPMULHRSW(repeated[int16](k.generator, "oneHalf", 16, 1<<14), green, green)
	k.VPADDW(y, green, green)

	k.Comment("The first and the last channel.")
	for i, c := range chroma {
		outer[i] = k.YMM()
		k.VPMULHRSW(k.factors[i], c, outer[i])
		k.VPADDW(y, c, c)
		k.VPADDW(c, outer[i], outer[i])
	}
	return outer, green
}

func (k *colorAVX2) storeFour(outer, greenAlpha reg.VecVirtual, dst Mem) {
	low, high := k.YMM(), k.YMM()
	k.VPUNPCKLBW(greenAlpha, outer, low)
	k.VPUNPCKHBW(greenAlpha, outer, high)
	for i, interleave := range []func(...Op){k.VPUNPCKLWD, k.VPUNPCKHWD} {
		out := k.YMM()
		interleave(high, low, out)
		k.VMOVDQU(out, dst.Offset(32*i))
	}
}

func (k *colorAVX2) storeThree(outer, greenAlpha reg.VecVirtual, dst Mem) {
	for _, offset := range []int{0, 8} { // a lane's 24 bytes go out in two parts that overlap
		pick := func(name string, from reg.VecVirtual, starts [3]uint8) reg.VecVirtual {
			v := k.YMM()
			k.VPSHUFB(vector(k.generator, fmt.Sprint(name, offset), 32, func(i int) uint8 {
				at := offset + i%16
				return starts[at%3] + uint8(at/3)
			}), from, v)
			return v
		}
		out := pick("pickOuter", outer, [3]uint8{0, pickZero, 8})
		k.VPOR(pick("pickGreen", greenAlpha, [3]uint8{pickZero, 0, pickZero}), out, out)
		k.VMOVDQU(out.AsX(), dst.Offset(offset))
		k.VEXTRACTI128(Imm(1), out, dst.Offset(24+offset))
	}
}
