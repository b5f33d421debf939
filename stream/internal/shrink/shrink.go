// Package shrink makes pictures smaller by any ratio. Each new sample is the
// mean of the area that it covers, which neither blurs nor shimmers much.
package shrink

import (
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A Shrinker keeps its memory and its weights from picture to picture. The zero
// value is ready for use.
type Shrinker struct {
	luma, chroma filter

	ycbcr     image.YCbCr
	gray      image.Gray // in the memory of ycbcr
	rgba      image.RGBA
	converted image.RGBA // a source of a type that the filter cannot read
}

// Size returns the size of img, or 0,0 if it is nil, empty or too large to encode.
func Size(img image.Image) image.Point {
	if pixels.CheckImage(img) != nil {
		return image.Point{}
	}
	return img.Bounds().Size()
}

// Shrink returns img at a size whose sides are multiples of 4, with its own
// sampling. The result is valid until the next call. A picture that has no
// [Size], or whose slices do not hold its pixels, is returned as it is, for the
// encoder to say what is wrong with it.
func (s *Shrinker) Shrink(img image.Image, size image.Point) image.Image {
	if Size(img) == (image.Point{}) {
		return img
	}
	var src pixels.Source
	ratio := image.YCbCrSubsampleRatio420
	switch img := img.(type) {
	case *pixels.Source:
		src, ratio = *img, img.Ratio()
	case *image.YCbCr:
		src, ratio = pixels.YCbCr(img), img.SubsampleRatio
	case *codec.NV12:
		src = pixels.NV12(img.Y, img.YStride, img.CbCr, img.CStride, img.Width, img.Height)
	case *codec.YUYV:
		src, ratio = pixels.YUYV(img.Pix, img.Stride, img.Width, img.Height), image.YCbCrSubsampleRatio422
	case *image.Gray:
		src = pixels.OnePlane(pixels.LayoutGray, img.Pix, img.Stride, img.Rect)
	case *image.RGBA:
		src = pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect)
	case *image.NRGBA:
		src = pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect)
	default:
		return s.convertAndShrink(img, size)
	}
	if src.Check() != nil {
		return img
	}

	from, assembly := src.Planes(), asm.ActiveTier() != asm.Generic
	if straight, ok := img.(*image.NRGBA); ok && !straight.Opaque() {
		return s.convertAndShrink(img, size) // a mean needs the colours multiplied by their alpha
	}
	if src.Layout() == pixels.LayoutRGBA {
		pixels.ShapeRGBA(&s.rgba, size)
		to := pixels.PlaneOfRGBA(&s.rgba)
		s.luma.shrink(&to, &from[0], assembly)
		return &s.rgba
	}
	const widthUnit = 4 * gatherBytes // so that chroma rows have room too
	pixels.ShapeYCbCr(&s.ycbcr, size, image.Pt((size.X+widthUnit-1)&^(widthUnit-1), size.Y), ratio)
	to := pixels.PlanesOf(&s.ycbcr)
	s.luma.shrink(&to[0], &from[0], assembly)
	if src.Layout() == pixels.LayoutGray {
		s.gray = image.Gray{Pix: s.ycbcr.Y, Stride: s.ycbcr.YStride, Rect: s.ycbcr.Rect}
		return &s.gray
	}
	s.chroma.shrink(&to[1], &from[1], assembly)
	s.chroma.shrink(&to[2], &from[2], assembly)
	return &s.ycbcr
}

func (s *Shrinker) convertAndShrink(img image.Image, size image.Point) image.Image {
	pixels.ToRGBA(&s.converted, img)
	return s.Shrink(&s.converted, size)
}
