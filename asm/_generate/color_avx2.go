package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Upsampling and conversion of one line to pixels of three or four bytes, 16 at
// a time. The kernels for two lines take any filter; the others only save work.
// RGB and BGR differ in nothing but the arguments.

func (g *generator) colorsAVX2() {
	for _, step := range []int{4, 3} {
		for chromaLines := 2; chromaLines >= 0; chromaLines-- {
			(&colorPacker{generator: g, step: step, chromaLines: chromaLines}).write()
		}
	}
}

// A colorPacker works on vectors of one word a pixel.
type colorPacker struct {
	*generator
	step        int // bytes in a pixel
	chromaLines int // that the filter weighs; 0 if each pixel has its own sample
	filter
	spread reg.VecVirtual // for widen
}

// With four bytes a pixel, the low lane holds pixels 0 to 3 and 8 to 11, so
// that interleaving the channels leaves whole vectors to store.
const swapMiddleQuarters = 0b11_01_10_00

func (k *colorPacker) write() {
	k.function(fmt.Sprintf("pack%sFrom%sAVX2", map[int]string{3: "Three", 4: "Four"}[k.step], []string{"OneSample", "OneLine", "TwoLines"}[k.chromaLines]),
		"func(dst, y, first, firstFar, last, lastFar *byte, pixels int, f, order *struct{})")
	dst, luma, settings, order := k.argument("dst"), k.argument("y"), k.argument("f"), k.argument("order")
	near, far := [2]reg.Register{k.argument("first"), k.argument("last")}, [2]reg.Register{k.argument("firstFar"), k.argument("lastFar")}
	chromaShift := k.GP64()
	k.MOVQ(field(settings, "chromaFilter_shift"), chromaShift)
	k.loadFilter(settings)
	factors, green := [2]reg.VecVirtual{k.YMM(), k.YMM()}, k.YMM()
	for i, factor := range factors {
		k.VPBROADCASTW(field(order, "channelOrder_ownFactors").Offset(2*i), factor)
	}
	k.VPBROADCASTD(field(order, "channelOrder_greenFactors"), green)

	k.overlappingLoop(k.argument("pixels"), 16, func(x reg.Register) {
		chromaX := k.GP64()
		k.SHRXQ(chromaShift, x, chromaX)
		var chroma, channels [2]reg.VecVirtual
		for i := range chroma {
			chroma[i] = k.upsample(Mem{Base: near[i], Index: chromaX, Scale: 1}, Mem{Base: far[i], Index: chromaX, Scale: 1})
		}
		y := k.widen(Mem{Base: luma, Index: x, Scale: 1})

		k.Comment("Green rounds once, after both products.")
		g, high := k.YMM(), k.YMM()
		k.VPUNPCKLWD(chroma[1], chroma[0], g)
		k.VPUNPCKHWD(chroma[1], chroma[0], high)
		for _, v := range []reg.VecVirtual{g, high} {
			k.VPMADDWD(green, v, v)
			k.VPSRAD(Imm(14), v, v)
		}
		k.VPACKSSDW(high, g, g)
		k.VPMULHRSW(repeated[int16](k.generator, "oneHalf", 16, 1<<14), g, g)
		k.VPADDW(y, g, g)

		k.Comment("The first and the last channel.")
		for i, c := range chroma {
			channels[i] = k.YMM()
			k.VPMULHRSW(factors[i], c, channels[i])
			k.VPADDW(y, c, c)
			k.VPADDW(c, channels[i], channels[i])
		}
		k.Comment("Clamp and interleave.")
		k.VPACKUSWB(channels[1], channels[0], channels[0])
		k.VPACKUSWB(repeated[int16](k.generator, "opaque", 32, 255), g, g)
		if k.step == 4 {
			k.storeFour(channels[0], g, Mem{Base: dst, Index: x, Scale: 4})
		} else {
			offset := k.GP64()
			k.LEAQ(Mem{Base: x, Index: x, Scale: 2}, offset)
			k.storeThree(channels[0], g, Mem{Base: dst, Index: offset, Scale: 1})
		}
	})
}

func (k *colorPacker) loadFilter(settings reg.Register) {
	if k.step == 4 {
		k.spread = k.ymm(vector(k.generator, "spread", 16, func(i int) int16 { return int16([]int{0, 8, 4, 12}[i/4] + i%4 | pickZero<<8) }))
	}
	if k.chromaLines == 0 {
		return
	}
	k.filter = filter{k.ymm(field(settings, "chromaFilter_taps")), k.YMM(), k.YMM(), k.YMM()}
	if k.step == 4 {
		k.VPERMQ(Imm(swapMiddleQuarters), k.taps, k.taps)
	}
	k.VPBROADCASTD(field(settings, "chromaFilter_near"), k.near)
	k.VPBROADCASTD(field(settings, "chromaFilter_far"), k.far)
	k.VPBROADCASTD(field(settings, "chromaFilter_bias"), k.bias)
	if k.chromaLines == 1 {
		k.VPADDB(k.far, k.near, k.near)
	}
}

// widen loads one sample for each pixel.
func (k *colorPacker) widen(samples Mem) reg.VecVirtual {
	v := k.YMM()
	if k.step == 4 {
		k.VBROADCASTI128(samples, v)
		k.VPSHUFB(k.spread, v, v)
	} else {
		k.VPMOVZXBW(samples, v)
	}
	return v
}

// upsample returns one chroma value a pixel, less 128.
func (k *colorPacker) upsample(near, far Mem) reg.VecVirtual {
	if k.chromaLines == 0 {
		v := k.widen(near)
		k.VPSUBW(repeated[int16](k.generator, "midGrey", 16, 128), v, v)
		return v
	}
	weigh := func(line Mem, weights reg.VecVirtual) reg.VecVirtual {
		v := k.YMM()
		k.VBROADCASTI128(line, v)
		k.VPSHUFB(k.taps, v, v)
		k.VPMADDUBSW(weights, v, v)
		return v
	}
	sum := weigh(near, k.near)
	if k.chromaLines == 2 {
		k.VPADDW(weigh(far, k.far), sum, sum)
	}
	k.VPADDW(k.bias, sum, sum)
	k.Comment("A shift would wait for the units that shuffle.")
	k.VPMULHW(repeated[int16](k.generator, "sixteenth", 16, 1<<12), sum, sum)
	return sum
}

// storeFour and storeThree take registers that hold, in each 128-bit lane, eight
// samples of the first channel then eight of the last, and eight greens then eight alphas.

func (k *colorPacker) storeFour(outer, greenAlpha reg.VecVirtual, dst Mem) {
	low, high := k.YMM(), k.YMM()
	k.VPUNPCKLBW(greenAlpha, outer, low)
	k.VPUNPCKHBW(greenAlpha, outer, high)
	for i, interleave := range []func(...Op){k.VPUNPCKLWD, k.VPUNPCKHWD} {
		out := k.YMM()
		interleave(high, low, out)
		k.VMOVDQU(out, dst.Offset(32*i))
	}
}

func (k *colorPacker) storeThree(outer, greenAlpha reg.VecVirtual, dst Mem) {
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
