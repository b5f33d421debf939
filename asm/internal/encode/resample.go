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
		dst[x] = meanOfFour(a, b, 2*x, 2*x+1, x)
	}
}

// meanOfFour returns sample x of a row. Ties go down and up in turn.
func meanOfFour(a, b []byte, left, right, x int) byte {
	return byte((int(a[left]) + int(a[right]) + int(b[left]) + int(b[right]) + 1 + x&1) >> 2)
}
