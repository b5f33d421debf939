package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The encoder's entropy coding with AVX-512: compaction here, and packing in
// pack_avx512.go. encode/wide.go describes the data.

// wideList returns the address of the wideList in the symbolList at list.
func (g *generator) wideList(list reg.Register) reg.Register {
	wide := g.GP64()
	g.LEAQ(field(list, "symbolList_wide"), wide)
	return wide
}

func (g *generator) compactAVX512() {
	g.function("compactAVX512", "func(l *struct{}, coefs *int16, blocks int)")
	list, blocks := g.argument("l"), g.argument("blocks")
	wide := g.wideList(list)
	// eachBlock writes a loop whose body takes so many blocks.
	eachBlock := func(label string, step int, body func(coefs, mask Mem, block reg.Register)) {
		coefs, block := g.argument("coefs"), g.zero()
		g.Label(label)
		body(Mem{Base: coefs}, element(wide, "wideList_masks", block, 8), block)
		g.ADDQ(U32(128*step), coefs)
		g.ADDQ(U8(step), block)
		g.CMPQ(block, blocks)
		g.JLT(LabelRef(label))
	}

	ones := g.zmm(g.allOnes())
	eachBlock("nonzero", 1, func(coefs, mask Mem, _ reg.Register) {
		for half := range 2 {
			g.KMOVD(g.mask(g.VPTESTMW, coefs.Offset(64*half), ones), mask.Offset(4*half))
		}
	})
	dc, end := g.wide(g.VPSRLQ, Imm(63), ones), g.wide(g.VPSLLQ, Imm(63), ones)
	eachBlock("zrl", 8, func(_, masks Mem, _ reg.Register) {
		g.VMOVDQU64(g.wide(g.VPORQ, end, g.withZRLs(g.wide(g.VPORQ, masks, dc))), masks)
	})

	count, places := g.zero(), g.GP64()
	g.LEAQ(vector(g, "componentPlaces", 4*64, func(i int) uint8 { return uint8(i%64 + min(i/64, 1)*64) }), places)
	value, place := element(wide, "wideList_values", count, 2), element(wide, "wideList_places", count, 1)
	eachBlock("compress", 1, func(coefs, mask Mem, block reg.Register) {
		component, all := g.GP64(), g.K()
		g.MOVBQZX(element(list, "symbolList_components", block, 1), component)
		predictor := element(list, "symbolList_predictors", component, 4)
		difference, previous := g.GP32(), g.GP32()
		g.MOVWLSX(coefs, difference)
		g.MOVL(predictor, previous)
		g.MOVL(difference, predictor)
		g.SUBL(previous, difference)
		g.SHLQ(Imm(6), component)
		g.KMOVQ(mask, all)
		g.VMOVDQU64(g.compress(g.VPCOMPRESSB_Z, g.zmm(Mem{Base: places, Index: component, Scale: 1}), all), place)
		for half, kept := range []Op{all, g.K()} {
			if half == 1 {
				g.KMOVD(mask.Offset(4), kept)
			}
			g.VMOVDQU64(g.compress(g.VPCOMPRESSW_Z, g.zmm(coefs.Offset(64*half)), kept), value)
			if half == 0 {
				g.MOVW(difference.As16(), value)
			}
			n := g.GP64()
			g.POPCNTL(mask.Offset(4*half), n.As32())
			g.ADDQ(n, count)
		}
	})

	g.Comment("Pad the list.")
	zero := g.wide(g.VPXORD, ones, ones)
	for i := range 3 {
		g.VMOVDQU64(zero, value.Offset(64*i))
	}
	paddingPlaces := g.zmm(repeated[uint8](g, "paddingPlaces", 64, 1, 3))
	for i := range 2 {
		g.VMOVDQU64(paddingPlaces, place.Offset(64*i))
	}
	g.MOVQ(count, field(list, "symbolList_count"))
	g.VZEROUPPER()
	g.RET()
}

// withZRLs adds to eight blocks' masks every 16th zero of a run that ends in a coefficient.
func (g *generator) withZRLs(masks reg.VecVirtual) reg.VecVirtual {
	spread := func(shift func(...Op), width uint64) reg.VecVirtual {
		r := masks
		for n := uint64(1); n < width; n *= 2 {
			r = g.wide(g.VPORQ, g.wide(shift, Imm(n), r), r)
		}
		return r
	}
	g.Comment("A ZRL can stand where no coefficient is among the last 16 places, and one follows.")
	near := spread(g.VPSLLQ, 16)
	free := g.wide(g.VPANDNQ, spread(g.VPSRLQ, 64), near)
	result, zrls := masks, near
	for _, distance := range []uint64{1, 16, 16} {
		zrls = g.wide(g.VPANDQ, free, g.wide(g.VPSLLQ, Imm(distance), zrls))
		result = g.wide(g.VPORQ, zrls, result)
	}
	return result
}

func (g *generator) stuffAVX512() {
	g.function("stuffAVX512", "func(dst, src *byte, n, shift int) (written int)")
	out, in, left, shift := g.argument("dst"), g.argument("src"), g.argument("n"), g.XMM()
	g.VMOVQ(g.argument("shift"), shift)
	lowBytes, one := g.zmm(repeated[int16](g, "lowBytes512", 32, 0xFF)), g.zmm(repeated[int16](g, "oneWords", 32, 1))
	// expand makes a word of each byte. Its high half is the stuffed zero, and is kept behind FF.
	expand := func() (words reg.VecVirtual, kept reg.OpmaskVirtual) {
		words = g.wide(g.VPSLLW, Imm(8), g.wide(g.VPMOVZXBW, Mem{Base: in}))
		g.VPORD(g.wide(g.VPMOVZXBW, Mem{Base: in, Disp: 1}), words, words)
		g.VPSRLW(shift, words, words)
		g.VPANDD(lowBytes, words, words)
		flags := g.wide(g.VPORD, one, g.wide(g.VPADDW, one, words))
		return words, g.mask(g.VPTESTMB, flags, flags)
	}
	n := g.GP64()

	g.Label("loop")
	g.CMPQ(left, Imm(32))
	g.JLE(LabelRef("last"))
	words, kept := expand()
	g.VMOVDQU64(g.compress(g.VPCOMPRESSB_Z, words, kept), Mem{Base: out})
	g.KMOVQ(kept, n)
	g.POPCNTQ(n, n)
	g.ADDQ(n, out)
	g.ADDQ(Imm(32), in)
	g.SUBQ(Imm(32), left)
	g.JMP(LabelRef("loop"))

	g.Label("last")
	words, kept = expand()
	g.KMOVQ(kept, n)
	g.ADDQ(left, left)
	g.BZHIQ(left, n, n)
	words = g.compress(g.VPCOMPRESSB_Z, words, kept)
	g.VMOVDQU(words.AsY(), Mem{Base: out})
	g.POPCNTQ(n, n)
	g.CMPQ(n, Imm(32))
	g.JLE(LabelRef("done"))
	g.VEXTRACTI64X4(Imm(1), words, Mem{Base: out, Disp: 32})
	g.Label("done")
	g.SUBQ(g.argument("dst"), out)
	g.ADDQ(n, out)
	g.Store(out, g.Return("written"))
	g.VZEROUPPER()
	g.RET()
}
