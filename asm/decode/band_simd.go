//go:build (amd64 || arm64) && !noasm && !purego

package decode

import "github.com/tilecast/tilecast/asm"

// A bandKernel reads from 1 to maxBandBlocks blocks. It checks its position once
// for each, and the bitstream's slack takes what a faulty one reads beyond that.
type bandKernel func(b *band, data *byte, s *strip, blocks []int32) (good int)

func (k kernels) readBand(b *band, data []byte, s *strip, blocks []int32) (good int) {
	if k.Tier == asm.Generic {
		return readBandGeneric(b, data, s, blocks)
	}
	return bandKernels[k.Tier].read(b, &data[0], s, blocks)
}

func (k kernels) refineBand(b *band, data []byte, s *strip, blocks []int32) (good int) {
	if k.Tier == asm.Generic {
		return refineBandGeneric(b, data, s, blocks)
	}
	return bandKernels[k.Tier].refine(b, &data[0], s, blocks)
}
