// Package jpeg has the API of github.com/pixiv/go-libjpeg/jpeg, so that a
// program can move to tilecast by changing its import paths. New code does
// better with package codec, which can reuse pictures.
//
// Files decode on the SIMD decoder, at full size, a half, a quarter or an eighth,
// where the options ask for nothing else, and on libjpeg-turbo otherwise; the
// pixels are libjpeg-turbo's either way. Nil options mean the defaults. All
// functions are safe for concurrent use, and what they return is the caller's.
//
// Without libjpeg-turbo, the options that need it fail with [codec.ErrUnsupported].
package jpeg

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// The indexes of the components.
const (
	Y  = 0
	Cb = 1
	Cr = 2
)

// A DCTMethod is a way to compute the discrete cosine transform.
type DCTMethod int

// The methods, with libjpeg's numbers.
const (
	DCTISlow DCTMethod = iota // accurate, in integers; the only one that the SIMD decoder has
	DCTIFast                  // less accurate, in integers
	DCTFloat
)

func (m DCTMethod) check() error {
	if m < DCTISlow || m > DCTFloat {
		return fmt.Errorf("%w option: DCTMethod is %d", codec.ErrUnsupported, m)
	}
	return nil
}

// SupportRGBA reports whether [DecodeIntoRGBA] works, which it always does.
func SupportRGBA() bool { return true }

// SourceManagerMapLen returns how many readers are registered with C code. It
// is always 0, as C code here never calls back into Go.
func SourceManagerMapLen() int { return 0 }

// DestinationManagerMapLen is like [SourceManagerMapLen], for writers.
func DestinationManagerMapLen() int { return 0 }

// padded returns go-libjpeg's size for a plane: each side is rounded up to the
// largest usual MCU, and gets one more.
func padded(size image.Point) image.Point {
	const mcu = 16
	return size.Add(image.Pt(2*mcu-1, 2*mcu-1)).Div(mcu).Mul(mcu)
}

// NewYCbCrAligned is like [image.NewYCbCr], but pads each plane as go-libjpeg
// does, past the last whole MCU. [Encode] does not need that.
func NewYCbCrAligned(r image.Rectangle, subsampleRatio image.YCbCrSubsampleRatio) *image.YCbCr {
	img := &image.YCbCr{SubsampleRatio: subsampleRatio, Rect: r}
	luma := padded(r.Size())
	chroma := luma // also for 4:1:1 and 4:1:0, which go-libjpeg does not know
	if pixels.SamplingOf(subsampleRatio) != jfif.SamplingOther {
		chroma = padded(pixels.PlanesOf(img)[Cb].Size)
	}
	cb, cr := luma.X*luma.Y, luma.X*luma.Y+chroma.X*chroma.Y
	all := make([]byte, cr+chroma.X*chroma.Y)
	img.Y, img.Cb, img.Cr = all[:cb:cb], all[cb:cr:cr], all[cr:]
	img.YStride, img.CStride = luma.X, chroma.X
	return img
}

// NewGrayAligned is like [image.NewGray], but pads the plane as
// [NewYCbCrAligned] does.
func NewGrayAligned(r image.Rectangle) *image.Gray {
	size := padded(r.Size())
	return &image.Gray{Pix: make([]byte, size.X*size.Y), Stride: size.X, Rect: r}
}
