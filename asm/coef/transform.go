package coef

import (
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// Align returns the largest part of crop, a rectangle of the turned picture, that
// can be kept without loss. A file's MCUs start at its top left corner, so that
// corner must be one of an MCU. The result is empty if crop holds none.
func Align(h *jfif.Header, turn pixels.Turn, crop image.Rectangle) image.Rectangle {
	grid := h.Grid()
	size, mcu := turn.Size(image.Pt(h.Width, h.Height)), turn.Size(image.Pt(grid.MCUWidth, grid.MCUHeight))
	nextEdge := func(at, size, mcu int, flipped bool) int {
		if flipped { // the MCUs count from the far side
			return at + (size-at)%mcu
		}
		return at + (mcu-at%mcu)%mcu
	}
	crop.Min = image.Pt(nextEdge(crop.Min.X, size.X, mcu.X, turn.FlipX), nextEdge(crop.Min.Y, size.Y, mcu.Y, turn.FlipY))
	return crop
}

// A Transform is a turn, and then a crop that is aligned and inside the turned
// picture. An empty crop is all of it, so the zero value changes nothing.
type Transform struct {
	Turn pixels.Turn
	Crop image.Rectangle
}

// A Placer fills a [Frame] with the blocks of another as they are decoded, after a [Transform].
type Placer struct {
	frame   *Frame
	tier    asm.Tier
	turn    pixels.Turn
	blocks  *blockTurn
	corners [4]image.Point // the block that becomes each plane's first, along the result's axes
}

// Reset changes h from the header of the source to that of the result, and gives dst its shape.
func (p *Placer) Reset(dst *Frame, h *jfif.Header, t Transform, tier asm.Tier) {
	size, grid := image.Pt(h.Width, h.Height), h.Grid()
	if t.Crop.Empty() {
		t.Crop = image.Rectangle{Max: t.Turn.Size(size)}
	}
	source, mcu := t.Turn.Before(t.Crop, size), t.Turn.Size(image.Pt(grid.MCUWidth, grid.MCUHeight))
	near, far := t.Turn.Size(source.Min), t.Turn.Size(source.Max)
	h.Width, h.Height = t.Crop.Dx(), t.Crop.Dy()
	if t.Turn.Transpose {
		transposeHeader(h)
	}
	dst.Reset(h)
	*p = Placer{frame: dst, tier: tier, turn: t.Turn, blocks: blockTurns[t.Turn]}
	for i := range h.NumComponents {
		across, down := Factors(h, i)
		p.corners[i] = image.Pt(near.X/mcu.X*across, near.Y/mcu.Y*down)
		if t.Turn.FlipX {
			p.corners[i].X = far.X/mcu.X*across - 1
		}
		if t.Turn.FlipY {
			p.corners[i].Y = far.Y/mcu.Y*down - 1
		}
	}
}

// Put takes the block at a column and row of a component. Any thread may call it at any time.
func (p *Placer) Put(component int, at image.Point, block *Block) {
	at = p.turn.Size(at).Sub(p.corners[component])
	if p.turn.FlipX {
		at.X = -at.X
	}
	if p.turn.FlipY {
		at.Y = -at.Y
	}
	if plane := &p.frame.Planes[component]; uint(at.X) < uint(plane.Columns) && uint(at.Y) < uint(plane.Rows) {
		p.blocks.apply(p.tier, &plane.Blocks[at.Y*plane.Columns+at.X], block)
	}
}

func transposeHeader(h *jfif.Header) {
	for i := range h.Components {
		c := &h.Components[i]
		c.H, c.V = c.V, c.H
	}
	for i, steps := range h.Quant {
		for k := range steps {
			h.Quant[i][k] = steps[transposed[k]]
		}
	}
}
