package baseline

import (
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/direct"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

func init() {
	direct.DecodeSIMD = func(d direct.SIMDDecoder, dst pixels.Target, h *jfif.Header, scan []byte) error {
		return d.(*Decoder).decodeInto(&dst, h, scan)
	}
	direct.Convert = func(dst pixels.Target, src image.YCbCr) {
		convertWith(chooseKernels(asm.ActiveTier()), &dst, &src, false)
	}
}
