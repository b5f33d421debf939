package baseline

import (
	"image"
	"slices"
	"sync/atomic"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// A converter turns each row of MCUs into RGBA as soon as it is painted, while
// it is still in the cache of the thread that finished it.
type converter struct {
	kernels kernels
	dst     image.RGBA
	grid    jfif.Grid
	layout
	canvas   canvas
	buffer   []byte // behind the canvas
	progress []rowProgress
}

type rowProgress struct {
	mcus atomic.Int32
	// With vertical subsampling, the two lines at the seam above a row need the
	// chroma of both rows. This counts how many of the two are complete.
	seam atomic.Int32
}

// prepare returns the canvas to paint the frame on. If rows are painted in
// order, it need only hold two of them.
func (c *converter) prepare(dst *image.RGBA, f *format, k kernels, inOrder bool) canvas {
	c.kernels, c.dst, c.grid, c.layout = k, *dst, f.grid, f.layout
	c.progress = slices.Grow(c.progress[:0], c.grid.Rows)[:c.grid.Rows]
	clear(c.progress)

	c.canvas = canvas{rows: c.grid.Rows, rgba: c}
	if inOrder {
		c.canvas.rows = 2
	}
	lumaStride, chromaStride := c.grid.Columns*c.grid.MCUWidth, 8*c.grid.Columns
	luma, chroma := lumaStride*c.grid.MCUHeight*c.canvas.rows, chromaStride*8*c.chromaBlocks*c.canvas.rows
	c.buffer = reuse.Bytes(c.buffer, luma+2*chroma+chromaSlack)
	if c.sampling == jfif.SamplingGray { // one neutral line serves them all
		pixels.Fill(c.buffer[luma:][:chromaStride], pixels.MidGrey)
		chromaStride, chroma = 0, 0
	}
	c.canvas.planes = [3]pixels.Plane{
		{Pix: c.buffer, Stride: lumaStride, Step: 1},
		{Pix: c.buffer[luma:], Stride: chromaStride, Step: 1},
		{Pix: c.buffer[luma+chroma:], Stride: chromaStride, Step: 1},
	}
	return c.canvas
}

// release lets go of the caller's picture.
func (c *converter) release() { c.dst = image.RGBA{} }

// halvesLines reports whether two lines share one of chroma.
func (c *converter) halvesLines() bool { return c.grid.MCUHeight == 16*c.chromaBlocks }

// painted notes that n more MCUs of a row are on the canvas.
func (c *converter) painted(row, n int) {
	if int(c.progress[row].mcus.Add(int32(n))) < c.grid.Columns {
		return
	}
	top, bottom := row*c.grid.MCUHeight, (row+1)*c.grid.MCUHeight
	if c.halvesLines() {
		if row > 0 {
			top += c.reachSeam(row)
		}
		if row+1 < c.grid.Rows {
			bottom -= c.reachSeam(row + 1)
		}
	}
	for y := top; y < min(bottom, c.dst.Rect.Dy()); y++ {
		c.convertLine(y)
	}
}

// reachSeam returns 1 to the first row to reach the seam above the given row,
// which leaves its line there alone, and -1 to the second, which does both.
func (c *converter) reachSeam(row int) int { return 3 - 2*int(c.progress[row].seam.Add(1)) }

func (c *converter) convertLine(y int) {
	width, height := c.dst.Rect.Dx(), c.dst.Rect.Dy()
	near, far, filter := y, y, filter440[y%2]
	if c.halvesLines() {
		near = y / 2
		far = min(max(near+y%2*2-1, 0), (height-1)/2)
	}
	switch {
	case c.grid.MCUWidth == 16 && width <= 4:
		filter = filterBox
	case c.sampling == jfif.Sampling420:
		filter = filter420
	case c.sampling == jfif.Sampling422:
		filter = filter422
	}
	planes, lines := &c.canvas.planes, 8*c.chromaBlocks*c.canvas.rows
	near, far = near%lines, far%lines
	c.kernels.convert(&colorLine{
		dst:    c.dst.Pix[y*c.dst.Stride:][:4*width],
		y:      planes[0].From(0, y%(c.grid.MCUHeight*c.canvas.rows))[:width],
		cbNear: planes[1].From(0, near), cbFar: planes[1].From(0, far),
		crNear: planes[2].From(0, near), crFar: planes[2].From(0, far),
		filter: filter,
	})
}
