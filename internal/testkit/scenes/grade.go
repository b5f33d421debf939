package scenes

import (
	"image"
	"math"
)

// InPlace reports whether a tile of got shows what want has there, but for one
// level that is added to all its luma. Clipped samples say nothing.
func InPlace(got, want *image.YCbCr, tile image.Rectangle) bool {
	const rounding = 1
	low, high := math.MinInt, math.MaxInt // the bounds on the level
	tile = tile.Intersect(want.Rect)
	for y := tile.Min.Y; y < tile.Max.Y; y++ {
		wanted := want.Y[want.YOffset(tile.Min.X, y):][:tile.Dx()]
		for x, g := range got.Y[got.YOffset(tile.Min.X, y):][:tile.Dx()] {
			w := wanted[x]
			if g > 0 && w < 255 {
				low = max(low, int(g)-int(w)-rounding)
			}
			if g < 255 && w > 0 {
				high = min(high, int(g)-int(w)+rounding)
			}
		}
	}
	return low <= high
}

// An Error adds up the differences in luma between pictures.
type Error struct{ squares, samples float64 }

// Add compares two pictures of one size.
func (e *Error) Add(got, want *image.YCbCr) {
	width, sum := want.Rect.Dx(), int64(0)
	for y := range want.Rect.Dy() {
		a, b := got.Y[y*got.YStride:][:width], want.Y[y*want.YStride:][:width]
		if string(a) == string(b) {
			continue
		}
		for x := range a {
			d := int64(a[x]) - int64(b[x])
			sum += d * d
		}
	}
	e.squares += float64(sum)
	e.samples += float64(width * want.Rect.Dy())
}

// PSNR returns the peak signal-to-noise ratio of all pictures together, in dB.
func (e *Error) PSNR() float64 { return 10 * math.Log10(255*255*e.samples/e.squares) }
