//go:build (amd64 || arm64) && !noasm && !purego

package recovery

import "github.com/tilecast/tilecast/asm"

var hasSIMD = asm.ActiveTier() != asm.Generic

func correlate(dst []int32, pattern, values []int16, step int) {
	if !hasSIMD {
		correlateGeneric(dst, pattern, values, step)
		return
	}
	shifts, length := roundUp(len(dst), shiftsAtOnce), roundUp(len(pattern), valuesAtOnce)
	_, _, _ = dst[shifts-1], pattern[length-1], values[(shifts-1)*step+length-1]
	correlateSIMD(&dst[0], shifts, &pattern[0], length, &values[0], step)
}

func sumBlocks(dst []int16, samples []byte, stride int) {
	const blocksAtOnce = 4
	done := 0
	if hasSIMD && len(dst) >= blocksAtOnce {
		done = len(dst) &^ (blocksAtOnce - 1)
		_ = samples[7*stride+8*done-1]
		sumBlocksSIMD(&dst[0], done, &samples[0], stride)
	}
	sumBlocksGeneric(dst[done:], samples[8*done:], stride)
}

func addScaled(dst, values []float32, factor float32) {
	done := 0
	if hasSIMD && len(values) >= floatsAtOnce {
		done = len(values) &^ (floatsAtOnce - 1)
		_ = dst[done-1]
		addScaledSIMD(&dst[0], &values[0], done, &factor)
	}
	addScaledGeneric(dst[done:], values[done:], factor)
}

//go:noescape
func correlateSIMD(dst *int32, shifts int, pattern *int16, length int, values *int16, step int)

//go:noescape
func sumBlocksSIMD(dst *int16, blocks int, samples *byte, stride int)

//go:noescape
func addScaledSIMD(dst, values *float32, length int, factor *float32)
