package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The Catmull-Rom resizer. dsp/resize_kernels.go has the Go twins.

// A column has a pixel of each of eight rows, as words: two registers.
const columnBytes = 64

func (g *generator) resizers() {
	g.transposeStrip()
	g.blendColumns()
	g.blendRingRows()
}

// stripRows returns the registers of rows 0 and 4, and a function that addresses any of the eight.
func (g *generator) stripRows(top, stride reg.Register) (bases [2]reg.Register, row func(int) Mem) {
	bases, at := [2]reg.Register{top, g.GP64()}, g.fourRows(stride)
	g.LEAQ(Mem{Base: top, Index: stride, Scale: 4}, bases[1])
	return bases, func(y int) Mem { return at(bases[y/4], y%4) }
}

func (g *generator) transposeStrip() {
	g.function("transposeSIMD", "func(dst *struct{}, strip *byte, stride, pixels int)")
	dst, pixels := g.argument("dst"), g.argument("pixels")
	bases, row := g.stripRows(g.argument("strip"), g.argument("stride"))
	zero, midGrey := g.YMM(), g.ymm(repeated[uint8](g, "midGrey", 32, 128))
	g.VPXOR(zero, zero, zero)

	g.Label("fourPixels")
	for half := range 2 {
		var rows [2]reg.VecVirtual // 0 and 2 of this half, and 1 and 3
		for i := range rows {
			rows[i] = g.YMM()
			g.VMOVDQU(row(4*half+i), rows[i].AsX())
			g.VINSERTI128(Imm(1), row(4*half+i+2), rows[i], rows[i])
			g.VPXOR(midGrey, rows[i], rows[i])
		}
		for pair, interleave := range []func(...Op){g.VPUNPCKLDQ, g.VPUNPCKHDQ} {
			bytes := g.apply(interleave, rows[1], rows[0])
			for i, widen := range []func(...Op){g.VPUNPCKLBW, g.VPUNPCKHBW} {
				g.VMOVDQU(g.apply(widen, bytes, zero), Mem{Base: dst, Disp: columnBytes*(2*pair+i) + 32*half})
			}
		}
		g.ADDQ(Imm(16), bases[half])
	}
	g.ADDQ(U32(4*columnBytes), dst)
	g.SUBQ(Imm(4), pixels)
	g.JGT(LabelRef("fourPixels"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) zeroSums() (sums [4]reg.VecVirtual) {
	for i := range sums {
		sums[i] = g.YMM()
		g.VPXOR(sums[i], sums[i], sums[i])
	}
	return sums
}

// addWeighted adds consecutive vectors, each times one weight, to sums.
func (g *generator) addWeighted(sums []reg.VecVirtual, words, weight Mem) {
	weights := g.YMM()
	g.VPBROADCASTD(weight, weights)
	for i, sum := range sums {
		g.VPADDW(g.apply(g.VPMULHRSW, words.Offset(32*i), weights), sum, sum)
	}
}

func (g *generator) blendColumns() {
	g.function("blendColumnsSIMD", "func(rows *int16, stride int, src *struct{}, first *int32, weights *struct{}, taps, results int)")
	stride, first, weights, taps := g.argument("stride"), g.argument("first"), g.argument("weights"), g.argument("taps")
	g.ADDQ(stride, stride)
	bases, row := g.stripRows(g.argument("rows"), stride)
	src, results := g.argument("src"), g.argument("results")

	g.Label("twoResults")
	sums, end := g.zeroSums(), g.GP64()
	var columns [2]reg.GPVirtual
	for i := range columns {
		columns[i] = g.GP64()
		g.MOVLQSX(Mem{Base: first, Disp: 4 * i}, columns[i])
		g.SHLQ(Imm(6), columns[i])
		g.ADDQ(src, columns[i])
	}
	g.LEAQ(Mem{Base: weights, Index: taps, Scale: 4}, end)

	g.Label("tap")
	for i, weight := range []Mem{{Base: weights}, {Base: weights, Index: taps, Scale: 4}} {
		g.addWeighted(sums[2*i:][:2], Mem{Base: columns[i]}, weight)
		g.ADDQ(Imm(columnBytes), columns[i])
	}
	g.ADDQ(Imm(4), weights)
	g.CMPQ(weights, end)
	g.JCS(LabelRef("tap"))

	for half := range 2 {
		for i, pair := range []func(...Op){g.VPUNPCKLQDQ, g.VPUNPCKHQDQ} {
			rows := g.apply(pair, sums[2+half], sums[half])
			g.VMOVDQU(rows.AsX(), row(4*half+i))
			g.VEXTRACTI128(Imm(1), rows, row(4*half+i+2))
		}
		g.ADDQ(Imm(16), bases[half])
	}
	g.LEAQ(Mem{Base: weights, Index: taps, Scale: 4}, weights)
	g.ADDQ(Imm(8), first)
	g.SUBQ(Imm(2), results)
	g.JGT(LabelRef("twoResults"))
	g.VZEROUPPER()
	g.RET()
}

func (g *generator) blendRingRows() {
	g.function("blendRowsSIMD", "func(row *struct{}, ring *int16, offsets *int32, weights *struct{}, taps int)")
	row, ring, offsets, weights, taps := g.argument("row"), g.argument("ring"), g.argument("offsets"), g.argument("weights"), g.argument("taps")
	dst, pixels, pixelBytes, picks := g.GP64(), g.GP64(), g.GP64(), g.YMM()
	g.MOVQ(field(row, "packedRow_pix"), dst)
	g.MOVQ(field(row, "packedRow_pixels"), pixels)
	g.MOVQ(field(row, "packedRow_pixelBytes"), pixelBytes)
	g.VBROADCASTI128(field(row, "packedRow_picks"), picks)
	perLevel := g.ymm(repeated[int16](g, "perLevel", 16, 1<<15/64))
	midGrey, opaque := g.ymm(repeated[uint8](g, "midGrey", 32, 128)), g.ymm(repeated[uint8](g, "opaque", 32, 0, 0, 0, 0xFF))

	g.Label("sixteenPixels")
	sums, tap := g.zeroSums(), g.zero()

	g.Label("tap")
	offset := g.GP64()
	g.MOVLQSX(Mem{Base: offsets, Index: tap, Scale: 4}, offset)
	g.LEAQ(Mem{Base: ring, Index: offset, Scale: 2}, offset)
	g.addWeighted(sums[:], Mem{Base: offset}, Mem{Base: weights, Index: tap, Scale: 4})
	g.INCQ(tap)
	g.CMPQ(tap, taps)
	g.JCS(LabelRef("tap"))

	for i := range 2 {
		levels := g.apply(g.VPACKSSWB, g.apply(g.VPMULHRSW, perLevel, sums[2*i+1]), g.apply(g.VPMULHRSW, perLevel, sums[2*i]))
		levels = g.joinLanes(levels)
		g.VPXOR(midGrey, levels, levels)
		g.VPOR(opaque, levels, levels)
		g.VPSHUFB(picks, levels, levels)
		g.VMOVDQU(levels.AsX(), Mem{Base: dst})
		g.VEXTRACTI128(Imm(1), levels, Mem{Base: dst, Index: pixelBytes, Scale: 4})
		g.LEAQ(Mem{Base: dst, Index: pixelBytes, Scale: 8}, dst)
	}
	g.SUBQ(I8(-128), ring)
	g.SUBQ(Imm(16), pixels)
	g.JGT(LabelRef("sixteenPixels"))
	g.VZEROUPPER()
	g.RET()
}
