package codec

import (
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A detour holds a picture on its way from a backend that cannot write the
// target's layout, or cannot scale.
type detour struct {
	planes, shrunken, resampled image.YCbCr
	rgba                        image.RGBA
}

// writeFullSize sets dst to the planes of the frame h, reduced by scale.
func (d *detour) writeFullSize(dst *pixels.Target, src *image.YCbCr, h *jfif.Header, scale int) {
	if scale > 1 {
		ratio, _ := pixels.RatioOfFrame(h, scale)
		pixels.ShrinkYCbCr(&d.shrunken, src, scale, ratio)
		src = &d.shrunken
	}
	d.writePlanes(dst, src)
}

// writePlanes sets dst to a picture of its size.
func (d *detour) writePlanes(dst *pixels.Target, src *image.YCbCr) {
	switch {
	case dst.IsPlanar(src.SubsampleRatio):
		for i, from := range pixels.PlanesOf(src) {
			dst.Planes[i].CopyRect(&from, src.Rect)
		}
	case dst.Layout == pixels.LayoutYCbCr && pixels.SamplingOf(src.SubsampleRatio) == jfif.SamplingOther:
		d.write420(dst, pixels.YCbCr(src))
	default:
		dsp.Convert(dst, src)
	}
}

// writeRGBA sets dst to an opaque picture of its size.
func (d *detour) writeRGBA(dst *pixels.Target, src *image.RGBA) {
	if dst.Layout == pixels.LayoutYCbCr {
		d.write420(dst, pixels.OnePlane(pixels.LayoutRGBA, src.Pix, src.Stride, src.Rect))
	} else {
		dst.Repack(src)
	}
}

func (d *detour) write420(dst *pixels.Target, src pixels.Source) {
	planes := src.Planar(&d.resampled, jfif.Sampling420)
	dsp.Convert(dst, &planes)
}
