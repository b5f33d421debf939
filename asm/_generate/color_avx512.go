package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// colorAVX512 is the colorTier for 32 pixels at a time. It doubles the chroma,
// which lets one product give red or blue, and leaves green in a sum's high word.
type colorAVX512 struct {
	colorKernel
	factors            [2]reg.VecVirtual
	green, half, highs reg.VecVirtual
	interleave         [2]reg.VecVirtual
}

func (k *colorAVX512) newVector() reg.VecVirtual { return k.ZMM() }

func (k *colorAVX512) begin(order reg.Register) {
	k.Comment("Give each factor its whole part back, and halve it, rounding up.")
	for i := range k.factors {
		k.factors[i] = k.ZMM()
		k.VPBROADCASTW(field(order, "channelOrder_ownFactors").Offset(2*i), k.factors[i])
		k.VPAVGW(repeated[int16](k.generator, "one", 32, -1<<15), k.factors[i], k.factors[i])
	}
	k.green = k.ZMM()
	k.VPBROADCASTD(field(order, "channelOrder_greenFactors"), k.green)
	k.half = k.zmm(repeated[int32](k.generator, "half", 16, 1<<15))
	k.highs = k.zmm(vector(k.generator, "highWords", 32, func(i int) int16 { return int16(i%8/4*32 + i/8*8 + i%4*2 + 1) }))
	for part := range k.interleave {
		k.interleave[part] = k.zmm(vector(k.generator, fmt.Sprint("interleave", k.step, "_", part), 64, func(i int) uint8 {
			pixel, channel := (64*part+i)/k.step%32, (64*part+i)%k.step
			return uint8(channel%2*64 + pixel/8*16 + channel/2*8 + pixel%8)
		}))
	}
}

func (k *colorAVX512) loadTaps(taps Mem) reg.VecVirtual { return k.zmm(taps) }

func (k *colorAVX512) widen(samples Mem) reg.VecVirtual {
	v := k.ZMM()
	k.VPMOVZXBW(samples, v)
	return v
}

func (k *colorAVX512) pick(samples Mem, taps reg.VecVirtual) reg.VecVirtual {
	v := k.ZMM()
	k.VMOVDQU32(samples, v.AsY())
	k.VPERMB(v, taps, v)
	return v
}

func (k *colorAVX512) channels(y reg.VecVirtual, chroma [2]reg.VecVirtual) (outer [2]reg.VecVirtual, green reg.VecVirtual) {
	k.Comment("The first and the last channel.")
	for i, c := range chroma {
		outer[i] = k.ZMM()
		k.VPADDW(c, c, c)
		k.VPMULHRSW(k.factors[i], c, outer[i])
		k.VPADDW(y, outer[i], outer[i])
	}
	k.Comment("Green rounds once, after both products.")
	var sums [2]reg.VecVirtual
	for i, unpack := range []func(...Op){k.VPUNPCKLWD, k.VPUNPCKHWD} {
		pairs := k.ZMM()
		unpack(chroma[1], chroma[0], pairs)
		sums[i] = k.zmm(k.half)
		k.VPDPWSSD(k.green, pairs, sums[i])
	}
	k.VPERMT2W(sums[1], k.highs, sums[0])
	k.VPADDW(y, sums[0], sums[0])
	return outer, sums[0]
}

func (k *colorAVX512) storeFour(outer, greenAlpha reg.VecVirtual, dst Mem) {
	k.VMOVDQU64(k.pixels(0, outer, greenAlpha), dst)
	k.VMOVDQU64(k.pixels(1, outer, greenAlpha), dst.Offset(64))
}

func (k *colorAVX512) storeThree(outer, greenAlpha reg.VecVirtual, dst Mem) {
	k.VMOVDQU64(k.pixels(0, outer, greenAlpha), dst)
	k.VMOVDQU64(k.pixels(1, outer, greenAlpha).AsY(), dst.Offset(64))
}

// pixels returns the first 64 bytes of the output, or the rest.
func (k *colorAVX512) pixels(part int, outer, greenAlpha reg.VecVirtual) reg.VecVirtual {
	v := k.zmm(k.interleave[part])
	k.VPERMI2B(greenAlpha, outer, v)
	return v
}
