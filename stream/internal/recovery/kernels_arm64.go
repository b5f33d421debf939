//go:build !noasm && !purego

package recovery

func multiply(dst, a, b []float32) float32 {
	return multiplyGeneric(dst, a, b, [floatsAtOnce]float32{})
}

func rescale(values []float32, factor, least float32) { rescaleGeneric(values, factor, least) }
