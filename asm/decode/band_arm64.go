//go:build !noasm && !purego

package decode

import "github.com/tilecast/tilecast/asm"

var bandKernels = [...]struct{ read, refine bandKernel }{asm.NEON: {readBandNEON, refineBandNEON}}

func readBandNEON(b *band, data *byte, s *strip, blocks []int32) (good int)
func refineBandNEON(b *band, data *byte, s *strip, blocks []int32) (good int)
