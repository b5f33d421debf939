package decode

import (
	"fmt"
	"slices"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// What the inverse DCTs share. dsp/idct.go describes a strip.
//
// Each pass is a matrix product, done as "add this vector of weights, times
// that one input". NEON takes the input from any element of a register, so
// nothing is ever put out of zigzag order or transposed, and an input that is
// known to be zero costs nothing. A block therefore goes to one of several
// versions of the transform, by where its last coefficient is.

const stripSignature = "func(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)"

// zigzag gives the position of the coefficient in each row and column (T.81 figure A.6).
var zigzag = func() (position [8][8]int) {
	next := 0
	for diagonal := range 15 {
		for i := max(diagonal-7, 0); i <= min(diagonal, 7); i++ {
			if diagonal%2 == 1 {
				position[i][diagonal-i] = next
			} else {
				position[diagonal-i][i] = next
			}
			next++
		}
	}
	return position
}()

// A transform paints a block in two steps, between which the next block is loaded.
type transform interface {
	// columns turns the first length of the kernel's coefs into its mid.
	columns(length int)
	// rows turns mid into samples, and stores them at the kernel's line.
	rows(length int)
}

// A stripKernel walks over a strip's blocks.
type stripKernel struct {
	*Function
	side int // of a painted block

	coefs, mid []Vec // in the first 16 registers, as they are factors
	occupied   Vec   // has a byte for every four coefs, which is 0 if they all are

	block, left   Reg // the block's address, and how many follow it
	hop, otherHop Reg // to the next block, and what turns that into the hop after it
	quant         Reg
	dst, stride   Reg
	line          Reg // the block's next line in dst
}

func newStripKernel(file *File, name string, side int) *stripKernel {
	f := file.Function(name, stripSignature)
	k := &stripKernel{
		Function: f, side: side,
		coefs: f.Vecs(H8, 8), mid: f.Vecs(H8, 8), occupied: f.Vec(B16),
		block: f.Argument("coefs"), left: f.Argument("pairs"), hop: f.Argument("second"), otherHop: f.Argument("step"),
		quant: f.Argument("quant"), dst: f.Argument("dst"), stride: f.Argument("stride"), line: f.Reg(),
	}
	k.LSL(k.left, k.left, Imm(1))
	k.LSL(k.hop, k.hop, Imm(1))
	k.LSL(k.otherHop, k.otherHop, Imm(1))
	k.SUB(k.otherHop, k.otherHop, k.hop)
	k.EOR(k.otherHop, k.otherHop, k.hop)
	return k
}

// paint writes the loop, with a version of t for each of the rising lengths.
// They are multiples of 4, and include 4, 32 and 64.
func (k *stripKernel) paint(t transform, lengths ...int) {
	k.load()
	k.Label("block")
	k.MOV(k.line, k.dst)
	k.ADD(k.dst, k.dst, Imm(k.side))
	k.chooseLength(lengths)
	k.flatBlock()
	for _, length := range lengths {
		k.Label(lengthLabel(length))
		k.dequantize(length)
		t.columns(length)
		k.nextBlock()
		t.rows(length)
		k.repeat()
	}
}

func lengthLabel(length int) string { return fmt.Sprintf("upTo%d", length) }

// load fills coefs and occupied.
func (k *stripKernel) load() {
	defer k.Scope()()
	for i := 0; i < 8; i += 2 {
		k.VLDP(k.coefs[i], k.coefs[i+1], At(k.block, 16*i))
	}
	level, halved := Shaped(B16, k.coefs...), append([]Vec{k.occupied}, k.Vecs(B16, 3)...)
	for n := 4; n > 0; n /= 2 {
		for i := range n {
			k.VUMAXP(halved[i], level[2*i], level[2*i+1])
		}
		level = halved
	}
}

// chooseLength branches to the shortest version that serves, unless only the DC is there.
func (k *stripKernel) chooseLength(lengths []int) {
	defer k.Scope()()
	occupied := k.Reg()
	for half := 1; half >= 0; half-- {
		k.VUMOV(occupied, k.occupied.As(D2).At(half))
		if half == 1 {
			k.CBZ(occupied, "firstHalf")
		}
		for i, length := range slices.Backward(lengths) {
			switch {
			case (length-1)/32 != half || i == 0:
			case lengths[i-1] == 32:
				k.B(lengthLabel(length))
				k.Label("firstHalf")
			default:
				k.TST(occupied, Imm(-1<<(lengths[i-1]%32/4*8)))
				k.BIf(NE, lengthLabel(length))
			}
		}
	}
	k.LDR(occupied, At(k.block, 0))
	k.TST(occupied, Imm(-1<<16))
	k.BIf(NE, lengthLabel(4))
}

// flatBlock paints a block without AC coefficients.
func (k *stripKernel) flatBlock() {
	k.Comment("Only the DC.")
	k.dequantize(1)
	level := k.mid[0]
	k.VDUP(level, k.coefs[0].At(0))
	k.nextBlock()
	end := k.Scope()
	midGrey := k.Vec(B8)
	k.VMOVI(midGrey, 128)
	k.VSQRSHRN(level.As(B8), level, 3)
	k.VEOR(level.As(B8), level.As(B8), midGrey)
	for range k.side {
		k.storeLine(level, 0)
	}
	end()
	k.repeat()
}

// dequantize scales the first coefs, and clears them in memory.
func (k *stripKernel) dequantize(length int) {
	defer k.Scope()()
	steps, zero := k.mid, k.Vec(B16) // mid is not yet in use
	k.VMOVI(zero, 0)
	vectors := (length + 7) / 8
	for i := 0; i < vectors; i += 2 {
		if i+1 < vectors {
			k.VLDP(steps[i], steps[i+1], At(k.quant, 16*i))
			k.VSTP(zero, zero, At(k.block, 16*i))
		} else {
			k.VLDR(steps[i], At(k.quant, 16*i))
			k.VSTR(zero, At(k.block, 16*i))
		}
	}
	for i, v := range k.coefs[:vectors] {
		if length <= 8*i+4 { // half a vector is faster on small cores
			k.VMUL(v.Low(), v.Low(), steps[i].Low())
		} else {
			k.VMUL(v, v, steps[i])
		}
	}
}

// nextBlock loads the next block early, so that its length is known in time.
// The last block stands in for its successor. It sets the flags for repeat.
func (k *stripKernel) nextBlock() {
	k.SUBS(k.left, k.left, Imm(1))
	k.CSEL(k.hop, k.hop, ZR, NE)
	k.ADD(k.block, k.block, k.hop)
	k.EOR(k.hop, k.hop, k.otherHop)
	k.load()
}

func (k *stripKernel) repeat() {
	k.BIf(NE, "block")
	k.RET()
}

// coefficient returns a coefficient, if it is among the first length.
func (k *stripKernel) coefficient(row, column, length int) (e Element, ok bool) {
	position := zigzag[row][column]
	return k.coefs[position/8].At(position % 8), position < length
}

// columnsUpTo returns how many columns the first length coefficients reach into.
func columnsUpTo(length int) int {
	n, _ := slices.BinarySearch(zigzag[0][:], length)
	return n
}

// storeLine stores one of the block's lines that lie side by side in samples.
func (k *stripKernel) storeLine(samples Vec, index int) {
	lines := map[int]Shape{8: D2, 4: S4, 2: H8}[k.side]
	k.VST1Element(samples.As(lines).At(index), PostBy(k.line, k.stride))
}

// weights holds a vector of four weights for each of a pass's inputs, two to a register.
type weights []Vec

func (k *stripKernel) loadWeights(name string, byInput [8][4]int16) weights {
	var values []int16
	for _, w := range byInput {
		values = append(values, w[:]...)
	}
	return k.Load(H8, Constant(k.Function, name, values...))
}

func (w weights) of(input int) Vec { return w[input/2].Half(input % 2) }
