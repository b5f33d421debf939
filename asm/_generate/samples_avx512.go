package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// writeAVX512 has the arithmetic of writeAVX2, with 16 pixels in a register.
func (k rgbKernel) writeAVX512() {
	k.function("convert"+k.name+"AVX512", "func(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *struct{})")
	order, left, size, bits, loaded := k.argument("order"), k.argument("pixels"), k.GP64(), k.GP64(), k.K()
	k.Comment("Each lane picks four pixels, and starts that much further on.")
	k.MOVQ(field(order, "channelOrder_step"), size)
	laneStarts := k.wide(k.VPMULLW, vector(k.generator, "lanePixels", 64, func(i int) uint8 { return uint8(i / 16 * 4) }), k.wide(k.VPBROADCASTW, size.As32()))
	pick := k.wide(k.VPADDB, laneStarts, k.wide(k.VBROADCASTI32X4, field(order, "channelOrder_shuffle")))
	k.SHLQ(Imm(4), size)
	k.MOVQ(I32(-1), bits)
	k.BZHIQ(size, bits, bits)
	k.KMOVQ(bits, loaded)
	var rows, lumaRows []reg.Register
	for row := range k.v {
		rows, lumaRows = append(rows, k.argument(fmt.Sprint("row", row))), append(lumaRows, k.argument(fmt.Sprint("y", row)))
	}
	subtract := k.zmm(repeated[uint8](k.generator, "subtractChannels512", 64, 1, 0xFF))
	thirdBytes := k.zmm(vector(k.generator, "thirdBytes512", 64, func(i int) uint8 { return uint8(4*i + 2) }))
	weighLuma := k.weigher512("luma", lumaFactors, lumaBias)
	var chroma *chroma512
	if k.h > 0 {
		chroma = k.newChroma512()
	}

	k.Label("loop")
	for row, in := range rows {
		k.PREFETCHT0(Mem{Base: in, Disp: 1024})
		k.PREFETCHT0(Mem{Base: in, Disp: 1024 + 64})
		var luma [2]reg.VecVirtual
		for half := range luma {
			channels := k.ZMM()
			k.VMOVDQU8_Z(Mem{Base: in}, loaded, channels)
			k.VPERMB(channels, pick, channels)
			k.ADDQ(size, in)
			differences := k.wide(k.VPMADDUBSW, subtract, channels)
			luma[half] = k.wide(k.VPADDB, channels, weighLuma(differences))
			if chroma != nil {
				chroma.add(half, differences)
			}
		}
		k.VMOVDQU(k.permute(k.VPERMI2B, thirdBytes, luma[0], luma[1]).AsY(), Mem{Base: lumaRows[row]})
		k.ADDQ(Imm(32), lumaRows[row])
	}
	if chroma != nil {
		chroma.store()
	}
	k.SUBQ(Imm(32), left)
	k.JGT(LabelRef("loop"))
	k.VZEROUPPER()
	k.RET()
}

// weigher512 returns a function that gives a component in the high word of each element.
func (k rgbKernel) weigher512(name string, factors []int16, bias int32) func(differences reg.VecVirtual) reg.VecVirtual {
	weights, start := k.zmm(repeated(k.generator, name+"Factors512", 32, factors...)), k.zmm(repeated(k.generator, name+"Bias512", 16, bias))
	return func(differences reg.VecVirtual) reg.VecVirtual {
		sum := k.zmm(start)
		k.VPDPWSSD(weights, differences, sum)
		return sum
	}
}

// chroma512 makes the chroma samples of 32 pixels across.
type chroma512 struct {
	rgbKernel
	wordMerger
	weighCb, weighCr func(differences reg.VecVirtual) reg.VecVirtual
	// split gives Cb and Cr, or else the even pixels of both and the odd ones.
	split    [2]reg.VecVirtual
	rounding reg.VecVirtual
	planes   [2]reg.Register
	sums     [2]reg.VecVirtual // pairs of Cb and Cr, summed over the rows so far
}

func (k rgbKernel) newChroma512() *chroma512 {
	c := &chroma512{
		rgbKernel: k, wordMerger: k.newWordMerger(), planes: [2]reg.Register{k.argument("cb"), k.argument("cr")},
		weighCb: k.weigher512("cb", cbFactors, chromaBias), weighCr: k.weigher512("cr", crFactors, chromaBias),
	}
	for n := range c.split {
		c.split[n] = k.zmm(vector(k.generator, fmt.Sprintf("splitChroma%d%d", k.h, n), 32, func(i int) int16 {
			if k.h == 1 {
				return int16(2*i + n)
			}
			return int16(i%16*4 + 2*n + i/16)
		}))
	}
	if k.h*k.v > 1 { // across a row, ties go down and up in turn
		c.rounding = k.zmm(repeated(k.generator, "rounding512_"+k.name, 32, int16(k.v-1), int16(k.v+k.h-2)))
	}
	return c
}

func (c *chroma512) add(half int, differences reg.VecVirtual) {
	pairs := c.mergeHighWords(c.weighCb(differences), c.weighCr(differences))
	if c.sums[half] != nil {
		c.VPADDW(c.sums[half], pairs, pairs)
	}
	c.sums[half] = pairs
}

func (c *chroma512) store() {
	means := func(sums reg.VecVirtual) reg.VecVirtual {
		if c.rounding != nil {
			sums = c.wide(c.VPSRLW, Imm(uint64(c.h+c.v-2)), c.wide(c.VPADDW, c.rounding, sums))
		}
		return c.apply(c.VPMOVWB, sums)
	}
	first, second := c.permute(c.VPERMI2W, c.split[0], c.sums[0], c.sums[1]), c.permute(c.VPERMI2W, c.split[1], c.sums[0], c.sums[1])
	cb, cr := Mem{Base: c.planes[0]}, Mem{Base: c.planes[1]}
	if c.h == 1 {
		c.VMOVDQU(means(first), cb)
		c.VMOVDQU(means(second), cr)
	} else {
		both := means(c.wide(c.VPADDW, first, second))
		c.VMOVDQU(both.AsX(), cb)
		c.VEXTRACTI32X4(Imm(1), both, cr)
	}
	for _, plane := range c.planes {
		c.ADDQ(Imm(uint64(32/c.h)), plane)
	}
}
