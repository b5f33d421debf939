//go:build !noasm && !purego

package recovery

import "github.com/tilecast/tilecast/asm"

var hasAVX2 = asm.ActiveTier() >= asm.AVX2

func correlate(dst []int32, pattern, values []int16, step int) {
	if !hasAVX2 {
		correlateGeneric(dst, pattern, values, step)
		return
	}
	shifts, length := roundUp(len(dst), shiftsAtOnce), roundUp(len(pattern), valuesAtOnce)
	_, _, _ = dst[shifts-1], pattern[length-1], values[(shifts-1)*step+length-1]
	correlateAVX2(&dst[0], shifts, &pattern[0], length, &values[0], step)
}

func sumBlocks(dst []int16, samples []byte, stride int) {
	const blocksAtOnce = 4
	done := 0
	if hasAVX2 && len(dst) >= blocksAtOnce {
		done = len(dst) &^ (blocksAtOnce - 1)
		_ = samples[7*stride+8*done-1]
		sumBlocksAVX2(&dst[0], done, &samples[0], stride)
	}
	sumBlocksGeneric(dst[done:], samples[8*done:], stride)
}

func addScaled(dst, values []float32, factor float32) {
	done := 0
	if hasAVX2 && len(values) >= floatsAtOnce {
		done = len(values) &^ (floatsAtOnce - 1)
		_ = dst[done-1]
		addScaledAVX2(&dst[0], &values[0], done, &factor)
	}
	addScaledGeneric(dst[done:], values[done:], factor)
}

func multiply(dst, a, b []float32) float32 {
	var sums [floatsAtOnce]float32
	done := 0
	if hasAVX2 && len(dst) >= floatsAtOnce {
		done = len(dst) &^ (floatsAtOnce - 1)
		_, _ = a[done-1], b[done-1]
		multiplyAVX2(&dst[0], &a[0], &b[0], done, &sums)
	}
	return multiplyGeneric(dst[done:], a[done:], b[done:], sums)
}

func rescale(values []float32, factor, least float32) {
	done := 0
	if hasAVX2 && len(values) >= floatsAtOnce {
		done = len(values) &^ (floatsAtOnce - 1)
		rescaleAVX2(&values[0], done, &factor, &least)
	}
	rescaleGeneric(values[done:], factor, least)
}

//go:noescape
func multiplyAVX2(dst, a, b *float32, length int, sums *[floatsAtOnce]float32)

//go:noescape
func rescaleAVX2(values *float32, length int, factor, least *float32)

//go:noescape
func addScaledAVX2(dst, values *float32, length int, factor *float32)

//go:noescape
func correlateAVX2(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)

//go:noescape
func sumBlocksAVX2(dst *int16, blocks int, samples *byte, stride int)
