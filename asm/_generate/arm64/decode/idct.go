package decode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

// These repeat constants of package dsp, whose kernel tests fail if they differ.
const columnShift, rowShift = 11, 18

// idctWeights has what each input adds to outputs 0 to 3. An even input adds the
// same to outputs 7 to 4, and an odd one takes it from them.
var idctWeights = [8][4]int16{
	{8192, 8192, 8192, 8192},
	{11363, 9633, 6437, 2260},
	{10703, 4433, -4433, -10703},
	{9633, -2259, -11362, -6436},
	{8192, -8192, -8192, 8192},
	{6437, -11362, 2261, 9633},
	{4433, -10704, 10704, -4433},
	{2260, -6436, 9633, -11363},
}

// outputAt says which output of a pass each element holds, and also the reverse.
var outputAt = [8]uint8{0, 1, 2, 3, 7, 6, 5, 4}

// fullIDCT keeps a column in each of mid.
type fullIDCT struct {
	*stripKernel
	weights          weights
	inOrder, midGrey Vec
}

func idct(file *File) {
	k := &fullIDCT{stripKernel: newStripKernel(file, "idctNEON", 8)}
	k.weights = k.loadWeights("idctWeights", idctWeights)
	var inOrder [16]uint8
	for i := range inOrder {
		inOrder[i] = uint8(i&8) + outputAt[i%8]
	}
	k.inOrder, k.midGrey = k.Load(B16, Constant(k.Function, "inOrder", inOrder[:]...))[0], k.Vec(B16)
	k.VMOVI(k.midGrey, 128)
	k.paint(k, 4, 12, 24, 32, 44, 64)
}

// together is how many columns or rows take turns, so that a core that runs in
// order need not wait for a product.
const together = 4

// sums returns what the even and what the odd inputs add to each of n outputs' first half.
func (k *fullIDCT) sums(n int, input func(output, i int) (Element, bool)) (even, odd []Vec) {
	even, odd = k.Vecs(S4, n), k.Vecs(S4, n)
	for i := range 8 {
		multiply := k.VSMLAL
		if i < 2 {
			multiply = k.VSMULL
		}
		for output, sum := range [2][]Vec{even, odd}[i%2] {
			if e, ok := input(output, i); ok {
				multiply(sum, k.weights.of(i), e)
			}
		}
	}
	return even, odd
}

func (k *fullIDCT) columns(length int) {
	for first, n := 0, columnsUpTo(length); first < n; first += together {
		end, columns := k.Scope(), k.mid[first:min(first+together, n)]
		k.Comment("Columns %d to %d.", first, first+len(columns)-1)
		even, odd := k.sums(len(columns), func(x, row int) (Element, bool) { return k.coefficient(row, first+x, length) })
		top, bottom := Shaped(S4, columns...), even
		for x := range columns {
			if _, ok := k.coefficient(1, first+x, length); ok {
				k.VADD(top[x], even[x], odd[x])
				k.VSUB(bottom[x], even[x], odd[x])
			} else {
				top[x] = even[x]
			}
		}
		for half, sums := range [][]Vec{top, bottom} {
			for x, column := range columns {
				k.VSQRSHRN(column.Half(half), sums[x], columnShift)
			}
		}
		end()
	}
}

func (k *fullIDCT) rows(length int) {
	for first := 0; first < 8; first += together {
		end := k.Scope()
		k.Comment("Rows %d to %d.", first, first+together-1)
		even, odd := k.sums(together, func(y, column int) (Element, bool) {
			return k.mid[column].At(int(outputAt[first+y])), column < columnsUpTo(length)
		})
		// Each row goes to a register that the one before has left free.
		rows := Shaped(H8, append([]Vec{k.Vec(H8)}, even[:together-1]...)...)
		for y, row := range rows {
			k.VADDHN(row.Half(0), even[y], odd[y])
			k.VSUBHN(row.Half(1), even[y], odd[y])
		}
		pairs := Shaped(B16, odd[:together/2]...)
		for _, y := range []int{0, 2, 1, 3} {
			k.VSQRSHRN(pairs[y/2].Half(y%2), rows[y], rowShift-16)
		}
		for _, pair := range pairs {
			k.VTBL(pair, []Vec{pair}, k.inOrder)
		}
		for _, pair := range pairs {
			k.VEOR(pair, pair, k.midGrey)
		}
		for y := range together {
			k.storeLine(pairs[y/2], y%2)
		}
		end()
	}
}
