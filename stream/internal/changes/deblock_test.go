package changes

import (
	"bytes"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

func TestDeblockingInStepsEqualsDeblockingAtOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var inSteps deblocker
	for round := range 40 {
		sampling, ratio := jfif.Sampling420, image.YCbCrSubsampleRatio420
		if round%2 == 1 {
			sampling, ratio = jfif.Sampling422, image.YCbCrSubsampleRatio422
		}
		h := jfif.NewHeader(16+16*random.IntN(12), 16+16*random.IntN(4), sampling, nil, nil)
		grid, canvas := h.Grid(), image.NewYCbCr(image.Rect(0, 0, h.Width, h.Height), ratio)
		inSteps.reset(grid, 1)
		for range 12 {
			for range 1 + random.IntN(6) {
				tile := random.IntN(grid.MCUs())
				for _, plane := range pixels.PlanesOf(canvas) {
					plane.FillRect(grid.Bounds(tile), byte(random.IntN(24)))
				}
				inSteps.note(tile, uint8(15*random.IntN(3)))
			}
			var atOnce deblocker
			atOnce.reset(grid, 1)
			for tile, strength := range inSteps.strengths {
				atOnce.note(tile, strength)
			}
			got, want := inSteps.update(canvas), atOnce.update(canvas)
			if !bytes.Equal(got.Y, want.Y) || !bytes.Equal(got.Cb, want.Cb) || !bytes.Equal(got.Cr, want.Cr) {
				t.Fatalf("%dx%d in %v: the pictures differ", h.Width, h.Height, sampling)
			}
		}
	}
}
