package stream

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

var packedLayouts = map[codec.PixelFormat]pixels.Layout{
	codec.FormatRGBA: pixels.LayoutRGBA, codec.FormatBGRA: pixels.LayoutBGRA,
	codec.FormatRGB: pixels.LayoutRGB, codec.FormatBGR: pixels.LayoutBGR, codec.FormatGray: pixels.LayoutGray,
}

// sourceOf checks img and describes its pixels where they lie. A type that the
// kernels cannot read is converted into converted's memory.
func sourceOf(img image.Image, converted *image.RGBA) (src pixels.Source, err error) {
	if err := pixels.CheckImage(img); err != nil {
		return src, err
	}
	switch img := img.(type) {
	case *codec.Packed:
		layout, ok := packedLayouts[img.Format]
		if !ok {
			return src, fmt.Errorf("stream: %w picture: its Format is %d", ErrUnsupported, img.Format)
		}
		src = pixels.OnePlane(layout, img.Pix, img.Stride, img.Rect)
	case *codec.NV12:
		src = pixels.NV12(img.Y, img.YStride, img.CbCr, img.CStride, img.Width, img.Height)
	case *codec.YUYV:
		src = pixels.YUYV(img.Pix, img.Stride, img.Width, img.Height)
	default:
		return pixels.SourceOf(img, converted)
	}
	return src, src.Check()
}
