//go:build !noasm && !purego

package decode

import "github.com/tilecast/tilecast/asm"

var bandKernels = [...]struct{ read, refine bandKernel }{
	asm.AVX2:   {readBandAVX2, refineBandAVX2},
	asm.AVX512: {readBandAVX2, refineBandAVX512},
}

func readBandAVX2(b *band, data *byte, s *strip, blocks []int32) (good int)
func refineBandAVX2(b *band, data *byte, s *strip, blocks []int32) (good int)
func refineBandAVX512(b *band, data *byte, s *strip, blocks []int32) (good int)
