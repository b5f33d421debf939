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
// is a row of MCUs, or two where a row is a single line, so that it never
// parts two lines that share chroma.
type converter struct {
	lines      dsp.LineConverter
	mcus       image.Point
	bandRows   int
	bandHeight int    // in lines
	buffer     []byte // behind the canvas
	progress   []bandProgress
}

type bandProgress struct {
	mcus atomic.Int32
	// Where chroma is interpolated between lines, the two lines at the seam above a
	// band need the chroma of both bands. This counts how many of the two are complete.
	seam atomic.Int32
}

// prepare returns the canvas to paint the frame on. If bands are painted in
// order, it need only hold two of them.
func (c *converter) prepare(dst *pixels.Target, f *format, k kernels, inOrder bool) canvas {
	g := &f.painted
	c.mcus, c.bandRows = g.mcus, max(2/g.luma.height, 1)
	c.bandHeight = c.bandRows * g.luma.height
	bands := (g.mcus.Y + c.bandRows - 1) / c.bandRows
	c.progress = slices.Grow(c.progress[:0], bands)[:bands]
	clear(c.progress)

	rows, lineMask := g.mcus.Y, dsp.AllLines
	if inOrder {
		rows, lineMask = 2*c.bandRows, 2*c.bandHeight-1
	}
	lumaStride, chromaStride := g.mcus.X*g.luma.width, g.mcus.X*g.chroma.width
	luma, chroma := lumaStride*g.luma.height*rows, chromaStride*g.chroma.height*rows
	c.buffer = reuse.Bytes(c.buffer, luma+2*chroma)
	shift := pixels.ChromaShift(pixels.RatioOf(g.sampling))
	if g.sampling == jfif.SamplingGray { // one neutral line serves them all
		pixels.Fill(c.buffer[luma:][:chromaStride], pixels.MidGrey)
		chromaStride, chroma, shift = 0, 0, dst.Planes[1].Shift
	}
	c.lines = dsp.LineConverter{
		Kernels: k.Kernels, Dst: *dst, LineMask: lineMask,
		Src: [3]pixels.Plane{
			{Pix: c.buffer, Stride: lumaStride, Step: 1},
			{Pix: c.buffer[luma:], Stride: chromaStride, Step: 1, Shift: shift},
			{Pix: c.buffer[luma+chroma:], Stride: chromaStride, Step: 1, Shift: shift},
		},
		RepeatChroma: g.luma.blockSide == 1, // as libjpeg does
	}
	return canvas{planes: c.lines.Src, rows: rows, lumaOnly: dst.Layout == pixels.LayoutGray, converter: c}
}

// release lets go of the caller's picture.
func (c *converter) release() { c.lines.Dst = pixels.Target{} }

// painted notes that n more MCUs of a row are on the canvas.
func (c *converter) painted(row, n int) {
	band := row / c.bandRows
	if rows := min(c.bandRows, c.mcus.Y-band*c.bandRows); int(c.progress[band].mcus.Add(int32(n))) < rows*c.mcus.X {
		return
	}
	top, bottom := band*c.bandHeight, (band+1)*c.bandHeight
	if c.lines.BlendsLines() {
		if band > 0 {
			top += c.reachSeam(band)
		}
		if band+1 < len(c.progress) {
			bottom -= c.reachSeam(band + 1)
		}
	}
	c.lines.Convert(top, min(bottom, c.lines.Dst.Size().Y))
}

// reachSeam returns 1 to the first band to reach the seam above the given one,
// which leaves its line there alone, and -1 to the second, which does both.
func (c *converter) reachSeam(band int) int { return 3 - 2*int(c.progress[band].seam.Add(1)) }
