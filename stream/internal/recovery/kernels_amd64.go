//go:build !noasm && !purego

package recovery

func multiply(dst, a, b []float32) float32 {
	var sums [floatsAtOnce]float32
	done := 0
	if hasSIMD && len(dst) >= floatsAtOnce {
		done = len(dst) &^ (floatsAtOnce - 1)
		_, _ = a[done-1], b[done-1]
		multiplyAVX2(&dst[0], &a[0], &b[0], done, &sums)
	}
	return multiplyGeneric(dst[done:], a[done:], b[done:], sums)
}

func rescale(values []float32, factor, least float32) {
	done := 0
	if hasSIMD && len(values) >= floatsAtOnce {
		done = len(values) &^ (floatsAtOnce - 1)
		rescaleAVX2(&values[0], done, &factor, &least)
	}
	rescaleGeneric(values[done:], factor, least)
}

//go:noescape
func multiplyAVX2(dst, a, b *float32, length int, sums *[floatsAtOnce]float32)

//go:noescape
func rescaleAVX2(values *float32, length int, factor, least *float32)
