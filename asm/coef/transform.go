package coef

import (
	"image"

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

// Transform sets f to a crop of src after a turn, and changes h from the header
// of src to that of f. crop must be aligned, and inside the turned picture.
func (f *Frame) Transform(h *jfif.Header, src *Frame, turn pixels.Turn, crop image.Rectangle) {
	source, grid := turn.Before(crop, image.Pt(h.Width, h.Height)), h.Grid()
	// The corner of the source's MCUs that becomes the top left one, along the result's axes.
	near, far := turn.Size(source.Min), turn.Size(source.Max)
	mcu := turn.Size(image.Pt(grid.MCUWidth, grid.MCUHeight))
	h.Width, h.Height = crop.Dx(), crop.Dy()
	if turn.Transpose {
		transposeHeader(h)
	}
	f.Reset(h)
	blockTurn := newBlockTurn(turn)
	for i := range h.NumComponents {
		across, down := Factors(h, i)
		from, to := &src.Planes[i], &f.Planes[i]
		step := turn.Size(image.Pt(1, from.Columns)) // in from, for a block across and down in to
		first := image.Pt(near.X/mcu.X*across*step.X, near.Y/mcu.Y*down*step.Y)
		if turn.FlipX {
			first.X, step.X = (far.X/mcu.X*across-1)*step.X, -step.X
		}
		if turn.FlipY {
			first.Y, step.Y = (far.Y/mcu.Y*down-1)*step.Y, -step.Y
		}
		for y := range to.Rows {
			blockTurn.row(to.Row(y), from.Blocks, first.X+first.Y+y*step.Y, step.X)
		}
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

// transposed gives, for each place in zigzag order, that of the coefficient
// whose two frequencies are swapped. Both lie on one diagonal.
var transposed = func() (places [64]uint8) {
	var placeOf [64]uint8
	for k := range placeOf {
		placeOf[jfif.Zigzag(k)] = uint8(k)
	}
	for k := range places {
		places[k] = placeOf[jfif.Zigzag(k)%8*8+jfif.Zigzag(k)/8]
	}
	return places
}()

// A blockTurn does to coefficients what a Turn does to their samples. A flip
// negates those of odd frequency along its axis, as their cosines are antisymmetric.
type blockTurn struct {
	sources [64]uint8
	signs   [64]int16
}

func newBlockTurn(turn pixels.Turn) (t blockTurn) {
	for k := range t.sources {
		t.sources[k], t.signs[k] = uint8(k), 1
		if turn.Transpose {
			t.sources[k] = transposed[k]
		}
		if oddX, oddY := jfif.Zigzag(k)%2 == 1, jfif.Zigzag(k)/8%2 == 1; (turn.FlipX && oddX) != (turn.FlipY && oddY) {
			t.signs[k] = -1
		}
	}
	return t
}

// lowPlaces is how many coefficients lie on the first eight diagonals. A turn
// keeps them among themselves, and in most blocks the others are all zero.
const lowPlaces = 36

// row sets dst to the turned blocks of src from first on, a step apart.
func (t *blockTurn) row(dst, src []Block, first, step int) {
	for x := range dst {
		to, from, places := &dst[x], &src[first+x*step], len(Block{})
		if high := (*[len(Block{}) - lowPlaces]int16)(to[lowPlaces:]); [len(high)]int16(from[lowPlaces:]) == [len(high)]int16{} {
			places, *high = lowPlaces, [len(high)]int16{}
		}
		for k := 0; k < places; k += 4 {
			out, sources, signs := (*[4]int16)(to[k:]), (*[4]uint8)(t.sources[k:]), (*[4]int16)(t.signs[k:])
			out[0], out[1] = from[sources[0]%64]*signs[0], from[sources[1]%64]*signs[1]
			out[2], out[3] = from[sources[2]%64]*signs[2], from[sources[3]%64]*signs[3]
		}
	}
}
