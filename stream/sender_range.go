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
	if pixels.CheckImage(img) != nil {
		return img
	}
	var src pixels.Source
	switch img := img.(type) {
	case *image.YCbCr:
		src = pixels.YCbCr(img)
	case *codec.NV12:
		src = pixels.NV12(img.Y, img.YStride, img.CbCr, img.CStride, img.Width, img.Height)
	case *codec.YUYV:
		src = pixels.YUYV(img.Pix, img.Stride, img.Width, img.Height)
	default:
		return img
	}
	if src.Check() != nil {
		return img
	}
	e.picture = dsp.ToFullRange.Copy(&e.memory, &src)
	return &e.picture
}
