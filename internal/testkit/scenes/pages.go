package scenes

import (
	"image"
	"math/rand/v2"

	"github.com/tilecast/tilecast/internal/pixels"
)

// Pages returns scrolling pages of text. Their blank parts take almost no bytes,
// so the size of a gap says little about how many tiles it hides.
func Pages(size image.Point) []Scene {
	// Scrolling by whole tiles for a while makes the wrong place match best.
	inBursts := []int{5, 16, 0, 27}
	return []Scene{
		page{left: 10, right: 90, shortLines: 1, paper: 255, ink: 20, toolbar: true, speeds: inBursts}.scene("scrolling text", size),
		page{left: 32, right: 68, shortLines: 2, paper: 255, ink: 20, toolbar: true, speeds: inBursts}.scene("text between wide margins", size),
		page{left: 1, right: 60, shortLines: 5, paper: 255, ink: 0, speeds: []int{3}}.scene("short lines", size),
		page{left: 5, right: 45, shortLines: 5, paper: 30, ink: 210, speeds: []int{0, 21}}.scene("short lines on a dark page", size),
	}
}

// A page is paragraphs of made-up letters.
type page struct {
	left, right int // the margins, in percent of the width
	shortLines  int // how many in six end early
	paper, ink  byte
	toolbar     bool  // it stays while the text scrolls
	speeds      []int // in pixels a frame; each lasts four frames
}

func (p page) scene(name string, size image.Point) Scene {
	sheet := p.draw(image.Pt(size.X, 3*size.Y))
	return Scene{name, func(n int) *image.YCbCr {
		scrolled := 0
		for i := range n {
			scrolled += p.speeds[i/4%len(p.speeds)]
		}
		img := blank(size, 0)
		from, to := pixels.PlanesOf(sheet)[0], pixels.PlanesOf(img)[0]
		for y := range size.Y {
			copy(to.Row(y), from.Row((scrolled+y)%from.Size.Y))
		}
		if p.toolbar {
			to.FillRect(image.Rect(0, 0, size.X, size.Y/12), 200)
		}
		return img
	}}
}

func blank(size image.Point, luma byte) *image.YCbCr {
	img := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
	pixels.Fill(img.Y, luma)
	pixels.Fill(img.Cb, pixels.MidGrey)
	pixels.Fill(img.Cr, pixels.MidGrey)
	return img
}

func (p page) draw(size image.Point) *image.YCbCr {
	const letterWidth, lineHeight, letters = 9, 21, 26
	sheet := blank(size, p.paper)
	luma, random := pixels.PlanesOf(sheet)[0], rand.New(rand.NewPCG(1, 2))
	strokes := []image.Rectangle{
		image.Rect(0, 0, 1, 12), image.Rect(0, 4, 1, 12), image.Rect(6, 4, 7, 12), image.Rect(3, 2, 4, 12), image.Rect(6, 4, 7, 16),
		image.Rect(0, 4, 7, 5), image.Rect(0, 8, 7, 9), image.Rect(0, 11, 7, 12),
	}
	var alphabet [letters][3]int
	for i := range alphabet {
		alphabet[i] = [3]int{random.IntN(5), 5 + random.IntN(3), random.IntN(8)}
	}
	left, width := size.X*p.left/100, size.X*(p.right-p.left)/100
	for y := lineHeight; y+lineHeight < size.Y; y += lineHeight {
		length, short := width-random.IntN(width/8), random.IntN(6) < p.shortLines
		if short {
			length = random.IntN(length)
		}
		for x := left; x < left+length; x += letterWidth {
			if random.IntN(6) > 0 {
				for _, stroke := range alphabet[random.IntN(letters)] {
					luma.FillRect(strokes[stroke].Add(image.Pt(x, y)), p.ink)
				}
			}
		}
		if short && random.IntN(p.shortLines) == 0 { // about one line in six ends a paragraph
			y += lineHeight
		}
	}
	return sheet
}
