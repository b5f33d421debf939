package codec

import (
	"image"

	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A source is the picture being encoded, in the forms that the backends take.
// It keeps the memory for conversions from frame to frame.
type source struct {
	direct pixels.Source

	rgba   image.RGBA
	planes image.YCbCr
}

// set checks img, and converts it if libjpeg-turbo cannot read it as it is.
func (s *source) set(img image.Image) error {
	if err := intake.CheckImage(img); err != nil {
		return err
	}
	switch img := img.(type) {
	case *image.YCbCr:
		s.direct = pixels.YCbCr(img)
	case *image.RGBA:
		s.direct = pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect)
	case *image.NRGBA:
		s.direct = pixels.OnePlane(pixels.LayoutNRGBA, img.Pix, img.Stride, img.Rect)
	case *image.Gray:
		s.direct = pixels.OnePlane(pixels.LayoutGray, img.Pix, img.Stride, img.Rect)
	case *NV12:
		s.direct = pixels.NV12(img.Y, img.YStride, img.CbCr, img.CStride, img.Width, img.Height)
	case *YUYV:
		s.direct = pixels.YUYV(img.Pix, img.Stride, img.Width, img.Height)
	default:
		pixels.ToRGBA(&s.rgba, img)
		return s.set(&s.rgba)
	}
	return s.direct.Check()
}

// forget lets go of the caller's picture.
func (s *source) forget() { s.direct = pixels.Source{} }
