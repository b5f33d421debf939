package pixels

import "image"

// A Turn is one of the eight rotations and flips. It transposes first, and then
// flips the result.
type Turn struct{ Transpose, FlipX, FlipY bool }

// Upright returns the Turn that sets upright a picture with an EXIF orientation
// (CIPA DC-008, 4.6.4). For a value outside 1 to 8 that does nothing.
func Upright(orientation int) Turn {
	if orientation < 1 || orientation > 8 {
		return Turn{}
	}
	quarter := (orientation - 1) % 4
	return Turn{Transpose: orientation > 4, FlipX: quarter == 1 || quarter == 2, FlipY: quarter >= 2}
}

// Then returns the Turn that does t and then u.
func (t Turn) Then(u Turn) Turn {
	if u.Transpose {
		t = Turn{!t.Transpose, t.FlipY, t.FlipX}
	}
	return Turn{t.Transpose, t.FlipX != u.FlipX, t.FlipY != u.FlipY}
}

// Size returns what a size becomes, or what it was.
func (t Turn) Size(size image.Point) image.Point {
	if t.Transpose {
		return image.Pt(size.Y, size.X)
	}
	return size
}

// Before returns where a rectangle of the turned picture lies in the picture as
// it was, which has the given size.
func (t Turn) Before(r image.Rectangle, size image.Point) image.Rectangle {
	size = t.Size(size)
	if t.FlipX {
		r.Min.X, r.Max.X = size.X-r.Max.X, size.X-r.Min.X
	}
	if t.FlipY {
		r.Min.Y, r.Max.Y = size.Y-r.Max.Y, size.Y-r.Min.Y
	}
	return image.Rectangle{t.Size(r.Min), t.Size(r.Max)}
}
