package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// With AVX-512 a block is two registers, and one permute both undoes the
// zigzag, or transposes, and forms the input pairs.

// A block512 is 64 words in two registers.
type block512 struct {
	low, high reg.VecVirtual
}

// A pass512 holds the registers that one pass needs.
type pass512 struct {
	dctPass
	bias    reg.VecVirtual
	gather  [2]reg.VecVirtual // permutes for the even and the odd inputs
	weights *weights512
	output  []cell // what each word of the result is
}

// weights512 is indexed by even or odd inputs, outputs 0 and 1 or 2 and 3, and
// whether the halves of the input are swapped.
type weights512 [2][2][2]reg.VecVirtual

type idct512 struct {
	*generator
	strip
	columns, rows pass512
	steps         block512
	zeros         reg.VecVirtual
	arrange       [2]reg.VecVirtual // four rows of both blocks, from their packed pixels
}

func (g *generator) idctAVX512() {
	k := idct512{generator: g, strip: g.newStrip("idctAVX512"), zeros: g.ZMM()}
	weights := g.loadWeights512()
	k.columns = g.newPass512(columnPass, weights, zigzagCells, inColumn)
	k.rows = g.newPass512(rowPass, weights, k.columns.output, inRow)
	k.steps = block512{g.zmm(k.quant), g.zmm(k.quant.Offset(64))}
	g.VPXORD(k.zeros, k.zeros, k.zeros)
	pixelCells := packed(k.rows.output[:32], k.rows.output[32:], 8)
	for half := range k.arrange {
		k.arrange[half] = g.zmm(vector(g, fmt.Sprint("arrangeRows", half), 64, func(i int) uint8 {
			return uint8(i%16/8*64 + slices.Index(pixelCells, cell{4*half + i/16, i % 8}))
		}))
	}
	acBits, highBits := surveyBits(packed(zigzagCells[:32], zigzagCells[32:], 8))
	g.stripLoop(k.strip, idctKernel{
		survey: k.survey, acBits: acBits, highBits: highBits,
		flat: func() { g.paintFlat(k.strip) }, low: k.low, full: k.full,
	})
}

func inColumn(line, i int) cell { return cell{i, line} }
func inRow(line, i int) cell    { return cell{line, i} }

func (k idct512) survey(first, second Mem) reg.GPVirtual {
	low, high, mask, bits := k.zmm(first), k.zmm(first.Offset(64)), k.K(), k.GP64()
	k.VPORD(second, low, low)
	k.VPORD(second.Offset(64), high, high)
	k.VPACKSSWB(high, low, low)
	k.VPTESTMB(low, low, mask)
	k.KMOVQ(mask, bits)
	return bits
}

// low treats the four columns of both blocks as the eight of one.
func (k idct512) low() {
	k.Comment("Dequantize the front of both blocks, and clear it for the lanes.")
	fronts := block512{k.dequantize(k.first, k.steps.low), k.dequantize(k.second, k.steps.low)}
	k.Comment("The column pass of both blocks.")
	both := k.lowTransform(k.columns, "lowColumns", fronts, func(line, i int) int {
		return line/4*32 + slices.Index(zigzagCells, cell{i, line % 4})
	})
	var blocks [2]block512
	for block := range blocks {
		k.Commentf("The row pass of block %d.", block)
		blocks[block] = k.lowTransform(k.rows, fmt.Sprint("lowRows", block), both, func(line, i int) int {
			return slices.Index(k.columns.output, cell{line, 4*block + i})
		})
	}
	k.storeRows(blocks)
}

func (k idct512) full() {
	var blocks [2]block512
	for i, coefs := range []Mem{k.first, k.second} {
		k.Comment("Dequantize a block, and clear it for the lanes.")
		blocks[i] = block512{k.dequantize(coefs, k.steps.low), k.dequantize(coefs.Offset(64), k.steps.high)}
	}
	for _, p := range []pass512{k.columns, k.rows} {
		for i := range blocks {
			k.Commentf("The %s pass of block %d.", p.name, i)
			blocks[i] = k.transform(p, blocks[i])
		}
	}
	k.storeRows(blocks)
}

func (k idct512) dequantize(coefs Mem, steps reg.VecVirtual) reg.VecVirtual {
	values := k.ZMM()
	k.VPMULLW(coefs, steps, values)
	k.VMOVDQU64(k.zeros, coefs)
	return values
}

func (k idct512) storeRows(blocks [2]block512) {
	k.Comment("Clamp to bytes, and store rows of both blocks.")
	for _, b := range blocks {
		k.VPACKUSWB(b.high, b.low, b.low)
	}
	for half, permute := range k.arrange {
		pixels := k.zmm(permute)
		k.VPERMI2B(blocks[1].low, blocks[0].low, pixels)
		k.VMOVDQU32(pixels.AsX(), k.row(4*half))
		for y := 1; y < 4; y++ {
			k.VEXTRACTI32X4(Imm(uint64(y)), pixels, k.row(4*half+y))
		}
	}
}

// loadWeights512 lays the weights out for inputs that have one pair of all
// eight lines in their low half and another in their high half. Multiplying
// them as they are and with the halves swapped gives two outputs of all lines.
func (g *generator) loadWeights512() *weights512 {
	var w weights512
	for parity := range 2 {
		for outputs := range 2 {
			for swapped := range 2 {
				name := fmt.Sprintf("weights512_%d%d%d", parity, outputs, swapped)
				w[parity][outputs][swapped] = g.zmm(vector(g, name, 32, func(i int) int16 {
					half := i / 16
					return weights[2*outputs+half][inputPairs[2*parity+(half^swapped)][i%2]]
				}))
			}
		}
	}
	return &w
}

// newPass512 prepares a pass over the given input, in which at(line, i) is the
// i-th input, and later the i-th output, of a column or row.
func (g *generator) newPass512(p dctPass, w *weights512, input []cell, at func(line, i int) cell) pass512 {
	result := pass512{dctPass: p, weights: w, bias: g.zmm(repeated(g, p.name+"Bias", 16, p.bias))}
	for parity := range result.gather {
		result.gather[parity] = g.zmm(vector(g, fmt.Sprint(p.name, "Gather", parity), 32, func(i int) int16 {
			return int16(slices.Index(input, at(i%16/2, inputPairs[2*parity+i/16][i%2])))
		}))
	}
	outputs := func(low, high int) (cells []cell) {
		for i := range 16 {
			cells = append(cells, at(i%8, []int{low, high}[i/8]))
		}
		return cells
	}
	result.output = slices.Concat(packed(outputs(0, 1), outputs(7, 6), 4), packed(outputs(2, 3), outputs(5, 4), 4))
	return result
}

func (k idct512) transform(p pass512, in block512) block512 {
	var inputs [2][2]reg.VecVirtual // by parity and swap
	for parity, gather := range p.gather {
		straight, swapped := k.zmm(gather), k.ZMM()
		k.VPERMI2W(in.high, in.low, straight)
		k.VSHUFI64X2(Imm(0b01_00_11_10), straight, straight, swapped)
		inputs[parity] = [2]reg.VecVirtual{straight, swapped}
	}
	var out [2]reg.VecVirtual
	for outputs := range out {
		even, odd := k.zmm(p.bias), k.ZMM()
		k.VPDPWSSD(p.weights[0][outputs][0], inputs[0][0], even)
		k.VPDPWSSD(p.weights[0][outputs][1], inputs[0][1], even)
		k.VPMADDWD(p.weights[1][outputs][0], inputs[1][0], odd)
		k.VPDPWSSD(p.weights[1][outputs][1], inputs[1][1], odd)
		out[outputs] = k.outputs(p, even, odd)
	}
	return block512{low: out[0], high: out[1]}
}

// lowTransform is transform for the inputs of lowPairs, each of which fills both
// halves of a register. word says where in the input a line's i-th value is.
func (k idct512) lowTransform(p pass512, name string, in block512, word func(line, i int) int) block512 {
	var inputs, out [2]reg.VecVirtual
	for parity, pair := range lowPairs {
		inputs[parity] = k.zmm(vector(k.generator, fmt.Sprintf("%s_%d", name, parity), 32, func(i int) int16 {
			return int16(word(i%16/2, pair[i%2]))
		}))
		k.VPERMI2W(in.high, in.low, inputs[parity])
	}
	for outputs := range out {
		weightsOf := func(parity int) Mem {
			return vector(k.generator, fmt.Sprintf("lowWeights%d%d", parity, outputs), 32, func(i int) int16 {
				return weights[2*outputs+i/16][lowPairs[parity][i%2]]
			})
		}
		even, odd := k.zmm(p.bias), k.ZMM()
		k.VPDPWSSD(weightsOf(0), inputs[0], even)
		k.VPMADDWD(weightsOf(1), inputs[1], odd)
		out[outputs] = k.outputs(p, even, odd)
	}
	return block512{low: out[0], high: out[1]}
}

// outputs ends a pass for two outputs of all lines, and their mirror images.
func (k idct512) outputs(p pass512, even, odd reg.VecVirtual) reg.VecVirtual {
	sum := k.ZMM()
	k.VPADDD(odd, even, sum)
	k.VPSUBD(odd, even, even)
	k.VPSRAD(Imm(p.shift), sum, sum)
	k.VPSRAD(Imm(p.shift), even, even)
	k.VPACKSSDW(even, sum, sum)
	return sum
}
