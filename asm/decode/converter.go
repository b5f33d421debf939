package decode

import (
	"image"
	"slices"
	"sync/atomic"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// A converter writes each band of a frame to its target as soon as the band is
// painted, while it is still in the cache of the thread that finished it. A band
// is a row of MCUs, or two where a row has an odd number of lines, so that it never
// parts two lines that share chroma.
type converter struct {
	lines      dsp.LineConverter
	strips     *dsp.Strips // takes the lines in place of the target, unless nil
	height     int         // of the picture
	mcus       image.Point
	bandRows   int
	bandHeight int    // in lines
	seamLines  int    // on each side of a seam, which need the samples of both bands
	buffer     []byte // behind the canvas
	progress   []bandProgress
}

type bandProgress struct {
	mcus atomic.Int32
	seam atomic.Int32 // how many of this band and the one above it are complete
}

// prepare returns the canvas to paint the frame on. If bands are painted in
// order, it need only hold two of them.
func (c *converter) prepare(dst *pixels.Target, g *geometry, k dsp.Kernels, inOrder bool) canvas {
	c.height, c.mcus, c.bandRows = g.size.Y, g.mcus, 1+g.mcu.Y%2
	c.bandHeight = c.bandRows * g.mcu.Y
	bands := ceilDiv(g.mcus.Y, c.bandRows)
	c.progress = slices.Grow(c.progress[:0], bands)[:bands]
	clear(c.progress)

	to := canvas{converter: c}
	from := dsp.Frame{Color: g.color, MCU: g.mcu, LineMask: dsp.AllLines, Repeat: g.repeats}
	rows := g.mcus.Y
	if inOrder && bands > 2 && c.bandHeight&(c.bandHeight-1) == 0 {
		rows = 2 * c.bandRows
		to.ringRows, from.LineMask = rows, 2*c.bandHeight-1
	}
	components, size := g.components, g.mcus.X*g.mcu.X // with room for a neutral line
	if dst.Layout == pixels.LayoutGray && g.color == jfif.ColorYCbCr {
		components = 1
	}
	for _, tile := range g.tiles[:components] {
		size += g.mcus.X * tile.samples.X * rows * tile.samples.Y
	}
	c.buffer = reuse.Bytes(c.buffer, size)
	free := c.buffer
	for i, tile := range g.tiles[:components] {
		whole := image.Pt(g.mcus.X*tile.samples.X, rows*tile.samples.Y)
		to.planes[i] = pixels.Plane{Pix: free, Stride: whole.X, Step: 1, Size: whole}
		from.Planes[i], from.Tiles[i] = pixels.Plane{Pix: free, Stride: whole.X, Step: 1, Size: tile.plane}, tile.samples
		free = free[whole.X*whole.Y:]
	}
	if g.color == jfif.ColorGray { // one neutral line serves as all chroma
		pixels.Fill(free, pixels.MidGrey)
		from.Planes[1], from.Tiles[1] = pixels.Plane{Pix: free, Step: 1}, g.mcu
		from.Planes[2], from.Tiles[2] = from.Planes[1], g.mcu
	}
	c.lines.Reset(k, dst, &from)
	c.seamLines = 0
	if c.lines.BlendsLines() { // then an MCU has at least four lines
		c.seamLines = 1
		if c.lines.PairsLines() {
			c.seamLines = 2
		}
	}
	return to
}

// release lets go of the caller's picture.
func (c *converter) release() { c.lines, c.strips = dsp.LineConverter{}, nil }

// painted notes that n more MCUs of a row are on the canvas.
func (c *converter) painted(t *thread, row, n int) {
	band := row / c.bandRows
	if rows := min(c.bandRows, c.mcus.Y-band*c.bandRows); int(c.progress[band].mcus.Add(int32(n))) < rows*c.mcus.X {
		return
	}
	top, bottom := band*c.bandHeight, (band+1)*c.bandHeight
	if c.seamLines > 0 {
		if band > 0 {
			top += c.reachSeam(band)
		}
		if band+1 < len(c.progress) {
			bottom -= c.reachSeam(band + 1)
		}
	}
	c.convert(t, top, min(bottom, c.height))
}

func (c *converter) convert(t *thread, top, bottom int) {
	if c.strips != nil {
		c.strips.Convert(&c.lines, top, bottom, &t.lines)
	} else {
		c.lines.Convert(top, bottom, &t.lines)
	}
}

// reachSeam returns seamLines to the first band to reach the seam above the given
// one, which leaves its lines there alone, and the negative to the second, which does both.
func (c *converter) reachSeam(band int) int {
	return c.seamLines * (3 - 2*int(c.progress[band].seam.Add(1)))
}
