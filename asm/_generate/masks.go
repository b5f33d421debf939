package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The masks from which progressive scans are coded. encode/bands.go has the Go twin.

// maskKernel writes a loop over blocks. half sets the four masks of 32
// coefficients, which it gets in the order of blockMasks.
func (g *generator) maskKernel(half func(coefs Mem, lowBit reg.Register, masks [4]Mem)) {
	dst, coefs, blocks, lowBit := g.argument("dst"), g.argument("coefs"), g.argument("blocks"), g.XMM()
	g.VMOVQ(g.argument("lowBit"), lowBit)
	g.Label("block")
	for i := range 2 {
		var masks [4]Mem
		for m, name := range []string{"nonzero", "aboveOne", "odd", "negative"} {
			masks[m] = field(dst, "blockMasks_"+name).Offset(4 * i)
		}
		half(Mem{Base: coefs, Disp: 64 * i}, lowBit, masks)
	}
	g.ADDQ(Imm(4*8), dst)
	g.SUBQ(I8(-128), coefs)
	g.DECQ(blocks)
	g.JNZ(LabelRef("block"))
	g.VZEROUPPER()
	g.RET()
}

const maskSignature = "func(dst *struct{}, coefs *int16, blocks, lowBit int)"

func (g *generator) maskAVX2() {
	g.function("maskAVX2", maskSignature)
	zero, one := g.ymm(repeated[uint8](g, "zeroBytes", 32, 0)), g.ymm(repeated[uint8](g, "oneBytes", 32, 1))
	g.maskKernel(func(coefs Mem, lowBit reg.Register, masks [4]Mem) {
		// Saturation keeps each word's sign, and whether it is above 0 and 1.
		bytes := func(words [2]reg.VecVirtual) reg.VecVirtual {
			return g.joinLanes(g.apply(g.VPACKSSWB, words[1], words[0]))
		}
		var values, magnitudes, lowBits [2]reg.VecVirtual
		for i := range values {
			values[i] = g.ymm(coefs.Offset(32 * i))
			magnitudes[i] = g.apply(g.VPSRLW, lowBit, g.apply(g.VPABSW, values[i]))
			lowBits[i] = g.apply(g.VPSLLW, Imm(15), magnitudes[i])
		}
		magnitude := bytes(magnitudes)
		for m, signs := range []reg.VecVirtual{g.apply(g.VPCMPGTB, zero, magnitude), g.apply(g.VPCMPGTB, one, magnitude), bytes(lowBits), bytes(values)} {
			mask := g.GP32()
			g.VPMOVMSKB(signs, mask)
			g.MOVL(mask, masks[m])
		}
	})
}

func (g *generator) maskAVX512() {
	g.function("maskAVX512", maskSignature)
	var tested []reg.VecVirtual
	for i, name := range []string{"allBits", "upperBits", "lowestBit", "signBit"} {
		tested = append(tested, g.zmm(repeated(g, name, 32, []int16{-1, -2, 1, -1 << 15}[i])))
	}
	g.maskKernel(func(coefs Mem, lowBit reg.Register, masks [4]Mem) {
		values := g.zmm(coefs)
		magnitudes := g.wide(g.VPSRLW, lowBit, g.wide(g.VPABSW, values))
		for m, words := range []reg.VecVirtual{magnitudes, magnitudes, magnitudes, values} {
			g.KMOVD(g.mask(g.VPTESTMW, tested[m], words), masks[m])
		}
	})
}
