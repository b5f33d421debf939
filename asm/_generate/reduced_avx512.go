package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// With AVX-512, a register holds one input pair of all columns of both blocks,
// and permutes do all the sorting.

func (r reduction) writeAVX512() {
	s, groups := r.newReducedStrip(r.side, "AVX512"), r.groups()
	steps, zero := r.compact(s.quant, groups), r.ZMM()
	r.VPXORD(zero, zero, zero)

	r.Label("pair")
	var blocks [2][]reg.VecVirtual
	for i, coefs := range []Mem{s.first, s.second} {
		r.Comment("Take the coefficients that count, and dequantize them.")
		blocks[i] = r.compact(coefs, groups)
		for group, v := range blocks[i] {
			r.VPMULLW(steps[group], v, v)
		}
	}
	for _, coefs := range []Mem{s.first, s.second} {
		r.VMOVDQU64(zero, coefs)
		r.VMOVDQU64(zero, coefs.Offset(64))
	}

	r.Comment("The column pass.")
	var columns, rows lines
	for _, pair := range r.usedPairs() {
		inputs := inputPairs[pair]
		group := slices.IndexFunc(groups, func(cells []cell) bool { return slices.Contains(cells, cell{inputs[0], 0}) })
		columns[pair] = r.permute(fmt.Sprint("columns", pair), blocks[0][group], blocks[1][group], func(i int) int {
			return i/16*32 + max(slices.Index(groups[group], cell{inputs[i%2], i % 16 / 2}), 0) // what is left out has no weight
		})
	}
	upper, lower := r.transform(columnPass, columns, r.ZMM)

	r.Comment("The row pass, with a block in each of two lanes.")
	for _, pair := range r.usedPairs() {
		rows[pair] = r.permute(fmt.Sprint("rows", pair), upper, lower, func(i int) int {
			row, line := i/2%4, i/8%2*8+inputPairs[pair][i%2]
			return row/2*32 + line/4*8 + row%2*4 + line%4
		})
	}
	left, right := r.transform(rowPass, rows, r.ZMM)
	r.VPACKUSWB(right, left, left)
	r.store(s, left)
	r.endReducedStrip(s, r.side)
}

// usedPairs returns those of inputPairs that the transform does not ignore.
func (r reduction) usedPairs() []int { return slices.Concat(r.halves[0], r.halves[1]) }

// groups divides the cells that count among as few registers as hold them,
// without parting the two rows of an input pair.
func (r reduction) groups() [][]cell {
	groups := [][]cell{nil}
	for _, inputs := range inputPairs {
		cells := slices.DeleteFunc(slices.Clone(zigzagCells), func(c cell) bool {
			return !slices.Contains(inputs[:], c.row) || r.weights[0][c.row] == 0 || r.weights[0][c.column] == 0
		})
		if last := &groups[len(groups)-1]; len(*last)+len(cells) <= 32 {
			*last = append(*last, cells...)
		} else {
			groups = append(groups, cells)
		}
	}
	return groups
}

// compact loads each group of cells from a block in zigzag order.
func (r reduction) compact(block Mem, groups [][]cell) (vectors []reg.VecVirtual) {
	low, high := r.zmm(block), r.zmm(block.Offset(64))
	for group, cells := range groups {
		vectors = append(vectors, r.permute(fmt.Sprint("group", group), low, high, func(i int) int {
			return slices.Index(zigzagCells, cells[i%len(cells)])
		}))
	}
	return vectors
}

// permute returns 32 of the 64 words in low and high.
func (r reduction) permute(name string, low, high reg.VecVirtual, source func(i int) int) reg.VecVirtual {
	v := r.zmm(vector(r.generator, fmt.Sprintf("%sOf%dx", name, r.side), 32, func(i int) int16 { return int16(source(i)) }))
	r.VPERMI2W(high, low, v)
	return v
}
