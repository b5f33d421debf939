//go:build !noasm && !purego

package recovery

import "github.com/tilecast/tilecast/asm"

var hasSIMD = asm.ActiveTier() == asm.NEON

func correlateSIMD(dst *int32, shifts int, pattern *int16, length int, values *int16, step int) {
	correlateNEON(dst, shifts, pattern, length, values, step)
}

func sumBlocksSIMD(dst *int16, blocks int, samples *byte, stride int) {
	sumBlocksNEON(dst, blocks, samples, stride)
}

func addScaledSIMD(dst, values *float32, length int, factor *float32) {
	addScaledNEON(dst, values, length, factor)
}

func multiply(dst, a, b []float32) float32 {
	return multiplyGeneric(dst, a, b, [floatsAtOnce]float32{})
}

func rescale(values []float32, factor, least float32) { rescaleGeneric(values, factor, least) }

//go:noescape
func addScaledNEON(dst, values *float32, length int, factor *float32)

//go:noescape
func correlateNEON(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)

//go:noescape
func sumBlocksNEON(dst *int16, blocks int, samples *byte, stride int)
