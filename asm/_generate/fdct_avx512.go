package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The forward DCT with AVX-512 never leaves the registers. Each 64-bit element
// is one line of a block: four sums of mirrored inputs, or four differences.
// Multiplying that as it is and with its halves swapped gives two outputs. One
// permute transposes between the passes, and one gives the zigzag order.
//
// The scale is that of fdct.go: a result is the high word of its 32 bits.

type fdct512 struct {
	*generator
	wordMerger
	// weights is indexed by the parity of the outputs, whether they are the
	// first two of that parity or the last, and whether the input is swapped.
	weights       [2][2][2]reg.VecVirtual
	half, halfDC  reg.VecVirtual // round; the second also shifts the level
	add, subtract reg.VecVirtual
	pick          [2]reg.VecVirtual // by block of a pair
	transposition [2]reg.VecVirtual // for the upper rows, and their mirror images
	zigzag        [2]reg.VecVirtual
	quantizer     reg.Register
}

// passOutputs says which output of its line each word of a pass's result is.
var passOutputs = [2][4]int{{0, 4, 2, 6}, {1, 5, 3, 7}}

// passWord returns where a pass leaves an output, as an index into both registers.
func passWord(line, output int) int16 {
	return int16(output%2*32 + 4*line + slices.Index(passOutputs[output%2][:], output))
}

func (g *generator) fdctAVX512() {
	g.function("transformAVX512", "func(dst *int16, second, step, groups int, src *byte, stride int, q *struct{})")
	s := g.newBlockRun()
	k := g.newFDCT512()
	g.jumpIfDeadZone(k.quantizer, "deadZone")
	k.groups(s, "group", false)
	k.groups(s, "deadZone", true)
}

// groups writes the kernel's loop.
func (k *fdct512) groups(s blockRun, label string, deadZone bool) {
	g := k.generator
	g.Label(label)
	s.prefetch()
	// A block's steps wait for each other, so three blocks are under way at once.
	var blocks [8][2]reg.VecVirtual
	var pairs [2][2]reg.VecVirtual
	for i := range len(blocks) + 2 {
		if i >= 2 {
			g.Commentf("Quantize block %d.", i-2)
			k.quantize(blocks[i-2], s.block(i-2), deadZone)
		}
		if i < len(blocks) {
			g.Commentf("The rows of block %d.", i)
			if i%4 == 0 {
				pairs = k.loadPairs(s, i)
			}
			pair := pairs[i%4/2]
			blocks[i] = k.rowPass(g.permute(g.VPERMI2B, k.pick[i%2], pair[0], pair[1]))
		}
		if i >= 1 && i <= len(blocks) {
			g.Commentf("The columns of block %d.", i-1)
			blocks[i-1] = k.columnPass(blocks[i-1])
		}
	}
	s.next(label)
}

// loadPairs returns two pairs of blocks from the given one on, each as its upper rows and its lower.
func (k *fdct512) loadPairs(s blockRun, first int) (pairs [2][2]reg.VecVirtual) {
	twoRows := func(y int) reg.VecVirtual {
		r := k.ZMM()
		k.VBROADCASTI64X4(s.row(y).Offset(8*first), r)
		k.VINSERTI64X4(Imm(1), s.row(y+1).Offset(8*first), r, r)
		return r
	}
	for half := range 2 {
		a, b := twoRows(4*half), twoRows(4*half+2)
		for pair, lanes := range []uint64{evenElements, oddElements} {
			pairs[pair][half] = k.wide(k.VSHUFI64X2, Imm(lanes), b, a)
		}
	}
	return pairs
}

func (g *generator) newFDCT512() *fdct512 {
	k := &fdct512{generator: g, wordMerger: g.newWordMerger(), quantizer: g.argument("q")}
	for parity := range 2 {
		for last := range 2 {
			for swapped := range 2 {
				name := fmt.Sprintf("lineWeights%d%d%d", parity, last, swapped)
				k.weights[parity][last][swapped] = g.zmm(vector(g, name, 32, func(i int) int16 {
					return 2 * weights[i%4^2*swapped][passOutputs[parity][i&2+last]]
				}))
			}
		}
	}
	const half, levelShift, scale = 1 << 15, 64 * 128 << 16, 16 // T.81 A.3.1
	k.half = g.zmm(repeated[int32](g, "half512", 16, half))
	k.halfDC = g.zmm(repeated(g, "halfDC", 16, append([]int32{half - levelShift}, slices.Repeat([]int32{half}, 15)...)...))
	k.add = g.zmm(repeated[uint8](g, "addSamples512", 64, scale, scale))
	k.subtract = g.zmm(repeated[uint8](g, "subtractSamples512", 64, scale, 256-scale))
	for n := range 2 {
		k.pick[n] = g.zmm(vector(g, fmt.Sprint("pickBlock", n), 64, func(i int) uint8 {
			return uint8(i/8*16 + 8*n + []int{0, 7, 1, 6, 2, 5, 3, 4}[i%8])
		}))
		k.transposition[n] = g.zmm(vector(g, fmt.Sprint("transposition", n), 32, func(i int) int16 { return passWord(i%4^7*n, i/4) }))
		k.zigzag[n] = g.zmm(vector(g, fmt.Sprint("zigzag", n), 32, func(i int) int16 {
			c := zigzagCells[32*n+i]
			return passWord(c.column, c.row)
		}))
	}
	return k
}

// rowPass takes a block in which each sample is followed by its mirror image.
func (k *fdct512) rowPass(samples reg.VecVirtual) [2]reg.VecVirtual {
	return [2]reg.VecVirtual{k.outputs(0, k.wide(k.VPMADDUBSW, k.add, samples), k.half), k.outputs(1, k.wide(k.VPMADDUBSW, k.subtract, samples), k.half)}
}

func (k *fdct512) columnPass(in [2]reg.VecVirtual) [2]reg.VecVirtual {
	upper, lower := k.permute(k.VPERMI2W, k.transposition[0], in[0], in[1]), k.permute(k.VPERMI2W, k.transposition[1], in[0], in[1])
	return [2]reg.VecVirtual{k.outputs(0, k.wide(k.VPADDW, lower, upper), k.halfDC), k.outputs(1, k.wide(k.VPSUBW, lower, upper), k.half)}
}

// outputs returns the even or the odd outputs of eight lines. firstBias is for the first two.
func (k *fdct512) outputs(parity int, lines, firstBias reg.VecVirtual) reg.VecVirtual {
	swapped := k.wide(k.VPSHUFD, Imm(0b10_11_00_01), lines)
	sums := [2]reg.VecVirtual{k.zmm(firstBias), k.zmm(k.half)}
	for last, sum := range sums {
		k.VPDPWSSD(k.weights[parity][last][0], lines, sum)
		k.VPDPWSSD(k.weights[parity][last][1], swapped, sum)
	}
	return k.mergeHighWords(sums[0], sums[1])
}

func (k *fdct512) quantize(in [2]reg.VecVirtual, dst Mem, deadZone bool) {
	for half, order := range k.zigzag {
		coefs := k.permute(k.VPERMI2W, order, in[0], in[1])
		if deadZone { // there is no VPSIGNW of this width
			inset := k.wide(k.VPMAXSW, field(k.quantizer, "quantizer_negatedInsets").Offset(64*half), coefs)
			k.VPMINSW(field(k.quantizer, "quantizer_insets").Offset(64*half), inset, inset)
			k.VPSUBW(inset, coefs, coefs)
		}
		k.VPMULHW(field(k.quantizer, "quantizer_multipliers").Offset(64*half), coefs, coefs)
		k.VPMULHRSW(field(k.quantizer, "quantizer_rounders").Offset(64*half), coefs, coefs)
		k.VMOVDQU64(coefs, dst.Offset(64*half))
	}
}
