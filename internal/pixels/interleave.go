package pixels

import "image"

// Interleave gives frame the lines of two fields of one shape, in turn.
func Interleave(frame, top, bottom *image.YCbCr) {
	size := image.Pt(top.Rect.Dx(), 2*top.Rect.Dy())
	ShapeYCbCr(frame, size, size, top.SubsampleRatio)
	from := [2][3]Plane{PlanesOf(top), PlanesOf(bottom)}
	for i, to := range PlanesOf(frame) {
		for y := range to.Size.Y {
			copy(to.Row(y), from[y%2][i].Row(y/2))
		}
	}
}
