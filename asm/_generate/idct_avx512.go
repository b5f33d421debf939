package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// With AVX-512 a register holds one input pair of sixteen lines: the eight columns,
// or rows, of both blocks. Permutes of words from two registers take three
// micro-operations on Intel's CPUs, so the kernel uses only those of bytes from one
// register, and of doublewords from two. For that, the column pass takes the columns in
// the order of the row pass's input pairs, which then come out side by side.

// A spot is a cell of the first or the second block.
type spot struct {
	block int
	cell
}

type idct512 struct {
	*generator
	strip
	firstWord           reg.OpmaskVirtual
	merger              wordMerger
	steps               [2]reg.VecVirtual // of the front and the back of a block
	zeros               reg.VecVirtual
	columnBias, rowBias reg.VecVirtual
	// Go's linker may lay a constant across two cache lines, so those of 64 bytes stay in registers.
	fullInputs, lowInputs [2]wordGather
	fullRows, lowRows     [2]reg.VecVirtual    // see rowIndexes
	lowWeights            [2][2]reg.VecVirtual // by parity, for outputs 0 and 1 or 2 and 3
}

// A wordGather picks words from two registers.
type wordGather struct {
	indexes    reg.VecVirtual
	fromSecond reg.OpmaskVirtual
}

func (g *generator) idctAVX512() {
	k := idct512{generator: g, strip: g.newStripWithDC("idctAVX512"), zeros: g.ZMM()}
	k.merger, k.firstWord = g.newWordMerger(), g.K()
	g.KMOVQ(repeated[int32](g, "firstWord", 2, 1, 0), k.firstWord)
	k.steps = [2]reg.VecVirtual{g.zmm(k.quant), g.zmm(k.quant.Offset(64))}
	k.columnBias, k.rowBias = g.zmm(repeated(g, "columnBias", 16, columnPass.bias)), g.zmm(repeated(g, "rowBias", 16, rowPass.bias))
	g.VPXORD(k.zeros, k.zeros, k.zeros)
	for i := range 2 {
		k.fullInputs[i] = g.newWordGather(fmt.Sprint("fullInputs", i), fullInputs(i))
		k.lowInputs[i] = g.newWordGather(fmt.Sprint("lowInputs", i), lowInputs(i))
		k.fullRows[i] = g.rowIndexes(fmt.Sprint("fullRows", i), inputPairs[2*i], sortedSpots())
		k.lowRows[i] = g.rowIndexes(fmt.Sprint("lowRows", i), lowPairs[i], lowSpots())
		for parity, pair := range lowPairs {
			k.lowWeights[parity][i] = g.zmm(vector(g, fmt.Sprintf("lowWeights%d%d", parity, i), 32, func(word int) int16 {
				return weights[2*i+word/16][pair[word%2]]
			}))
		}
	}
	acBits, highBits := surveyBits(packed(zigzagCells[:32], zigzagCells[32:], 8))
	g.stripLoop(k.strip, idctKernel{
		survey: k.survey, acBits: acBits, highBits: highBits,
		flat: func() { g.paintFlat(k.strip, k.steps[0].AsX()) }, low: k.low, full: k.full,
	})
}

func (k idct512) survey(first, second Mem) reg.GPVirtual {
	low, high, mask, bits := k.zmm(first), k.zmm(first.Offset(64)), k.K(), k.GP64()
	k.VPORD(second, low, low)
	k.VPORD(second.Offset(64), high, high)
	k.VPACKSSWB(high, low, low)
	k.VPTESTMB(low, low, mask)
	k.KMOVQ(mask, bits)
	return bits
}

// The columns, in the order in which the column pass takes them.
var (
	fullColumns = slices.Concat(inputPairs[0][:], inputPairs[1][:], inputPairs[2][:], inputPairs[3][:])
	lowColumns  = slices.Concat(lowPairs[0][:], lowPairs[1][:])
)

// fullInputs says where in a block the two even, or odd, input pairs of all columns are.
func fullInputs(parity int) (words []int) {
	for i := range 32 {
		words = append(words, slices.Index(zigzagCells, cell{inputPairs[2*parity+i/16][i%2], fullColumns[i%16/2]}))
	}
	return words
}

// lowInputs says where in the fronts of both blocks an input pair of their four columns is, twice over.
func lowInputs(parity int) (words []int) {
	for i := range 32 {
		words = append(words, i%16/8*32+slices.Index(zigzagCells, cell{lowPairs[parity][i%2], lowColumns[i%8/2]}))
	}
	return words
}

func (g *generator) newWordGather(name string, wanted []int) wordGather {
	var mask uint64
	for i, word := range wanted {
		mask |= uint64(3*(word/32)) << (2 * i)
	}
	w := wordGather{g.zmm(vector(g, name, 64, func(i int) uint8 { return uint8(wanted[i/2]%32*2 + i%2) })), g.K()}
	g.KMOVQ(repeated(g, name+"Second", 2, int32(mask), int32(mask>>32)), w.fromSecond)
	return w
}

func (k idct512) gather(w wordGather, first, second reg.VecVirtual) reg.VecVirtual {
	words := k.wide(k.VPERMB, first, w.indexes)
	k.VPERMB(second, w.indexes, w.fromSecond, words)
	return words
}

// lowSpots lists the words of the two registers that the low column pass gives.
func lowSpots() (spots []spot) {
	sums := func(first, second int) (spots []spot) {
		for line := range 16 {
			spots = append(spots, spot{line % 8 / 4, cell{[]int{first, second}[line/8], lowColumns[line%4]}})
		}
		return spots
	}
	return slices.Concat(packed(sums(0, 1), sums(7, 6), 4), packed(sums(2, 3), sums(5, 4), 4))
}

// sortedSpots lists the words of the two registers in which the full column pass
// leaves input pairs 0 and 2 of the row pass. Two others have pairs 1 and 3 alike.
func sortedSpots() (spots []spot) {
	for i := range 64 {
		spots = append(spots, spot{i % 32 / 16, cell{i/32*4 + i%8/2, inputPairs[i%16/8*2][i%2]}})
	}
	return spots
}

// rowIndexes picks a pair of columns from two registers of words, for row 0 of
// both blocks, then row 1 of both, and so on.
func (g *generator) rowIndexes(name string, pair [2]int, spots []spot) reg.VecVirtual {
	return g.zmm(vector(g, name, 16, func(i int) int32 {
		return int32(slices.Index(spots, spot{i % 2, cell{i / 2, pair[0]}}) / 2)
	}))
}

// low takes the four columns of both blocks twice, for two outputs at once.
func (k idct512) low() {
	k.Comment("Dequantize the front of both blocks, and clear it for the lanes.")
	first, second := k.front(k.first, k.firstDC), k.front(k.second, k.secondDC)
	k.Comment("The column pass.")
	even, odd := k.gather(k.lowInputs[0], first, second), k.gather(k.lowInputs[1], first, second)
	var rows [2]reg.VecVirtual
	for i := range rows {
		sum := k.zmm(k.columnBias)
		k.VPDPWSSD(k.lowWeights[0][i], even, sum)
		rows[i] = k.endColumns(k.butterfly(sum, k.wide(k.VPMADDWD, k.lowWeights[1][i], odd)))
	}
	k.Comment("The row pass.")
	even, odd = k.permute(k.VPERMI2D, k.lowRows[0], rows[0], rows[1]), k.permute(k.VPERMI2D, k.lowRows[1], rows[0], rows[1])
	var sums [8]reg.VecVirtual
	for i := range 4 {
		sums[i], sums[7-i] = k.butterfly(k.add(k.zmm(k.rowBias), even, lowPairs[0], i), k.product(odd, lowPairs[1], i))
	}
	k.storeRows(sums)
}

func (k idct512) full() {
	var gathered [2][2]reg.VecVirtual // by block and parity
	for block, coefs := range []Mem{k.first, k.second} {
		k.Comment("Dequantize a block, clear it for the lanes, and undo the zigzag.")
		front, back := k.front(coefs, []Mem{k.firstDC, k.secondDC}[block]), k.dequantize(coefs, 1)
		gathered[block] = [2]reg.VecVirtual{k.gather(k.fullInputs[0], front, back), k.gather(k.fullInputs[1], front, back)}
	}
	k.Comment("The column pass.")
	var inputs [4]reg.VecVirtual
	for i := range inputs {
		halves := []uint64{0b01_00_01_00, 0b11_10_11_10}[i%2]
		inputs[i] = k.wide(k.VSHUFI64X2, Imm(halves), gathered[1][i/2], gathered[0][i/2])
	}
	sums := k.transform(k.columnBias, inputs)
	k.Comment("Transpose.")
	var sorted [2][2]reg.VecVirtual // for pairs 0 and 2 or 1 and 3, by half of the rows
	for half := range 2 {
		a, b := k.endColumns(sums[4*half], sums[4*half+1]), k.endColumns(sums[4*half+2], sums[4*half+3])
		sorted[0][half], sorted[1][half] = k.wide(k.VSHUFPS, Imm(0b10_00_10_00), b, a), k.wide(k.VSHUFPS, Imm(0b11_01_11_01), b, a)
	}
	for i := range inputs {
		inputs[i] = k.permute(k.VPERMI2D, k.fullRows[i/2], sorted[i%2][0], sorted[i%2][1])
	}
	k.Comment("The row pass.")
	k.storeRows(k.transform(k.rowBias, inputs))
}

// front dequantizes the first half of a block, with the given DC in place of its own.
func (k idct512) front(block, dc Mem) reg.VecVirtual {
	level := k.wide(k.VPBROADCASTD, dc) // before the block, where it may lie, is cleared
	values := k.dequantize(block, 0)
	k.VPMULLW(level, k.steps[0], k.firstWord, values)
	return values
}

func (k idct512) dequantize(block Mem, half int) reg.VecVirtual {
	values := k.wide(k.VPMULLW, block.Offset(64*half), k.steps[half])
	k.VMOVDQU64(k.zeros, block.Offset(64*half))
	return values
}

// weightsOf returns the doubleword that a pair of inputs is multiplied by for an output.
func (k idct512) weightsOf(pair [2]int, output int) Mem {
	return repeated(k.generator, fmt.Sprintf("weights_%d_%d%d", output, pair[0], pair[1]), 4, weights[output][pair[0]], weights[output][pair[1]])
}

// product returns what a pair of inputs adds to an output, and add adds it to a sum.
func (k idct512) product(inputs reg.VecVirtual, pair [2]int, output int) reg.VecVirtual {
	return k.wide(k.VPMADDWD, k.wide(k.VPBROADCASTD, k.weightsOf(pair, output)), inputs)
}

func (k idct512) add(sum, inputs reg.VecVirtual, pair [2]int, output int) reg.VecVirtual {
	k.VPDPWSSD_BCST(k.weightsOf(pair, output), inputs, sum)
	return sum
}

func (k idct512) butterfly(a, b reg.VecVirtual) (sum, difference reg.VecVirtual) {
	return k.wide(k.VPADDD, b, a), k.wide(k.VPSUBD, b, a)
}

// transform returns the sums of a pass, for each output.
func (k idct512) transform(bias reg.VecVirtual, inputs [4]reg.VecVirtual) (sums [8]reg.VecVirtual) {
	for i := range 2 { // outputs i and 3-i weigh inputs 0 and 4 alike
		shared := k.add(k.zmm(bias), inputs[0], inputPairs[0], i)
		for n, even := range []reg.VecVirtual{k.zmm(shared), shared} {
			output := []int{i, 3 - i}[n]
			odd := k.add(k.product(inputs[2], inputPairs[2], output), inputs[3], inputPairs[3], output)
			sums[output], sums[7-output] = k.butterfly(k.add(even, inputs[1], inputPairs[1], output), odd)
		}
	}
	return sums
}

// endColumns makes words of two registers of the column pass's sums.
func (k idct512) endColumns(a, b reg.VecVirtual) reg.VecVirtual {
	k.VPSRAD(Imm(columnPass.shift), a, a)
	k.VPSRAD(Imm(columnPass.shift), b, b)
	return k.wide(k.VPACKSSDW, b, a)
}

// storeRows takes the row pass's sums for each column, in the order of rowIndexes.
func (k idct512) storeRows(sums [8]reg.VecVirtual) {
	k.Comment("Clamp to bytes, and store rows of both blocks.")
	var words [4]reg.VecVirtual
	for i := range words { // taking the high words does most of the shift
		words[i] = k.wide(k.VPSRAW, Imm(rowPass.shift-16), k.merger.mergeHighWords(sums[2*i], sums[2*i+1]))
	}
	a, b := k.wide(k.VPACKUSWB, words[2], words[0]), k.wide(k.VPACKUSWB, words[3], words[1])
	left, right := k.wide(k.VPUNPCKLWD, b, a), k.wide(k.VPUNPCKHWD, b, a)
	for parity, interleave := range []func(...Op){k.VPUNPCKLDQ, k.VPUNPCKHDQ} {
		rows := k.wide(interleave, right, left)
		k.VMOVDQU32(rows.AsX(), k.row(parity))
		for i := 1; i < 4; i++ {
			k.VEXTRACTI32X4(Imm(uint64(i)), rows, k.row(2*i+parity))
		}
	}
}
