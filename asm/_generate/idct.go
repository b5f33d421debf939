package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// What the inverse DCT kernels share. dsp/idct.go has the Go twin.

func (g *generator) idcts() {
	g.idctAVX512()
	g.idctAVX2()
}

// weights[k][i] is what input i adds to output k in one pass of libjpeg's
// accurate integer transform. Output 7-k has the odd inputs negated.
var weights = [4][8]int16{
	{8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260},
	{8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436},
	{8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633},
	{8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363},
}

// VPMADDWD multiplies two inputs at once. These are the pairs, even ones first.
var inputPairs = [4][2]int{{0, 4}, {2, 6}, {1, 3}, {5, 7}}

// lowPairs are the pairs if the upper four inputs are zero.
var lowPairs = [2][2]int{{0, 2}, {1, 3}}

// A dctPass ends in a rounding shift. The second also adds the level shift (T.81 A.3.1).
type dctPass struct {
	name  string
	shift uint64
	bias  int32
}

var (
	columnPass = dctPass{"column", 11, 1 << 10}
	rowPass    = dctPass{"row", 18, 1<<17 + 128<<18}
)

// A cell is a place in an 8x8 block. Slices of cells track what a register holds.
type cell struct{ row, column int }

// zigzagCells lists the cells in the order of T.81 figure A.6.
var zigzagCells = func() (cells []cell) {
	for diagonal := range 15 {
		start := len(cells)
		for row := max(0, diagonal-7); row <= min(diagonal, 7); row++ {
			cells = append(cells, cell{row, diagonal - row})
		}
		if diagonal%2 == 0 {
			slices.Reverse(cells[start:])
		}
	}
	return cells
}()

// isLow reports whether a cell is among the 4x4 lowest frequencies.
func (c cell) isLow() bool { return c.row < 4 && c.column < 4 }

// packed returns what a VPACK instruction makes of two registers: it takes n
// elements from each in turn, n being the number in a 128-bit lane.
func packed[T any](a, b []T, n int) (cells []T) {
	for i := 0; i < len(a); i += n {
		cells = slices.Concat(cells, a[i:i+n], b[i:i+n])
	}
	return cells
}

// A strip is the loop over pairs of blocks that lie side by side in a plane.
type strip struct {
	first, second   Mem
	quant           Mem
	step, pairs     reg.Register
	upper, lower    reg.Register // rows 0 and 4 of the output
	stride, stride3 reg.Register

	// Only the transforms at full size have these.
	firstDC, secondDC Mem
	dcStep            Mem
}

const stripParameters = "coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int"

func (g *generator) newStrip(name string) strip {
	g.function(name, "func("+stripParameters+")")
	return g.loadStrip()
}

// newStripWithDC begins a kernel that does not take DC coefficients from the blocks.
func (g *generator) newStripWithDC(name string) strip {
	g.function(name, "func("+stripParameters+", dc *int16, secondDC, dcStepBytes int)")
	s := g.loadStrip()
	s.firstDC = Mem{Base: g.argument("dc")}
	s.secondDC, s.dcStep = s.firstDC.Idx(g.argument("secondDC"), 2), g.AllocLocal(8)
	g.MOVQ(g.argument("dcStepBytes"), s.dcStep)
	return s
}

func (g *generator) loadStrip() strip {
	coefs := g.argument("coefs")
	s := strip{
		first: Mem{Base: coefs}, second: Mem{Base: coefs, Index: g.argument("second"), Scale: 2},
		quant: Mem{Base: g.argument("quant")}, step: g.argument("step"), pairs: g.argument("pairs"),
		upper: g.argument("dst"), lower: g.GP64(), stride: g.argument("stride"), stride3: g.GP64(),
	}
	g.LEAQ(Mem{Base: s.stride, Index: s.stride, Scale: 2}, s.stride3)
	g.LEAQ(Mem{Base: s.upper, Index: s.stride, Scale: 4}, s.lower)
	return s
}

// row addresses the pair's 16 pixels in row y.
func (s strip) row(y int) Mem {
	m := Mem{Base: []reg.Register{s.upper, s.lower}[y/4]}
	return []Mem{m, m.Idx(s.stride, 1), m.Idx(s.stride, 2), m.Idx(s.stride3, 1)}[y%4]
}

// An idctKernel is the parts of a transform that depend on the tier. Most pairs
// of blocks hold little, so there are three ways to paint and clear one.
type idctKernel struct {
	// survey returns a bit for each coefficient, or group of them, that is set
	// unless it is zero in both blocks.
	survey func(first, second Mem) reg.GPVirtual
	// acBits and highBits are the bits of a survey that rule out flat and low.
	acBits, highBits uint64

	flat func() // for DC alone
	low  func() // for frequencies up to the fourth
	full func()
}

// surveyBits returns acBits and highBits, given the cell that each bit stands for.
func surveyBits(cells []cell) (ac, high uint64) {
	for bit, c := range cells {
		if c != (cell{}) {
			ac |= 1 << bit
		}
		if !c.isLow() {
			high |= 1 << bit
		}
	}
	return ac, high
}

// stripLoop paints each pair of a strip in the cheapest way that suits it. It
// surveys one pair ahead: a wrongly guessed branch is then corrected at once,
// while the vector units are still busy with the pair before.
func (g *generator) stripLoop(s strip, k idctKernel) {
	mask := func(bits uint64) Mem {
		return repeated(g, fmt.Sprintf("bits%x", bits), 2, int32(bits), int32(bits>>32))
	}
	survey, next := g.GP64(), g.GP64()
	ahead := k.survey(s.first, s.second)

	g.Label("pair")
	g.MOVQ(ahead, survey)
	g.LEAQ(s.first.Idx(s.step, 2), next)
	g.CMPQ(s.pairs, Imm(1))
	g.CMOVQEQ(s.first.Base, next)
	g.MOVQ(k.survey(Mem{Base: next}, Mem{Base: next, Index: s.second.Index, Scale: 2}), ahead)
	g.prefetch(s, next)

	g.TESTQ(survey, mask(k.highBits))
	g.JNZ(LabelRef("full"))
	g.TESTQ(survey, mask(k.acBits))
	g.JNZ(LabelRef("low"))
	k.flat()
	g.JMP(LabelRef("painted"))
	g.Label("low")
	k.low()
	g.JMP(LabelRef("painted"))
	g.Label("full")
	k.full()

	g.Label("painted")
	g.MOVQ(next, s.first.Base)
	g.ADDQ(s.dcStep, s.firstDC.Base)
	g.ADDQ(Imm(16), s.upper)
	g.ADDQ(Imm(16), s.lower)
	g.DECQ(s.pairs)
	g.JNZ(LabelRef("pair"))
	g.VZEROUPPER()
	g.RET()
}

// prefetch asks for coefficients and pixels that are needed soon.
func (g *generator) prefetch(s strip, coefs reg.Register) {
	g.Comment("Eight rows at once, and blocks with gaps between them, are too much for the CPU's own prefetcher.")
	later := g.GP64()
	g.LEAQ(Mem{Base: coefs, Index: s.step, Scale: 8}, later)
	for line := range 2 {
		g.PREFETCHT0(Mem{Base: later, Disp: 64 * line})
		g.PREFETCHT0(Mem{Base: later, Index: s.second.Index, Scale: 2, Disp: 64 * line})
	}
	// A cache line is four pairs wide, so each pair takes two of the eight rows: a
	// little ahead, and in the strip below, which may have to come from main memory.
	row := g.GP64()
	g.MOVQ(s.pairs, row)
	g.ANDQ(Imm(3), row)
	g.IMULQ(s.stride, row)
	g.ADDQ(s.upper, row)
	g.PREFETCHT0(Mem{Base: row, Disp: 192})
	g.PREFETCHT0(Mem{Base: row, Index: s.stride, Scale: 4, Disp: 192})
	g.LEAQ(Mem{Base: row, Index: s.stride, Scale: 8}, row)
	g.PREFETCHT1(Mem{Base: row})
	g.PREFETCHT1(Mem{Base: row, Index: s.stride, Scale: 4})
}

// paintFlat paints a pair that has only DC. Both passes then come to a rounded division by 8.
func (g *generator) paintFlat(s strip, steps Op) {
	g.Comment("Both blocks are flat.")
	levels, second := g.XMM(), g.XMM()
	g.VBROADCASTSS(s.firstDC, levels)
	g.VBROADCASTSS(s.secondDC, second)
	g.MOVW(U16(0), s.first)
	g.MOVW(U16(0), s.second)
	g.VPMULLW(steps, levels, levels)
	g.VPMULLW(steps, second, second)
	g.VPUNPCKLWD(second, levels, levels)
	g.VPADDSW(repeated[int16](g, "flatBias", 8, 4+128<<3), levels, levels)
	g.VPSRAW(Imm(3), levels, levels)
	g.VPACKUSWB(levels, levels, levels)
	g.VPSHUFB(vector(g, "spreadLevels", 16, func(i int) uint8 { return uint8(i / 8) }), levels, levels)
	for y := range 8 {
		g.VMOVUPS(levels, s.row(y)) // unlike VMOVDQU, it has an AVX-512 form
	}
}
