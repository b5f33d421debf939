package pixels

import (
	"image"
	"math/rand/v2"
	"testing"
)

func TestShrinkingGivesRoundedMeans(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	newPlane := func(size image.Point) Plane {
		stride := size.X + rng.IntN(3)
		return Plane{Pix: make([]byte, (size.Y-1)*stride+size.X), Stride: stride, Size: size, Step: 1}
	}
	for round := range 300 {
		scale := 2 << (round % 3)
		src := newPlane(image.Pt(1+rng.IntN(40), 1+rng.IntN(20)))
		for i := range src.Pix {
			src.Pix[i] = 255 - byte(rng.IntN(1+round%5*63)) // from white, the largest sums, to noise
		}
		dst := newPlane(image.Pt(ceilDiv(src.Size.X, scale), ceilDiv(src.Size.Y, scale)))
		dst.shrinkFrom(&src, scale)
		for y := range dst.Size.Y {
			for i, got := range dst.Row(y) {
				cell := image.Rect(i*scale, y*scale, (i+1)*scale, (y+1)*scale).Intersect(image.Rectangle{Max: src.Size})
				sum, count := 0, cell.Dx()*cell.Dy()
				for n := range count {
					sum += int(src.Row(cell.Min.Y + n/cell.Dx())[cell.Min.X+n%cell.Dx()])
				}
				if want := (sum + count/2) / count; int(got) != want {
					t.Fatalf("%v by %d: byte %d of row %d is %d, want %d", src.Size, scale, i, y, got, want)
				}
			}
		}
	}
}
