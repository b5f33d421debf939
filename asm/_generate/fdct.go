package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The forward DCT and quantization. encode/transform.go has the Go twin.
//
// The AVX2 kernel takes eight blocks that lie side by side, one in each 32-bit
// element of a register. Rows and columns then differ only in which registers
// are combined, so nothing is transposed between the passes, and the one
// transposition at the end gives the zigzag order for free.
//
// Both passes are scaled so that a result is the high word of its element.

func (g *generator) fdcts() {
	g.fdctAVX2()
	g.fdctAVX512()
}

// laneBlocks says which block each element holds.
var laneBlocks = [8]int{0, 1, 4, 5, 2, 3, 6, 7}

// A foldedLine is eight inputs x as pairs of words, with s[i] = x[i] + x[7-i]
// and d[i] = x[i] - x[7-i].
type foldedLine struct {
	sums        reg.VecVirtual // s0+s3, s1+s2
	differences reg.VecVirtual // s0-s3, s1-s2
	outer       reg.VecVirtual // d0, d1
	inner       reg.VecVirtual // d3, d2
}

// The kernel's scratch space holds what each pass leaves for the next step.
type fdctKernel struct {
	*generator
	scratch reg.Register
	half    reg.VecVirtual // rounds to the high word
}

// rowPairs lists the rows whose results share an element, as the column pass wants them.
var rowPairs = [4][2]int{{0, 1}, {7, 6}, {3, 2}, {4, 5}}

func (k fdctKernel) rowResult(pair, column int) Mem {
	return Mem{Base: k.scratch, Disp: 32 * (4*column + pair)}
}

func (k fdctKernel) coefficient(c cell) Mem {
	return Mem{Base: k.scratch, Disp: 32 * (32 + 8*c.column + c.row)}
}

func (g *generator) fdctAVX2() {
	g.function("transformAVX2", "func(dst *int16, second, step, groups int, src *byte, stride int, q *struct{})")
	s, quantizer := g.newBlockRun(), g.argument("q")
	k := fdctKernel{g, g.GP64(), g.ymm(repeated[int32](g, "half", 8, 1<<15))}
	g.LEAQ(g.AllocLocal(97*32).Offset(31), k.scratch)
	g.ANDQ(I8(-32), k.scratch)

	g.Label("group")
	s.prefetch()
	k.rowPass(s.row)
	k.columnPass()
	g.jumpIfDeadZone(quantizer, "deadZone")
	k.quantize(quantizer, s.block, false)
	s.next("group")

	g.Label("deadZone")
	k.quantize(quantizer, s.block, true)
	s.next("group")
}

func (g *generator) jumpIfDeadZone(quantizer reg.Register, label string) {
	g.CMPB(field(quantizer, "quantizer_deadZone"), Imm(0))
	g.JNE(LabelRef(label))
}

// A blockRun is a transform kernel's loop over groups of eight blocks.
type blockRun struct {
	*generator
	rows, blocks   [2]reg.Register // rows 0 and 4; the coefficients of blocks 0 and 1
	rowAt, blockAt func(base reg.Register, i int) Mem
	step, groups   reg.Register
}

func (g *generator) newBlockRun() blockRun {
	first, second, step := g.argument("dst"), g.argument("second"), g.argument("step")
	top, bottom, stride := g.argument("src"), g.GP64(), g.argument("stride")
	g.LEAQ(Mem{Base: first, Index: second, Scale: 2}, second)
	g.ADDQ(step, step)
	g.LEAQ(Mem{Base: top, Index: stride, Scale: 4}, bottom)
	return blockRun{g, [2]reg.Register{top, bottom}, [2]reg.Register{first, second}, g.fourRows(stride), g.fourRows(step), step, g.argument("groups")}
}

func (s blockRun) row(y int) Mem { return s.rowAt(s.rows[y/4], y%4) }

func (s blockRun) block(i int) Mem { return s.blockAt(s.blocks[i%2], i/2) }

// prefetch asks for the samples 16 rows further down.
func (s blockRun) prefetch() {
	below := s.argument("stride")
	s.SHLQ(Imm(4), below)
	for _, row := range s.rows {
		ahead := s.GP64()
		s.LEAQ(Mem{Base: row, Index: below, Scale: 1}, ahead)
		for y := range 4 {
			s.PREFETCHT1(s.rowAt(ahead, y))
		}
	}
}

// next goes to the label with the next group, or returns.
func (s blockRun) next(label string) {
	for i := range 2 {
		s.ADDQ(Imm(64), s.rows[i])
		s.LEAQ(Mem{Base: s.blocks[i], Index: s.step, Scale: 4}, s.blocks[i])
	}
	s.DECQ(s.groups)
	s.JNZ(LabelRef(label))
	s.VZEROUPPER()
	s.RET()
}

// fourRows returns a function that addresses base + i*stride, for i up to 3.
func (g *generator) fourRows(stride reg.Register) func(base reg.Register, i int) Mem {
	triple := g.GP64()
	g.LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
	return func(base reg.Register, i int) Mem {
		return [4]Mem{
			{Base: base}, {Base: base, Index: stride, Scale: 1}, {Base: base, Index: stride, Scale: 2}, {Base: base, Index: triple, Scale: 1},
		}[i]
	}
}

// apply emits an instruction whose destination is a new register.
func (g *generator) apply(instruction func(...Op), sources ...Op) reg.VecVirtual {
	r := g.YMM()
	instruction(append(sources, r)...)
	return r
}

// Instructions with one form take their operands by name, and so do not fit apply.

func (g *generator) blendWords(mask uint64, chosen Op, others reg.VecVirtual) reg.VecVirtual {
	r := g.YMM()
	g.VPBLENDW(Imm(mask), chosen, others, r)
	return r
}

// highWords returns the high words of two registers' elements, as pairs.
func (g *generator) highWords(first reg.VecVirtual, second Op) reg.VecVirtual {
	return g.blendWords(0b10101010, second, g.apply(g.VPSRLD, Imm(16), first))
}

// The VSHUFPS selectors that take every other element of two registers.
const (
	evenElements = 0b10_00_10_00
	oddElements  = 0b11_01_11_01
)

func (k fdctKernel) rowPass(row func(int) Mem) {
	mirror := k.ymm(vector(k.generator, "mirror", 32, func(i int) uint8 { return uint8(i&8) + []uint8{0, 7, 1, 6, 3, 4, 2, 5}[i%8] }))
	const scale = 16
	add := k.ymm(repeated[uint8](k.generator, "addSamples", 32, scale, scale))
	subtract := k.ymm(repeated[uint8](k.generator, "subtractSamples", 32, scale, 256-scale))
	for pair, rows := range rowPairs {
		k.Commentf("Rows %d and %d.", rows[0], rows[1])
		var lines [2]foldedLine
		for i, r := range rows {
			left, right := k.apply(k.VPSHUFB, mirror, k.ymm(row(r))), k.apply(k.VPSHUFB, mirror, k.ymm(row(r).Offset(32)))
			outer, inner := k.apply(k.VSHUFPS, Imm(evenElements), right, left), k.apply(k.VSHUFPS, Imm(oddElements), right, left)
			lines[i] = k.fold(k.apply(k.VPMADDUBSW, add, outer), k.apply(k.VPMADDUBSW, add, inner),
				k.apply(k.VPMADDUBSW, subtract, outer), k.apply(k.VPMADDUBSW, subtract, inner))
		}
		for column := range 8 {
			inexact := column%4 != 0
			k.VMOVDQU(k.highWords(k.output(lines[0], column, inexact), k.output(lines[1], column, inexact)), k.rowResult(pair, column))
		}
	}
}

func (k fdctKernel) columnPass() {
	for column := range 8 {
		k.Commentf("Column %d.", column)
		outer, outerMirror := k.ymm(k.rowResult(0, column)), k.ymm(k.rowResult(1, column))
		inner, innerMirror := k.ymm(k.rowResult(2, column)), k.ymm(k.rowResult(3, column))
		line := k.fold(k.apply(k.VPADDW, outerMirror, outer), k.apply(k.VPADDW, innerMirror, inner),
			k.apply(k.VPSUBW, outerMirror, outer), k.apply(k.VPSUBW, innerMirror, inner))
		for row := range 8 {
			result := k.output(line, row, true)
			if row == 0 && column == 0 {
				k.Comment("The level shift (T.81 A.3.1) changes only DC.")
				k.VPSUBD(repeated[int32](k.generator, "levelShift", 8, 64*128<<16), result, result)
			}
			k.VMOVDQU(result, k.coefficient(cell{row, column}))
		}
	}
}

func (k fdctKernel) fold(outerSums, innerSums, outer, inner reg.VecVirtual) foldedLine {
	return foldedLine{k.apply(k.VPADDW, innerSums, outerSums), k.apply(k.VPSUBW, innerSums, outerSums), outer, inner}
}

// output returns one of a line's eight results. The weights are those of the
// inverse transform, transposed and doubled.
func (k fdctKernel) output(line foldedLine, n int, round bool) reg.VecVirtual {
	product := func(pairs reg.VecVirtual, a, b int) reg.VecVirtual {
		return k.apply(k.VPMADDWD, repeated(k.generator, fmt.Sprintf("weights%d_%d%d", n, a, b), 16, 2*weights[a][n], 2*weights[b][n]), pairs)
	}
	var sum reg.VecVirtual
	switch n % 4 {
	case 0:
		sum = product(line.sums, 0, 1)
	case 2:
		sum = product(line.differences, 0, 1)
	default:
		sum = k.apply(k.VPADDD, product(line.outer, 0, 1), product(line.inner, 3, 2))
	}
	if round {
		k.VPADDD(k.half, sum, sum)
	}
	return sum
}

// quantize stores 16 coefficients of each block at a time.
func (k fdctKernel) quantize(quantizer reg.Register, block func(int) Mem, deadZone bool) {
	for start := 0; start < 64; start += 16 {
		k.Commentf("Coefficients %d to %d.", start, start+15)
		low, high := k.transpose(zigzagCells[start:]), k.transpose(zigzagCells[start+8:])
		multipliers := k.ymm(field(quantizer, "quantizer_multipliers").Offset(2 * start))
		rounders := k.ymm(field(quantizer, "quantizer_rounders").Offset(2 * start))
		var insets reg.VecVirtual
		if deadZone {
			insets = k.ymm(field(quantizer, "quantizer_insets").Offset(2 * start))
		}
		for element, i := range laneBlocks {
			coefs := k.YMM()
			if element < 4 {
				k.VINSERTI128(Imm(1), high[element].AsX(), low[element], coefs)
			} else {
				k.VPERM2I128(Imm(0x31), high[element-4], low[element-4], coefs)
			}
			if deadZone {
				inset := k.YMM()
				k.VPSIGNW(coefs, insets, inset)
				k.VPSUBW(inset, coefs, coefs)
			}
			k.VPMULHW(multipliers, coefs, coefs)
			k.VPMULHRSW(rounders, coefs, coefs)
			k.VMOVDQU(coefs, block(i).Offset(2*start))
		}
	}
}

// transpose collects eight cells. Result i has them for elements i and 4+i.
func (k fdctKernel) transpose(cells []cell) [4]reg.VecVirtual {
	var pairs [4]reg.VecVirtual
	for i := range pairs {
		pairs[i] = k.highWords(k.ymm(k.coefficient(cells[2*i])), k.coefficient(cells[2*i+1]))
	}
	a, b := k.apply(k.VPUNPCKLDQ, pairs[1], pairs[0]), k.apply(k.VPUNPCKHDQ, pairs[1], pairs[0])
	c, d := k.apply(k.VPUNPCKLDQ, pairs[3], pairs[2]), k.apply(k.VPUNPCKHDQ, pairs[3], pairs[2])
	return [4]reg.VecVirtual{
		k.apply(k.VPUNPCKLQDQ, c, a), k.apply(k.VPUNPCKHQDQ, c, a), k.apply(k.VPUNPCKLQDQ, d, b), k.apply(k.VPUNPCKHQDQ, d, b),
	}
}
