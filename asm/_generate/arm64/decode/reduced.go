package decode

import (
	"fmt"
	"slices"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// The reduced inverse DCTs. dsp/reduced.go has the Go twins.

// meanWeights has, for each side, what each input adds to the outputs.
var meanWeights = map[int][8][4]int{
	4: {
		0: {16384, 16384, 16384, 16384},
		1: {20995, 8697, -8697, -20995},
		2: {15137, -15137, -15137, 15137},
		3: {7373, -17799, 17799, -7373},
		5: {-4926, 11893, -11893, 4926},
		6: {-6270, 6270, 6270, -6270},
		7: {-4176, -1730, 1730, 4176},
	},
	2: {0: {32768, 32768}, 1: {29692, -29692}, 3: {-10426, 10426}, 5: {6967, -6967}, 7: {-5906, 5906}},
}

func reducedIDCTs(file *File) {
	newReducedIDCT(file, 4, 1).write()
	newReducedIDCT(file, 2, 2).write()
	reduceTo1x1(file)
}

// reducedIDCT keeps a column in the low half of each of mid.
type reducedIDCT struct {
	*stripKernel
	halvings            int
	inputs              []int   // that do not cancel
	negated             weights // because 32768 does not fit 16 bits, and -32768 does
	columnBias, rowBias Vec
}

func newReducedIDCT(file *File, side, halvings int) *reducedIDCT {
	name := fmt.Sprintf("reduceTo%dx%dNEON", side, side)
	return &reducedIDCT{stripKernel: newStripKernel(file, name, side), halvings: halvings}
}

func (k *reducedIDCT) write() {
	var negated [8][4]int16
	for input, weights := range meanWeights[k.side] {
		for output, weight := range weights {
			negated[input][output] = int16(-weight)
		}
		if weights[0] != 0 {
			k.inputs = append(k.inputs, input)
		}
	}
	k.negated = k.loadWeights(fmt.Sprint("negatedWeights", k.side), negated)
	k.columnBias = k.bias(1 << (columnShift - 1))
	k.rowBias = k.bias(1<<(rowShift-1) + 128<<rowShift)
	k.paint(k, 4, 12, 32, 64)
}

func (k *reducedIDCT) bias(full int) Vec {
	v, r := k.Vec(S4), k.Reg()
	k.MOV(r, Imm(full<<k.halvings))
	k.VDUP(v, r)
	k.Free(r)
	return v
}

// sums adds the weighted inputs to the bias. That comes first, to wrap as in the twin.
func (k *reducedIDCT) sums(sums []Vec, bias Vec, input func(output, i int) (Element, bool)) {
	for _, sum := range sums {
		k.VMOV(sum, bias)
	}
	for _, i := range k.inputs {
		for output, sum := range sums {
			if e, ok := input(output, i); ok {
				k.VSMLSL(sum, k.negated.of(i), e)
			}
		}
	}
}

func (k *reducedIDCT) columns(length int) {
	n, _ := slices.BinarySearch(k.inputs, columnsUpTo(length))
	var columns []Vec
	for _, x := range k.inputs[:n] {
		columns = append(columns, k.mid[x].As(S4))
	}
	k.sums(columns, k.columnBias, func(x, row int) (Element, bool) { return k.coefficient(row, k.inputs[x], length) })
	for _, column := range columns {
		k.VSQSHRN(column.As(H4), column, columnShift+k.halvings)
	}
}

func (k *reducedIDCT) rows(length int) {
	defer k.Scope()()
	rows := k.Vecs(S4, k.side)
	k.sums(rows, k.rowBias, func(y, column int) (Element, bool) { return k.mid[column].At(y), column < columnsUpTo(length) })
	pairs := k.Vecs(H8, k.side/2)
	for y, row := range rows {
		k.VSHRN(pairs[y/2].Half(y%2), row, 16)
	}
	for _, pair := range pairs {
		k.VSQSHRUN(pair.As(B8), pair, rowShift+k.halvings-16)
	}
	for y := range rows {
		k.storeLine(pairs[y/2], y%2*4/k.side) // rows are four samples apart
	}
}

// reduceTo1x1 needs only the DC, and does a pair at a time.
func reduceTo1x1(file *File) {
	f := file.Function("reduceTo1x1NEON", stripSignature)
	first, second, step := f.Argument("coefs"), f.Argument("second"), f.Argument("step")
	pairs, dst := f.Argument("pairs"), f.Argument("dst")
	levels, quant, zeros, midGrey := f.Vec(H8), f.Vec(H4), f.Vecs(B16, 4), f.Vec(B8)
	f.VLD1R(quant, At(f.Argument("quant"), 0))
	for _, zero := range zeros {
		f.VMOVI(zero, 0)
	}
	f.VMOVI(midGrey, 128)
	f.ADD(second, first, second.LSL(1))
	f.LSL(step, step, Imm(1))
	f.SUB(step, step, Imm(64)) // in bytes, from the middle of a block

	f.Label("pair")
	f.VLDR(levels.Low(), At(first, 0))
	f.VLD1Element(levels.At(1), At(second, 0))
	for _, block := range []Reg{first, second} {
		f.VST1(zeros, Post(block, 64))
		f.VST1(zeros, PostBy(block, step))
	}
	f.VMUL(levels.Low(), levels.Low(), quant)
	f.VSQRSHRN(levels.As(B8), levels, 3)
	f.VEOR(levels.As(B8), levels.As(B8), midGrey)
	f.VST1Element(levels.At(0), Post(dst, 2))
	f.SUBS(pairs, pairs, Imm(1))
	f.BIf(NE, "pair")
	f.RET()
}
