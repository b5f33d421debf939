//go:build (amd64 || arm64) && !noasm && !purego

package encode

func blendVectors(dst, a, b []byte, step int) {
	n := wholeVectors(dst, a, b, step)
	if n > 0 {
		blendKernels[step](&dst[0], &a[0], &b[0], n)
	}
	if n < len(dst) {
		blendGeneric(dst[n:], a[n*step:], b[n*step:], step)
	}
}

func halveVectors(dst, a, b []byte) {
	n := wholeVectors(dst, a, b, 2)
	if n > 0 {
		halveKernel(&dst[0], &a[0], &b[0], n)
	}
	if n < len(dst) {
		halveGeneric(dst[n:], a[2*n:], b[2*n:])
	}
}

// wholeVectors returns how many samples a row kernel may make. It makes too
// many where dst's capacity and the rows' lengths allow that.
func wholeVectors(dst, a, b []byte, step int) int {
	return min(len(dst)+vectorBytes-1, cap(dst), min(len(a), len(b))>>(step/2)) &^ (vectorBytes - 1)
}
