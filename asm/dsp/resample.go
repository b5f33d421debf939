package dsp

// meanGeneric sets dst to the mean of the lines a and b, rounding ties up. With
// halve it takes two samples of each line, or one at the end of an odd length.
// It is the twin of the assembly kernels.
func meanGeneric(dst, a, b []byte, halve bool) {
	b = b[:len(a)]
	if !halve {
		for x := range dst[:len(a)] {
			dst[x] = byte((int(a[x]) + int(b[x]) + 1) >> 1)
		}
		return
	}
	for x := range dst {
		left, right := 2*x, min(2*x+1, len(a)-1)
		dst[x] = byte((int(a[left]) + int(a[right]) + int(b[left]) + int(b[right]) + 2) >> 2)
	}
}

// interleaveGeneric writes the samples of cb and cr in turn. It is the twin of
// the assembly kernel.
func interleaveGeneric(dst, cb, cr []byte) {
	for x := range cb {
		dst[2*x], dst[2*x+1] = cb[x], cr[x]
	}
}
