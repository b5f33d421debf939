package codec

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Turn is one of the eight rotations and flips.
type Turn uint8

// Rotations are clockwise. Each Turn undoes the EXIF orientation that is 1 more.
const (
	NoTurn Turn = iota
	FlipHorizontal
	Rotate180
	FlipVertical
	Transpose // mirrors at the diagonal through the top left corner
	Rotate90
	Transverse // mirrors at the other diagonal
	Rotate270
)

// A Transform changes a picture's geometry without loss, in the order of its
// fields. The zero value changes nothing.
type Transform struct {
	// Upright turns the picture as its EXIF orientation says, and resets that.
	// Without it, the other fields apply to the picture as it is stored.
	Upright bool
	Turn    Turn
	// Crop lies in the turned picture; empty means all of it.
	Crop image.Rectangle
	// Trim gives up as many of the result's first columns and rows as it takes for
	// its top left corner to be that of an MCU: at most 15 of each in 4:2:0.
	Trim bool
}

// A reframing is what a Transform comes to for one file.
type reframing struct {
	coef.Transform
	moves   bool // the picture changes
	upright bool // its orientation must be reset
}

func (t *Transform) resolve(h *jfif.Header, file []byte) (f reframing, err error) {
	if t.Turn > Rotate270 {
		return f, badOption("Turn is %d; it can be 0 to %d", t.Turn, Rotate270)
	}
	if f.upright = t.Upright; f.upright {
		f.Turn = pixels.Upright(jfif.Orientation(file))
	}
	f.Turn = f.Turn.Then(pixels.Upright(int(t.Turn) + 1))
	size := f.Turn.Size(image.Pt(h.Width, h.Height))
	wanted, err := cropWithin(t.Crop, size)
	if err != nil {
		return f, err
	}
	f.Crop = coef.Align(h, f.Turn, wanted)
	switch lost := f.Crop.Min.Sub(wanted.Min); {
	case f.Crop.Empty():
		return f, fmt.Errorf("%w transform: no MCU begins within the result's %dx%d pixels", ErrUnsupported, wanted.Dx(), wanted.Dy())
	case f.Crop != wanted && !t.Trim:
		return f, &jfif.OptionError{Option: "Trim", Err: fmt.Errorf(
			"%w transform: the result would begin inside an MCU; trimming would cost %d columns at the left and %d rows at the top", ErrUnsupported, lost.X, lost.Y)}
	}
	f.moves = f.Turn != pixels.Turn{} || f.Crop.Size() != size
	return f, nil
}
