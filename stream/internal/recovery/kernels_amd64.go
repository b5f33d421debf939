//go:build !noasm && !purego

package recovery

import "github.com/tilecast/tilecast/asm"

var hasSIMD = asm.ActiveTier() >= asm.AVX2

func correlateSIMD(dst *int32, shifts int, pattern *int16, length int, values *int16, step int) {
	correlateAVX2(dst, shifts, pattern, length, values, step)
}

func sumBlocksSIMD(dst *int16, blocks int, samples *byte, stride int) {
	sumBlocksAVX2(dst, blocks, samples, stride)
}

func addScaledSIMD(dst, values *float32, length int, factor *float32) {
	addScaledAVX2(dst, values, length, factor)
}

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

//go:noescape
func addScaledAVX2(dst, values *float32, length int, factor *float32)

//go:noescape
func correlateAVX2(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)

//go:noescape
func sumBlocksAVX2(dst *int16, blocks int, samples *byte, stride int)
