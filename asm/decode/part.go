package decode

import (
	"image"
	"math/bits"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// DecodePart is like [Decoder.DecodeInto], but gives only a part of the picture to
// w, in a layout of one plane and on the caller's goroutine. The part is not empty,
// and lies inside the picture at the decoder's scale. A shrunken part is for a filter,
// so its chroma is not interpolated, which would only blur it more.
//
// Only the MCUs that the part needs are transformed. Unless the decoder is Strict,
// those below are not decoded either, so damage there is no error.
func (d *Decoder) DecodePart(w dsp.StripWriter, layout pixels.Layout, part image.Rectangle, h *jfif.Header, rest []byte) error {
	if err := h.CheckScan(); err != nil {
		return err
	}
	j := &d.pass.job
	scale, grid := max(j.format.scale, 1), h.Grid()
	mcus := mcusUnder(part, h, scale)
	upper := *h
	upper.Height = min(h.Height, mcus.Max.Y*grid.MCUHeight)
	// The MCUs are painted as a frame of their own.
	window, corner := upper, image.Pt(mcus.Min.X*grid.MCUWidth, mcus.Min.Y*grid.MCUHeight)
	window.Width, window.Height = min(h.Width, mcus.Max.X*grid.MCUWidth)-corner.X, upper.Height-corner.Y
	g := geometryOf(&window, scale)
	g.repeats = scale > 1

	if d.Strict {
		upper.Height = h.Height
	}
	if err := d.open(&upper, rest); err != nil {
		return err
	}
	defer d.release()
	line := d.strips.Reset(w, layout, g.size, part.Sub(corner.Div(scale)))
	d.canvas = d.converter.prepare(&line, &g, j.kernels.Kernels, !hasSeparateScans(h))
	d.converter.strips, d.part = &d.strips, partSink{&d.canvas, mcus}
	return d.paint(rest, 1, &d.part)
}

// InStrips reports whether [Decoder.DecodePart] needs memory for only a few rows
// of a frame's MCUs. For other frames it holds all samples under the part.
func InStrips(h *jfif.Header) bool {
	return Takes(h) && !hasSeparateScans(h) && bits.OnesCount(uint(h.Grid().MCUHeight)) == 1
}

// mcusUnder returns the columns and rows of the MCUs that decide the pixels of a part.
func mcusUnder(part image.Rectangle, h *jfif.Header, scale int) image.Rectangle {
	g := geometryOf(h, scale)
	var subsampledX, subsampledY bool
	for _, tile := range g.tiles[:g.components] {
		subsampledX, subsampledY = subsampledX || tile.samples.X < g.mcu.X, subsampledY || tile.samples.Y < g.mcu.Y
	}
	// Interpolation reaches the samples of the next pixel.
	if subsampledX {
		const leastWidth = 5 // like libjpeg, we do not interpolate a narrower frame
		part.Min.X, part.Max.X = min(part.Min.X-1, g.size.X-leastWidth), max(part.Max.X+1, part.Min.X+leastWidth)
	}
	if subsampledY {
		part.Min.Y, part.Max.Y = part.Min.Y-1, part.Max.Y+1
	}
	part = part.Intersect(image.Rectangle{Max: g.size})
	return image.Rect(part.Min.X/g.mcu.X, part.Min.Y/g.mcu.Y, ceilDiv(part.Max.X, g.mcu.X), ceilDiv(part.Max.Y, g.mcu.Y))
}

// A partSink paints a rectangle of a frame's MCUs on a canvas that holds only those.
type partSink struct {
	canvas *canvas
	mcus   image.Rectangle
}

func (s *partSink) take(t *thread, mcu, count int, coefs []int16) {
	f, wanted := &t.job.format, s.mcus
	if len(f.members) == 1 { // the MCU of such a scan is a block (T.81 A.2.2)
		across, down := coef.Factors(&f.header, f.members[0].component)
		wanted = image.Rect(wanted.Min.X*across, wanted.Min.Y*down, wanted.Max.X*across, wanted.Max.Y*down)
	}
	for row, column := mcu/f.grid.Columns, mcu%f.grid.Columns; count > 0; row, column = row+1, 0 {
		n := min(count, f.grid.Columns-column)
		inside, painted := image.Rect(column, row, column+n, row+1).Intersect(wanted), []int16(nil)
		if coefs != nil {
			from := max(inside.Min.X-column, 0) * f.mcuCoefs
			to := from + inside.Dx()*f.mcuCoefs
			clear(coefs[:from])
			clear(coefs[to : n*f.mcuCoefs])
			painted, coefs = coefs[from:to], coefs[n*f.mcuCoefs:]
		}
		if !inside.Empty() {
			s.canvas.paintRow(t, inside.Min.Sub(wanted.Min), inside.Dx(), painted, nil)
		}
		count -= n
	}
}
