package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Chroma upsampling and conversion of one line to pixels of three or four bytes.
// dsp/color.go has the Go twin, and the filter that tells the samplings
// apart. The kernels for two lines take any filter; the others only save work.
// RGB and BGR differ in nothing but the arguments.

func (g *generator) colors() {
	for _, step := range []int{4, 3} {
		for chromaLines := 2; chromaLines >= 0; chromaLines-- {
			k := colorKernel{generator: g, step: step, chromaLines: chromaLines}
			k.write("AVX2", 16, &colorAVX2{colorKernel: k})
			k.write("AVX512", 32, &colorAVX512{colorKernel: k})
		}
	}
}

// A colorKernel works on vectors of one word a pixel.
type colorKernel struct {
	*generator
	step        int // bytes in a pixel
	chromaLines int // that the filter weighs; 0 if each pixel has its own sample
}

// A colorTier writes the parts of a kernel that depend on the instruction set.
type colorTier interface {
	newVector() reg.VecVirtual
	// begin loads what the loop needs of a channelOrder.
	begin(order reg.Register)
	// loadTaps puts a filter's taps in the order of the pixels in a vector.
	loadTaps(taps Mem) reg.VecVirtual
	// widen loads one sample for each pixel.
	widen(samples Mem) reg.VecVirtual
	// pick loads as many samples as there are pixels, and gives each pixel its two.
	pick(samples Mem, taps reg.VecVirtual) reg.VecVirtual
	// channels takes the chroma of the first and the last channel, less 128.
	channels(y reg.VecVirtual, chroma [2]reg.VecVirtual) (outer [2]reg.VecVirtual, green reg.VecVirtual)
	// The stores take registers that hold, in each 128-bit lane, eight samples of
	// the first channel then eight of the last, and eight greens then eight alphas.
	storeFour(outer, greenAlpha reg.VecVirtual, dst Mem)
	storeThree(outer, greenAlpha reg.VecVirtual, dst Mem)
}

// A filter is a chromaFilter in registers.
type filter struct{ taps, near, far, bias reg.VecVirtual }

func (k colorKernel) write(tier string, pixels int, t colorTier) {
	k.function(fmt.Sprintf("pack%sFrom%s%s", map[int]string{3: "Three", 4: "Four"}[k.step], []string{"OneSample", "OneLine", "TwoLines"}[k.chromaLines], tier),
		"func(dst, y, first, firstFar, last, lastFar *byte, pixels, samples, stride int, f, order *struct{})")
	dst, luma := k.argument("dst"), k.argument("y")
	below := k.argument("stride")
	k.ADDQ(dst, below)
	near, far := [2]reg.Register{k.argument("first"), k.argument("last")}, [2]reg.Register{k.argument("firstFar"), k.argument("lastFar")}
	t.begin(k.argument("order"))
	words := func(name string, value int16) Mem { return repeated(k.generator, name, 32, value) }

	var f filter
	shift, lastStart := k.GP64(), k.argument("samples")
	if k.chromaLines > 0 {
		settings := k.argument("f")
		f = k.loadFilter(t, settings)
		k.MOVQ(field(settings, "chromaFilter_shift"), shift)
		k.SUBQ(Imm(uint64(pixels)), lastStart)
	}

	k.overlappingLoop(k.argument("pixels"), int32(pixels), func(x reg.Register) {
		var chroma [2]reg.VecVirtual
		if k.chromaLines == 0 {
			for i := range chroma {
				chroma[i] = t.widen(Mem{Base: near[i], Index: x, Scale: 1})
				k.VPSUBW(words("midGrey", 128), chroma[i], chroma[i])
			}
		} else {
			start, taps := k.locate(t, x, shift, lastStart, f.taps, pixels)
			for i := range chroma {
				sum := t.pick(Mem{Base: near[i], Index: start, Scale: 1}, taps)
				k.VPMADDUBSW(f.near, sum, sum)
				if k.chromaLines == 2 {
					other := t.pick(Mem{Base: far[i], Index: start, Scale: 1}, taps)
					k.VPMADDUBSW(f.far, other, other)
					k.VPADDW(other, sum, sum)
				}
				k.VPADDW(f.bias, sum, sum)
				k.Comment("A shift would wait for the units that shuffle.")
				k.VPMULHW(words("sixteenth", 1<<12), sum, sum)
				chroma[i] = sum
			}
		}
		outer, green := t.channels(t.widen(Mem{Base: luma, Index: x, Scale: 1}), chroma)

		k.Comment("Clamp and interleave.")
		k.VPACKUSWB(outer[1], outer[0], outer[0])
		k.VPACKUSWB(words("opaque", 255), green, green)
		out, store := Mem{Base: dst, Index: x, Scale: 4}, t.storeFour
		if k.step == 3 {
			out, store = Mem{Base: dst, Index: k.GP64(), Scale: 1}, t.storeThree
			k.LEAQ(Mem{Base: x, Index: x, Scale: 2}, out.Index)
		}
		store(outer[0], green, out)
		k.Comment("A picture is seldom in cache, so fetch its next line.")
		for at := 0; at < k.step*pixels; at += 64 {
			k.PREFETCHT1(Mem{Base: below, Index: out.Index, Scale: out.Scale, Disp: at})
		}
	})
}

func (k colorKernel) loadFilter(t colorTier, settings reg.Register) filter {
	f := filter{t.loadTaps(field(settings, "chromaFilter_taps")), t.newVector(), t.newVector(), t.newVector()}
	k.VPBROADCASTD(field(settings, "chromaFilter_near"), f.near)
	k.VPBROADCASTD(field(settings, "chromaFilter_far"), f.far)
	k.VPBROADCASTD(field(settings, "chromaFilter_bias"), f.bias)
	if k.chromaLines == 1 {
		k.VPADDB(f.far, f.near, f.near)
	}
	return f
}

// locate returns where to load the chroma of the pixels from x on, and their taps.
func (k colorKernel) locate(t colorTier, x, shift, lastStart reg.Register, usualTaps reg.VecVirtual, pixels int) (start reg.Register, taps reg.VecVirtual) {
	start, taps = k.GP64(), t.newVector()
	k.SHRXQ(shift, x, start)
	k.SUBQ(shift, start)
	k.VMOVAPS(usualTaps, taps)
	k.CMPQ(start, lastStart)
	k.JLS(LabelRef("inside"))

	k.Comment("At either end, keep the load within the line. Taps that leave it repeat the edge.")
	moved, limit := k.GP64(), t.newVector()
	k.MOVQ(start, moved)
	k.TESTQ(start, start)
	k.MOVQ(U32(0), start)
	k.CMOVQGT(lastStart, start)
	k.SUBQ(start, moved)
	k.VMOVQ(moved, limit.AsX())
	k.VPBROADCASTB(limit.AsX(), limit)
	k.VPADDB(limit, taps, taps)
	k.VPMAXSB(repeated[uint8](k.generator, "firstTap", 64, 0), taps, taps)
	k.VPMINSB(repeated(k.generator, fmt.Sprint("lastTapOf", pixels), 2*pixels, uint8(pixels-1)), taps, taps)
	k.Label("inside")
	return start, taps
}
