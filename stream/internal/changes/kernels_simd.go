//go:build (amd64 || arm64) && !noasm && !purego

package changes

import "github.com/tilecast/tilecast/asm"

func kernelsOf(tier asm.Tier) kernels {
	if tier == asm.Generic {
		return genericKernels
	}
	return kernels{updateSIMD, trySIMD, quantizeSIMD}
}

//go:noescape
func updateSIMD(source, held, next []int16, z *quantizer) (change, heldError uint64)

//go:noescape
func trySIMD(source []int16, z *quantizer) (newError, cost uint64)

//go:noescape
func quantizeSIMD(dst *quantizedTile, held, source []int16, z *quantizer)
