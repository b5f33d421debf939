package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// AVX2 shuffles stay inside 128-bit lanes, so the first block of a pair takes
// the low lane of every register and the second the high lane. A register
// holds one input pair of four lines, and each pass runs twice.

// columnGroups says which two input pairs of the row pass each half of the
// column pass yields.
var columnGroups = [2][2]int{{0, 2}, {1, 3}}

// lowCoefs256 is how many coefficients the low transform reads. The three low
// frequencies behind them are not worth two more registers.
const lowCoefs256 = 16

type idct256 struct {
	*generator
	strip
	stack reg.GPVirtual // aligned
}

// There are too few registers to keep these in.
func (k idct256) steps(i int) Mem             { return Mem{Base: k.stack, Disp: 32 * i} }
func (k idct256) columnInput(pair int) Mem    { return k.steps(8 + pair) }
func (k idct256) rowInput(half, pair int) Mem { return k.steps(12 + 4*half + pair) }

func (g *generator) idctAVX2() {
	k := idct256{g, g.newStripWithDC("idctAVX2"), g.GP64()}
	g.LEAQ(g.AllocLocal(21*32).Offset(31), k.stack)
	g.ANDQ(I8(-32), k.stack)
	for i := range 8 {
		steps := g.YMM()
		g.VBROADCASTI128(k.quant.Offset(16*i), steps)
		g.VMOVDQU(steps, k.steps(i))
	}
	acBits, highBits := surveyBits(packed(zigzagCells[:lowCoefs256], slices.Repeat([]cell{{7, 7}}, 16), 8))
	g.stripLoop(k.strip, idctKernel{
		survey: k.survey, acBits: acBits, highBits: highBits,
		flat: func() { g.paintFlat(k.strip, k.steps(0)) }, low: k.low, full: k.full,
	})
}

func (k idct256) survey(first, second Mem) reg.GPVirtual {
	front, rest, zero, bits := k.ymm(first), k.ymm(first.Offset(32)), k.YMM(), k.GP64()
	k.VPOR(second, front, front)
	for _, part := range []Mem{second.Offset(32), first.Offset(64), second.Offset(64), first.Offset(96), second.Offset(96)} {
		k.VPOR(part, rest, rest)
	}
	k.VPACKSSWB(rest, front, front)
	k.VPXOR(zero, zero, zero)
	k.VPCMPEQB(zero, front, front)
	k.VPMOVMSKB(front, bits.As32())
	k.NOTL(bits.As32())
	return bits
}

func (k idct256) low() {
	coefs := k.dequantize(lowCoefs256)
	var inputs []reg.VecVirtual
	for pair, rows := range lowPairs {
		inputs = append(inputs, k.gather(fmt.Sprint("unzigzagLow", pair), coefs, lowPairs, rows))
	}
	k.Comment("The column pass of four columns.")
	rows := k.lowTransform(columnPass, inputs)
	for half := range 2 {
		k.Commentf("The row pass, half %d.", half)
		k.storeRows256(k.strip, 4*half, k.lowTransform(rowPass, k.sortByPair(rows[2*half:])))
	}
}

func (k idct256) full() {
	coefs := k.dequantize(64)
	k.Comment("Undo the zigzag, and form the input pairs.")
	// What would not fit the registers waits on the stack.
	var columnInputs, rowInputs [2][4]Op
	park := func(v reg.VecVirtual, at Mem, waits bool) Op {
		if !waits {
			return v
		}
		k.VMOVDQU(v, at)
		return at
	}
	for half, group := range slices.Backward(columnGroups[:]) {
		columns := [2][2]int{inputPairs[group[0]], inputPairs[group[1]]}
		for pair, rows := range inputPairs {
			columnInputs[half][pair] = park(k.gather(fmt.Sprint("unzigzag", 4*half+pair), coefs, columns, rows), k.columnInput(pair), half == 1)
		}
	}
	for half, group := range columnGroups {
		k.Commentf("The column pass, half %d.", half)
		rows := k.transform(columnPass, columnInputs[half])
		for rowHalf := range 2 {
			for i, pairs := range k.sortByPair(rows[2*rowHalf:]) {
				rowInputs[rowHalf][group[i]] = park(pairs, k.rowInput(rowHalf, group[i]), half == 0)
			}
		}
	}
	for half := range 2 {
		k.Commentf("The row pass, half %d.", half)
		k.storeRows256(k.strip, 4*half, k.transform(rowPass, rowInputs[half]))
	}
}

// dequantize returns the first n coefficients of both blocks, eight to a register.
func (k idct256) dequantize(n int) []reg.VecVirtual {
	k.Comment("Dequantize both blocks, and clear them for the lanes.")
	coefs := make([]reg.VecVirtual, n/8)
	for i := range coefs {
		coefs[i] = k.YMM()
		// To avo, a 128-bit load would leave the high lane live around the whole loop.
		k.VBROADCASTI128(k.first.Offset(16*i), coefs[i])
		k.VINSERTI128(Imm(1), k.second.Offset(16*i), coefs[i], coefs[i])
		if i == 0 {
			first, second := k.YMM(), k.YMM()
			k.VPBROADCASTD(k.firstDC, first)
			k.VPBROADCASTD(k.secondDC, second)
			k.VPBLENDD(Imm(0xF0), second, first, first)
			k.VPBLENDW(Imm(1), first, coefs[i], coefs[i])
		}
		k.VPMULLW(k.steps(i), coefs[i], coefs[i])
	}
	zero := k.YMM()
	k.VPXOR(zero, zero, zero)
	for at := 0; at < 2*n; at += 32 {
		k.VMOVDQU(zero, k.first.Offset(at))
		k.VMOVDQU(zero, k.second.Offset(at))
	}
	return coefs
}

// gather collects two rows of four columns from coefficients in zigzag order.
func (k idct256) gather(name string, coefs []reg.VecVirtual, columns [2][2]int, rows [2]int) reg.VecVirtual {
	var wanted []int
	for _, column := range slices.Concat(columns[0][:], columns[1][:]) {
		for _, row := range rows {
			wanted = append(wanted, slices.Index(zigzagCells, cell{row, column}))
		}
	}
	// Registers whose wanted words stand in different places are blended, and share a shuffle.
	type blend struct {
		words   reg.VecVirtual
		places  uint64
		sources []int
	}
	var blends []blend
	for source, words := range coefs {
		var places uint64
		for _, position := range wanted {
			if position/8 == source {
				places |= 1 << (position % 8)
			}
		}
		if places == 0 {
			continue
		}
		i := slices.IndexFunc(blends, func(b blend) bool { return b.places&places == 0 })
		if i < 0 {
			blends = append(blends, blend{words, places, []int{source}})
			continue
		}
		both := k.YMM()
		k.VPBLENDW(Imm(places), words, blends[i].words, both)
		blends[i] = blend{both, blends[i].places | places, append(blends[i].sources, source)}
	}
	var all reg.VecVirtual
	for n, b := range blends {
		part := k.YMM()
		k.VPSHUFB(vector(k.generator, fmt.Sprintf("%s_%d", name, n), 32, func(i int) uint8 {
			if position := wanted[i%16/2]; slices.Contains(b.sources, position/8) {
				return uint8(position%8*2 + i%2)
			}
			return 0x80 // selects zero
		}), b.words, part)
		if all != nil {
			k.VPOR(all, part, part)
		}
		all = part
	}
	return all
}

// sortByPair turns two registers, each with two pairs of two rows, into one for each pair.
func (k idct256) sortByPair(rows []reg.VecVirtual) []reg.VecVirtual {
	first, second := k.YMM(), k.YMM()
	k.VSHUFPS(Imm(0b10_00_10_00), rows[1], rows[0], first)
	k.VSHUFPS(Imm(0b11_01_11_01), rows[1], rows[0], second)
	return []reg.VecVirtual{first, second}
}

// transform does one pass over four lines. Result i holds output 2i of the
// four lines as words, then output 2i+1.
func (k idct256) transform(p dctPass, inputs [4]Op) [4]reg.VecVirtual {
	var pairs [4]reg.VecVirtual
	for i, input := range inputs {
		if pairs[i], _ = input.(reg.VecVirtual); pairs[i] == nil {
			pairs[i] = k.ymm(input)
		}
	}
	product := func(output, pair int) reg.VecVirtual { return k.product(output, inputPairs[pair], pairs[pair]) }
	var even [4]reg.VecVirtual
	for i := range 2 { // outputs i and 3-i weigh inputs 0 and 4 alike, and 2 and 6 oppositely
		even[i], even[3-i] = k.butterfly(k.addBias(p, product(i, 0)), product(i, 1))
	}
	return k.outputs(p, func(i int) (_, odd reg.VecVirtual) {
		odd = product(i, 2)
		k.VPADDD(product(i, 3), odd, odd)
		return even[i], odd
	})
}

// lowTransform is transform for the inputs of lowPairs.
func (k idct256) lowTransform(p dctPass, pairs []reg.VecVirtual) [4]reg.VecVirtual {
	return k.outputs(p, func(i int) (even, odd reg.VecVirtual) {
		return k.addBias(p, k.product(i, lowPairs[0], pairs[0])), k.product(i, lowPairs[1], pairs[1])
	})
}

// outputs ends a pass, given what the even and the odd inputs add to each of the first four.
func (k idct256) outputs(p dctPass, parts func(output int) (even, odd reg.VecVirtual)) (result [4]reg.VecVirtual) {
	var out [8]reg.VecVirtual
	for i := range 4 {
		out[i], out[7-i] = k.butterfly(parts(i))
		k.VPSRAD(Imm(p.shift), out[i], out[i])
		k.VPSRAD(Imm(p.shift), out[7-i], out[7-i])
	}
	for i := range result {
		result[i] = k.YMM()
		k.VPACKSSDW(out[2*i+1], out[2*i], result[i])
	}
	return result
}

// product returns what two inputs, which are in pair, add to an output.
func (k idct256) product(output int, inputs [2]int, pair reg.VecVirtual) reg.VecVirtual {
	w, sum := weights[output], k.YMM()
	name := fmt.Sprintf("weights256_%d_%d%d", output, inputs[0], inputs[1])
	k.VPMADDWD(repeated(k.generator, name, 16, w[inputs[0]], w[inputs[1]]), pair, sum)
	return sum
}

func (k idct256) addBias(p dctPass, sum reg.VecVirtual) reg.VecVirtual {
	k.VPADDD(repeated(k.generator, p.name+"Bias", 16, p.bias), sum, sum)
	return sum
}

func (k idct256) butterfly(a, b reg.VecVirtual) (sum, difference reg.VecVirtual) {
	sum, difference = k.YMM(), k.YMM()
	k.VPADDD(b, a, sum)
	k.VPSUBD(b, a, difference)
	return sum, difference
}

// storeRows256 clamps and stores four rows of both blocks, given by columns.
func (g *generator) storeRows256(s strip, top int, columns [4]reg.VecVirtual) {
	transpose := vector(g, "transpose4x4", 32, func(i int) uint8 { return uint8(i%4*4 + i%16/4) })
	left, right := g.YMM(), g.YMM()
	g.VPACKUSWB(columns[1], columns[0], left)
	g.VPACKUSWB(columns[3], columns[2], right)
	g.VPSHUFB(transpose, left, left)
	g.VPSHUFB(transpose, right, right)
	for i, interleave := range []func(...Op){g.VPUNPCKLDQ, g.VPUNPCKHDQ} {
		rows := g.YMM()
		interleave(right, left, rows)
		g.VPERMQ(Imm(0b11_01_10_00), rows, rows)
		g.VMOVDQU(rows.AsX(), s.row(top+2*i))
		g.VEXTRACTI128(Imm(1), rows, s.row(top+2*i+1))
	}
}
