//go:build !(amd64 || arm64) || noasm || purego

package recovery

func correlate(dst []int32, pattern, values []int16, step int) {
	correlateGeneric(dst, pattern, values, step)
}

func sumBlocks(dst []int16, samples []byte, stride int) { sumBlocksGeneric(dst, samples, stride) }

func addScaled(dst, values []float32, factor float32) { addScaledGeneric(dst, values, factor) }

func multiply(dst, a, b []float32) float32 {
	return multiplyGeneric(dst, a, b, [floatsAtOnce]float32{})
}

func rescale(values []float32, factor, least float32) { rescaleGeneric(values, factor, least) }
