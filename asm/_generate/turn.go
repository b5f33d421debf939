package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// turnBlock permutes and negates a block's coefficients. coef/turn.go has the Go twin.
func (g *generator) turnBlock() {
	g.function("turnBlockSIMD", "func(dst, src *[64]int16, t *struct{})")
	dst, src, t := g.argument("dst"), g.argument("src"), g.argument("t")
	// The block from each multiple of 16 bytes on. Nothing is picked from the halves
	// that would lie outside it, so these repeat its ends.
	var from [9]reg.VecVirtual
	for i := range from {
		from[i] = g.YMM()
		if i == 0 || i == 8 {
			g.VBROADCASTI128(Mem{Base: src, Disp: i / 8 * 112}, from[i])
		} else {
			g.VMOVDQU(Mem{Base: src, Disp: 16 * (i - 1)}, from[i])
		}
	}
	for i := range 4 {
		pick := func(side int) reg.VecVirtual {
			return g.apply(g.VPSHUFB, field(t, "blockTurn_shuffles").Offset(128*side+32*i), from[2*i+side])
		}
		words := pick(0)
		g.VPOR(pick(1), words, words)
		g.VPOR(pick(2), words, words)
		g.VPSIGNW(field(t, "blockTurn_signs").Offset(32*i), words, words)
		g.VMOVDQU(words, Mem{Base: dst, Disp: 32 * i})
	}
	g.VZEROUPPER()
	g.RET()
}
