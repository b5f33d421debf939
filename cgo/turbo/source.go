package turbo

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// MaxSide is the longest side that libjpeg handles: 65500 (JPEG_MAX_DIMENSION).
const MaxSide = pixels.MaxSide

// A Source describes pixels for an [Encoder] to read where they lie. It refers
// to the caller's memory. YCbCr samples are full-range BT.601, as in JFIF.
type Source pixels.Source

func (s *Source) pixels() *pixels.Source { return (*pixels.Source)(s) }

// YCbCr describes img, which may be a sub-image at any position.
func YCbCr(img *image.YCbCr) Source { return Source(pixels.YCbCr(img)) }

// Gray describes img.
func Gray(img *image.Gray) Source {
	return Source(pixels.OnePlane(pixels.LayoutGray, img.Pix, img.Stride, img.Rect))
}

// RGBA describes img. What is transparent comes out as if over black.
func RGBA(img *image.RGBA) Source {
	return Source(pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect))
}

// NRGBA describes img. What is transparent comes out as if over black.
func NRGBA(img *image.NRGBA) Source {
	return Source(pixels.OnePlane(pixels.LayoutNRGBA, img.Pix, img.Stride, img.Rect))
}

// RGB describes a picture with the bytes red, green, blue for every pixel.
func RGB(pix []byte, stride, width, height int) Source {
	return Source(pixels.OnePlane(pixels.LayoutRGB, pix, stride, image.Rectangle{Max: image.Pt(width, height)}))
}

// NV12 describes a 4:2:0 picture whose Cb and Cr samples alternate in one plane.
func NV12(y []byte, yStride int, cbcr []byte, cStride, width, height int) Source {
	return Source(pixels.NV12(y, yStride, cbcr, cStride, width, height))
}

// YUYV describes a 4:2:2 picture with the bytes Y, Cb, Y, Cr for every two pixels.
func YUYV(pix []byte, stride, width, height int) Source {
	return Source(pixels.YUYV(pix, stride, width, height))
}

// Sampling returns the sampling that s is encoded with unless another is asked
// for: its own where [jfif.Sampling] names it, and 4:2:0 otherwise.
func (s *Source) Sampling() jfif.Sampling { return s.pixels().Sampling() }

// CheckBounds returns an error if a picture with these bounds is empty or too
// large to encode.
func CheckBounds(r image.Rectangle) error { return pixels.CheckBounds(r) }

// Check does what [CheckBounds] does, and also returns an error if the slices
// do not hold all the pixels.
func (s *Source) Check() error { return s.pixels().Check() }
