package encode

// The row kernels may overwrite dst's spare capacity.

// blendGeneric sets dst to the means of two rows, whose samples are step bytes
// apart: 1, 2 or 4.
func blendGeneric(dst, a, b []byte, step int) {
	if step == 1 && &a[0] == &b[0] {
		copy(dst, a)
		return
	}
	for x := range dst {
		dst[x] = byte((uint(a[x*step]) + uint(b[x*step]) + 1) / 2)
	}
}

// halveGeneric sets dst to the means of two samples from each of two rows.
func halveGeneric(dst, a, b []byte) {
	for x := range dst {
		dst[x] = meanOfFour(a, b, tap{uint32(2 * x), uint32(2*x + 1)}, x)
	}
}

// A tap is where a row has the samples for the first and the last pixel that a
// new sample covers.
type tap struct{ first, last uint32 }

// gather sets dst from the given index on, for any relation between two samplings.
func gather(dst, a, b []byte, taps []tap, from int) {
	taps = taps[:len(dst)]
	a = a[:len(b)] // a is the upper row, and so has more behind it
	for x := from; x < len(dst); x++ {
		dst[x] = meanOfFour(a, b, taps[x], x)
	}
}

// meanOfFour returns sample x of a row. Ties go down and up in turn.
func meanOfFour(a, b []byte, t tap, x int) byte {
	return byte((int(a[t.first]) + int(a[t.last]) + int(b[t.first]) + int(b[t.last]) + 1 + x&1) >> 2)
}
