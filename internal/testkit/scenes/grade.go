package scenes

import (
	"image"
	"math"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// MostLevels is how much too light, dark or tinted a right tile may be.
const MostLevels = 16

// IsRight reports whether a tile of got shows what want has there, but for one
// level in each plane, up to MostLevels, that is added to all its samples.
func IsRight(got, want *image.YCbCr, tile image.Rectangle) bool {
	const rounding = 1
	tile = tile.Intersect(want.Rect)
	wantPlanes := pixels.PlanesOf(want)
	for c, plane := range pixels.PlanesOf(got) {
		low, high := -MostLevels, MostLevels // the bounds on the level
		left, right := tile.Min.X>>plane.Shift.X, tile.Max.X>>plane.Shift.X
		for y := tile.Min.Y >> plane.Shift.Y; y < tile.Max.Y>>plane.Shift.Y; y++ {
			wanted := wantPlanes[c].Row(y)[left:right]
			for x, g := range plane.Row(y)[left:right] {
				// A clipped sample bounds the level on one side only.
				w := wanted[x]
				if g > 0 && w < 255 {
					low = max(low, int(g)-int(w)-rounding)
				}
				if g < 255 && w > 0 {
					high = min(high, int(g)-int(w)+rounding)
				}
			}
		}
		if low > high {
			return false
		}
	}
	return true
}

// A Picture is a *stream.Picture.
type Picture interface {
	FreshShare() float64
	AppendEstimated([]image.Rectangle) []image.Rectangle
}

// Grades adds up, in pictures' worth, the tiles that are right and those that are wrong.
type Grades struct{ right, wrong, worst, pictures float64 }

// Add grades a picture, whose pixels are got, against the frame that was sent.
// It takes the fresh tiles on trust.
func (g *Grades) Add(p Picture, got, want *image.YCbCr, grid jfif.Grid) {
	g.right, g.pictures = g.right+p.FreshShare(), g.pictures+1
	share, wrongBefore := 1/float64(grid.MCUs()), g.wrong
	for _, r := range p.AppendEstimated(nil) {
		for y := r.Min.Y; y < r.Max.Y; y += grid.MCUHeight {
			for x := r.Min.X; x < r.Max.X; x += grid.MCUWidth {
				if IsRight(got, want, image.Rect(x, y, x+grid.MCUWidth, y+grid.MCUHeight)) {
					g.right += share
				} else {
					g.wrong += share
				}
			}
		}
	}
	g.worst = max(g.worst, g.wrong-wrongBefore)
}

// AddMissing counts a frame that gave no picture.
func (g *Grades) AddMissing() { g.pictures++ }

// Right returns the share of all tiles that are fresh, or estimated and right.
func (g *Grades) Right() float64 { return g.right / g.pictures }

// Wrong returns the share that are estimated and out of place, or at the wrong level.
func (g *Grades) Wrong() float64 { return g.wrong / g.pictures }

// Worst returns the largest share of wrong tiles in one picture.
func (g *Grades) Worst() float64 { return g.worst }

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
