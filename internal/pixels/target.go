package pixels

import (
	"image"
	"image/color"
)

// A Target describes memory for a decoder to write a picture to. Its planes
// hold all their samples, and no byte between their rows may be written.
type Target struct {
	Layout Layout
	// Planes after the first belong to [LayoutYCbCr] only. With a Step of 2, Cb
	// and Cr alternate in one plane.
	Planes [3]Plane
}

// PackedTarget describes grey or packed pixels. pix starts at the top left.
func PackedTarget(layout Layout, pix []byte, stride int, size image.Point) Target {
	return Target{layout, OnePlane(layout, pix, stride, image.Rectangle{Max: size}).planes}
}

// Size returns the picture's size in pixels.
func (t *Target) Size() image.Point { return t.Planes[0].Size }

// IsPlanar reports whether t is three planes of their own, in the given ratio.
func (t *Target) IsPlanar(ratio image.YCbCrSubsampleRatio) bool {
	return t.Layout == LayoutYCbCr && t.Planes[1].Step == 1 && t.Planes[1].Shift == ChromaShift(ratio)
}

// Repack sets a grey or packed target to the opaque picture src, of the same size.
func (t *Target) Repack(src *image.RGBA) {
	from, to := PlaneOfRGBA(src), &t.Planes[0]
	red, blue := t.Layout.RedAndBlue()
	for y := range to.Size.Y {
		in, out := from.Row(y), to.Row(y)
		for ; len(in) >= 4; in, out = in[4:], out[to.Step:] {
			if t.Layout == LayoutGray {
				out[0], _, _ = color.RGBToYCbCr(in[0], in[1], in[2])
				continue
			}
			out[to.Step-1] = 0xFF // alpha, if there is any
			out[red], out[1], out[blue] = in[0], in[1], in[2]
		}
	}
}

// Reduced returns size with each side divided by scale, rounding up.
func Reduced(size image.Point, scale int) image.Point {
	return image.Pt(ceilDiv(size.X, scale), ceilDiv(size.Y, scale))
}
