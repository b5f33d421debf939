package stream

import (
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

// An expander brings video-range pictures to JPEG's full range, once for all
// the steps that a frame may take.
type expander struct {
	memory  []byte
	picture pixels.Source
}

// expand returns img in the full range, in memory that the next call reuses.
// A picture that is not YCbCr, or that the encoder will refuse, stays as it is.
func (e *expander) expand(img image.Image) image.Image {
	switch img.(type) {
	case *image.YCbCr, *codec.NV12, *codec.YUYV:
		if src, err := sourceOf(img, nil); err == nil {
			e.picture = dsp.ToFullRange.Copy(&e.memory, &src)
			return &e.picture
		}
	}
	return img
}
