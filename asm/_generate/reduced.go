package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The reduced inverse DCTs. dsp/reduced.go has the Go twins. As in the full
// transform, the first block of a pair takes the low lane of every register and
// the second the high lane, and a register holds one input pair of four lines.

func (g *generator) reducedIDCTs() {
	for _, r := range []reduction{
		{g, 4, 1, [][8]int16{
			{-16384, 20995, 15137, 7373, 0, -4926, -6270, -4176},
			{-16384, 8697, -15137, -17799, 0, 11893, 6270, -1730},
		}, [2][]int{{0, 2}, {1, 3}}},
		{g, 2, 2, [][8]int16{
			{-32768, 29692, 0, -10426, 0, 6967, 0, -5906},
		}, [2][]int{{2, 3}, {0}}},
	} {
		r.writeAVX2()
		r.writeAVX512()
	}
	g.reduceTo1x1()
}

// A reduction is a transform that gives blocks of a smaller side.
type reduction struct {
	*generator
	side     int
	halvings uint64
	// weights[k][i] is what input i adds to output k; output side-1-k has the odd
	// inputs negated. So has input 0 here, as a word holds -32768 but not 32768.
	weights [][8]int16
	// halves says which input pairs of the row pass each half of the column pass yields.
	halves [2][]int
}

// lines holds a register for each of inputPairs, or nil if the transform ignores it.
type lines [4]reg.VecVirtual

func (r reduction) writeAVX2() {
	s := r.newReducedStrip(r.side, "AVX2")
	stack := r.GP64()
	r.LEAQ(r.AllocLocal(9*32).Offset(31), stack)
	r.ANDQ(I8(-32), stack)
	steps := func(half, pair int) Mem { return Mem{Base: stack, Disp: 32 * (4*half + pair)} }
	r.Comment("Put the quantization steps in the order of the inputs.")
	eachInput(r.gather(s.quant, s.quant), func(half, pair int, v reg.VecVirtual) { r.VMOVDQU(v, steps(half, pair)) })

	r.Label("pair")
	r.Comment("Undo the zigzag, form the input pairs, and dequantize them.")
	columns := r.gather(s.first, s.second)
	r.clearPair(s)
	eachInput(columns, func(half, pair int, v reg.VecVirtual) { r.VPMULLW(steps(half, pair), v, v) })

	var rows lines
	for half, pairs := range r.halves {
		r.Commentf("The column pass, half %d.", half)
		upper, lower := r.transform(columnPass, columns[half], r.YMM)
		// Each register now holds two pairs of two rows: sort them by pair.
		for i, pair := range pairs {
			rows[pair] = r.YMM()
			r.VSHUFPS(Imm([]uint64{0b10_00_10_00, 0b11_01_11_01}[i]), lower, upper, rows[pair])
		}
	}
	r.Comment("The row pass.")
	left, right := r.transform(rowPass, rows, r.YMM)
	r.VPACKUSWB(right, left, left)
	r.store(s, left)
	r.endReducedStrip(s, r.side)
}

func eachInput(halves [2]lines, visit func(half, pair int, v reg.VecVirtual)) {
	for half := range halves {
		for pair, v := range halves[half] {
			if v != nil {
				visit(half, pair, v)
			}
		}
	}
}

// gather collects the inputs of the column pass from two blocks in zigzag order.
func (r reduction) gather(first, second Mem) (halves [2]lines) {
	for source := range 8 {
		both := r.YMM()
		r.VBROADCASTI128(first.Offset(16*source), both)
		r.VINSERTI128(Imm(1), second.Offset(16*source), both, both)
		for half := range halves {
			for pair := range inputPairs {
				picks := r.picks(half, pair, source)
				if slices.Min(picks) == pickZero {
					continue
				}
				part := r.YMM()
				r.VPSHUFB(repeated(r.generator, fmt.Sprintf("unzigzag%dx_%d%d%d", r.side, half, pair, source), 32, picks...), both, part)
				if sum := halves[half][pair]; sum != nil {
					r.VPOR(sum, part, part)
				}
				halves[half][pair] = part
			}
		}
	}
	return halves
}

// pickZero makes VPSHUFB select zero.
const pickZero = 0x80

// picks returns the bytes that one input pair of four columns takes from eight
// coefficients in zigzag order.
func (r reduction) picks(half, pair, source int) []uint8 {
	picks, at := slices.Repeat([]uint8{pickZero}, 16), 0
	for _, columns := range r.halves[half] {
		for _, column := range inputPairs[columns] {
			for _, row := range inputPairs[pair] {
				k := slices.Index(zigzagCells, cell{row, column})
				if k/8 == source && r.weights[0][row] != 0 && r.weights[0][column] != 0 {
					picks[at], picks[at+1] = uint8(k%8*2), uint8(k%8*2+1)
				}
				at += 2
			}
		}
	}
	return picks
}

// transform does one pass over four lines in each lane. Each result holds one output
// of those as words, and then the next. With two outputs, the results are the same.
func (r reduction) transform(p dctPass, in lines, newVector func() reg.VecVirtual) (first, second reg.VecVirtual) {
	product := func(output, pair int) reg.VecVirtual {
		w, inputs, v := r.weights[output], inputPairs[pair], newVector()
		r.VPMADDWD(repeated(r.generator, fmt.Sprintf("weights%dx_%d%d", r.side, output, pair), 32, w[inputs[0]], w[inputs[1]]), in[pair], v)
		return v
	}
	butterfly := func(a, b reg.VecVirtual) (sum, difference reg.VecVirtual) {
		sum, difference = newVector(), newVector()
		r.VPADDD(b, a, sum)
		r.VPSUBD(b, a, difference)
		return sum, difference
	}
	level := newVector()
	r.VMOVUPS(repeated(r.generator, fmt.Sprintf("%sBias%dx", p.name, r.side), 16, p.bias<<r.halvings), level)
	r.VPSUBD(product(0, 0), level, level)
	even := [2]reg.VecVirtual{level}
	if in[1] != nil { // the two outputs weigh inputs 2 and 6 oppositely
		even[0], even[1] = butterfly(level, product(0, 1))
	}
	out := make([]reg.VecVirtual, r.side)
	for k := range r.weights {
		odd := product(k, 2)
		r.VPADDD(product(k, 3), odd, odd)
		out[k], out[r.side-1-k] = butterfly(even[k], odd)
	}
	for _, v := range out {
		r.VPSRAD(Imm(p.shift+r.halvings), v, v)
	}
	for k := 0; k < r.side; k += 2 {
		r.VPACKSSDW(out[k+1], out[k], out[k])
	}
	return out[0], out[r.side-2]
}

// store writes both blocks, given as four bytes for each column.
func (r reduction) store(s strip, columns reg.VecVirtual) {
	both, first, second, rows := columns.AsY(), columns.AsX(), r.XMM(), r.XMM()
	r.VPSHUFB(vector(r.generator, fmt.Sprintf("transpose%dx", r.side), 32, func(i int) uint8 {
		return uint8(i%r.side*4 + i%16/r.side%4)
	}), both, both)
	r.VEXTRACTI128(Imm(1), both, second)
	if r.side == 2 {
		r.VPUNPCKLWD(second, first, rows)
		r.VMOVD(rows, s.row(0))
		r.VPEXTRD(Imm(1), rows, s.row(1))
		return
	}
	for i, interleave := range []func(...Op){r.VPUNPCKLDQ, r.VPUNPCKHDQ} {
		interleave(second, first, rows)
		r.VMOVQ(rows, s.row(2*i))
		r.VMOVHPS(rows, s.row(2*i+1))
	}
}

func (g *generator) reduceTo1x1() {
	s := g.newReducedStrip(1, "AVX2")
	step := g.XMM()
	g.VPBROADCASTW(s.quant, step)
	g.Label("pair")
	levels := g.XMM()
	g.VMOVDQU(s.first, levels)
	g.VPUNPCKLWD(s.second, levels, levels)
	g.clearPair(s)
	g.VPMULLW(step, levels, levels)
	g.VPMULHRSW(repeated[int16](g, "eighth", 8, 1<<12), levels, levels)
	g.VPADDW(repeated[int16](g, "midGrey", 8, 128), levels, levels)
	g.VPACKUSWB(levels, levels, levels)
	g.VPEXTRW(Imm(0), levels, s.row(0))
	g.endReducedStrip(s, 1)
}

func (g *generator) newReducedStrip(side int, tier string) strip {
	return g.newStrip(fmt.Sprintf("reduceTo%dx%d%s", side, side, tier))
}

// clearPair clears both blocks for the lanes.
func (g *generator) clearPair(s strip) {
	zero := g.YMM()
	g.VPXOR(zero, zero, zero)
	for i := range 4 {
		g.VMOVDQU(zero, s.first.Offset(32*i))
		g.VMOVDQU(zero, s.second.Offset(32*i))
	}
}

// endReducedStrip closes the loop that began at the label "pair".
func (g *generator) endReducedStrip(s strip, side int) {
	g.LEAQ(s.first.Idx(s.step, 2), s.first.Base)
	g.Comment("Blocks with gaps between them are too much for the CPU's own prefetcher.")
	for line := range 4 {
		g.PREFETCHT0(s.first.Idx(s.step, 8).Offset(64 * line))
	}
	g.ADDQ(Imm(uint64(2*side)), s.upper)
	g.DECQ(s.pairs)
	g.JNZ(LabelRef("pair"))
	g.VZEROUPPER()
	g.RET()
}
