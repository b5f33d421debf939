package pixels

import (
	"image"
	"image/color"

	"github.com/tilecast/tilecast/jfif"
)

// Planar returns a checked source as planes of the given sampling, with its
// corner at 0,0. For grey, only Y is set. The planes are the source's own if it
// has such planes, and else are converted into buffer's memory.
func (s *Source) Planar(buffer *image.YCbCr, sampling jfif.Sampling) image.YCbCr {
	ratio, size, p := RatioOf(sampling), s.rect.Size(), &s.planes
	if p[0].Step == 1 && (sampling == jfif.SamplingGray || s.hasChromaPlanes(ratio)) {
		return image.YCbCr{Y: p[0].Pix, Cb: p[1].Pix, Cr: p[2].Pix, YStride: p[0].Stride, CStride: p[1].Stride,
			SubsampleRatio: ratio, Rect: image.Rectangle{Max: size}}
	}
	ShapeYCbCr(buffer, size, size, ratio)
	s.resample(buffer)
	return *buffer
}

// hasChromaPlanes reports whether Cb and Cr are planes of their own with the
// given ratio, whose first sample begins at the picture's corner.
func (s *Source) hasChromaPlanes(ratio image.YCbCrSubsampleRatio) bool {
	cb := &s.planes[1]
	return s.layout == LayoutYCbCr && s.ratio == ratio && cb.Step == 1 && LinesUp(s.rect.Min, cb.Shift)
}

// LinesUp reports whether the chroma samples of a picture with this top left
// corner cover their pixels as they would from 0,0.
func LinesUp(corner, shift image.Point) bool {
	along := func(origin, shift int) bool { return shift == 0 || origin >= 0 && origin%(1<<shift) == 0 }
	return along(corner.X, shift.X) && along(corner.Y, shift.Y)
}

// resample fills dst, each chroma sample with the mean of the pixels it covers.
func (s *Source) resample(dst *image.YCbCr) {
	size, shift := dst.Rect.Max, ChromaShift(dst.SubsampleRatio)
	width, height := 1<<shift.X, 1<<shift.Y
	for top := 0; top < size.Y; top += height {
		for left := 0; left < size.X; left += width {
			var cb, cr, count int
			for y := top; y < min(top+height, size.Y); y++ {
				for x := left; x < min(left+width, size.X); x++ {
					c := s.at(x, y)
					dst.Y[y*dst.YStride+x] = c.Y
					cb, cr, count = cb+int(c.Cb), cr+int(c.Cr), count+1
				}
			}
			i := dst.COffset(left, top)
			dst.Cb[i], dst.Cr[i] = byte((cb+count/2)/count), byte((cr+count/2)/count)
		}
	}
}

// at returns the colour of a pixel, counted from the picture's corner. What is
// transparent comes out as if over black.
func (s *Source) at(x, y int) (c color.YCbCr) {
	pixel := s.planes[0].From(x, y)
	switch s.layout {
	case LayoutYCbCr:
		cb, cr := &s.planes[1], &s.planes[2]
		x, y = SampleIndex(s.rect.Min.X, x, cb.Shift.X), SampleIndex(s.rect.Min.Y, y, cb.Shift.Y)
		c.Y, c.Cb, c.Cr = pixel[0], cb.From(x, y)[0], cr.From(x, y)[0]
	case LayoutGray:
		c.Y, c.Cb, c.Cr = pixel[0], MidGrey, MidGrey
	case LayoutNRGBA:
		r, g, b, _ := color.NRGBA{R: pixel[0], G: pixel[1], B: pixel[2], A: pixel[3]}.RGBA()
		c.Y, c.Cb, c.Cr = color.RGBToYCbCr(uint8(r>>8), uint8(g>>8), uint8(b>>8))
	default:
		red, blue := s.layout.RedAndBlue()
		c.Y, c.Cb, c.Cr = color.RGBToYCbCr(pixel[red], pixel[1], pixel[blue])
	}
	return c
}
