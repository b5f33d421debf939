package scene

import (
	"bytes"
	_ "embed"
	"image"
	"image/png"
	"math"

	"github.com/tilecast/tilecast/internal/pixels"
)

//go:embed page.png
var pageFile []byte // grey, Width wide, and set in DejaVu Sans

func decodePage() (*image.Gray, error) {
	img, err := png.Decode(bytes.NewReader(pageFile))
	page, _ := img.(*image.Gray)
	return page, err
}

// drawPage scrolls round and round the page, with time to read in between.
func (s *Scene) drawPage(t float64) {
	const rest, move, distance = 5, 0.8, 230 // seconds, and pixels
	turns, part := math.Modf(t / (rest + move))
	moving := max(part*(rest+move)-rest, 0)
	scrolled := int(distance * (turns + swing(moving, 2*move)))
	luma := pixels.PlanesOf(s.frame)[0]
	for y := range Height {
		copy(luma.Row(y), s.page.Pix[(scrolled+y)%s.page.Rect.Dy()*s.page.Stride:])
	}
	pixels.Fill(s.frame.Cb, pixels.MidGrey)
	pixels.Fill(s.frame.Cr, pixels.MidGrey)

	left, top := int(Width*(0.15+0.7*swing(t, 8))), int(Height*(0.15+0.7*swing(t+3, 13)))
	for y, row := range pointer {
		for x, mark := range []byte(row) {
			switch mark {
			case '#':
				luma.Row(top + y)[left+x] = 0
			case '.':
				luma.Row(top + y)[left+x] = 255
			}
		}
	}
}

var pointer = []string{
	".",
	"..",
	".#.",
	".##.",
	".###.",
	".####.",
	".#####.",
	".######.",
	".#######.",
	".########.",
	".#########.",
	".##########.",
	".######......",
	".###.##.",
	".##. .##.",
	".#.  .##.",
	"..    .##.",
	"      .##.",
	"       ..",
}
