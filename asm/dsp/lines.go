package dsp

import (
	"image"
	"sync"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
)

// Convert writes src to dst as a decoder would, had it decoded those planes. Both
// must be checked, and of one size. Chroma that is more than halved is repeated.
func Convert(dst *pixels.Target, src *image.YCbCr) {
	c := LineConverter{Kernels: Kernels{asm.ActiveTier()}, Dst: *dst, Src: pixels.PlanesOf(src), LineMask: AllLines}
	corner, shift := src.Rect.Min, c.Src[1].Shift
	if shift.X <= 1 && pixels.LinesUp(corner, shift) || dst.Layout == pixels.LayoutGray {
		c.Convert(0, src.Rect.Dy())
	} else {
		c.convertIrregular(corner)
	}
}

// A LineConverter turns lines of planes into a target's layout. Any number of
// threads may use it at once, each for its own lines.
type LineConverter struct {
	Kernels Kernels
	Dst     pixels.Target
	Src     [3]pixels.Plane // chroma is halved at most, and no further than in Dst's planes
	// LineMask wraps the number of a line if Src is a ring, and else is AllLines.
	LineMask     int
	RepeatChroma bool // rather than interpolate it
}

// AllLines is the LineMask of planes that hold the whole picture.
const AllLines = -1

// line returns a plane's samples for the pixels in line y, and all that follows them.
func (c *LineConverter) line(plane, y int) []byte {
	p := &c.Src[plane]
	return p.Pix[(y&c.LineMask)>>p.Shift.Y*p.Stride:]
}

// Like libjpeg, repeat chroma where there are at most two samples to a line.
func (c *LineConverter) interpolates() bool {
	return !c.RepeatChroma && (c.Src[1].Shift.X == 0 || c.Dst.Size().X > 4)
}

// BlendsLines reports whether a line needs the chroma of its neighbours.
func (c *LineConverter) BlendsLines() bool {
	return c.Dst.Layout.IsRGB() && c.Src[1].Shift.Y == 1 && c.interpolates()
}

// Convert does the lines from top, which is even unless the target is RGB, up to bottom.
func (c *LineConverter) Convert(top, bottom int) {
	if c.Dst.Layout.IsRGB() {
		c.convertToRGB(top, bottom)
		return
	}
	for y := top; y < bottom; y++ {
		copy(c.Dst.Planes[0].Row(y), c.line(0, y))
	}
	if c.Dst.Layout == pixels.LayoutYCbCr {
		for y := top; y < bottom; y += 1 << c.Dst.Planes[1].Shift.Y {
			c.resampleChroma(y)
		}
	}
}

func (c *LineConverter) convertToRGB(top, bottom int) {
	size, blends, filters := c.Dst.Size(), c.BlendsLines(), c.filters()
	l := colorLine{order: channelOrders[c.Dst.Layout], stride: c.Dst.Planes[0].Stride}
	for y := top; y < bottom; y++ {
		far := y
		if blends { // a line in the nearest other pair
			far = min(max(y+y%2*2-1, 0), size.Y-1)
		}
		l.dst, l.y, l.filter = c.Dst.Planes[0].Row(y), c.line(0, y)[:size.X], filters[y%2]
		l.cbNear, l.cbFar, l.crNear, l.crFar = c.line(1, y), c.line(1, far), c.line(2, y), c.line(2, far)
		c.Kernels.convert(&l)
	}
}

// filters returns the filters for even and for odd lines.
func (c *LineConverter) filters() [2]*chromaFilter {
	f := filter444
	switch halved := c.Src[1].Shift.X == 1; {
	case !halved && c.BlendsLines():
		return filter440
	case halved && c.BlendsLines():
		f = filter420
	case halved && c.interpolates():
		f = filter422
	case halved:
		f = filterBox
	}
	return [2]*chromaFilter{f, f}
}

// resampleChroma writes the line of chroma that begins with the pixels in line y.
// Each sample is the mean of what its pixels have.
func (c *LineConverter) resampleChroma(y int) {
	cb, cr, size := &c.Dst.Planes[1], &c.Dst.Planes[2], c.Dst.Size()
	row, lower := y>>cb.Shift.Y, min(y+cb.Shift.Y, size.Y-1)
	width, halve := (size.X-1)>>c.Src[1].Shift.X+1, cb.Shift.X-c.Src[1].Shift.X
	mean := func(dst []byte, plane, from int) {
		from, to := from<<halve, min((from+len(dst))<<halve, width)
		c.Kernels.mean(dst, c.line(plane, y)[from:to], c.line(plane, lower)[from:to], halve == 1)
	}
	switch {
	case cb.Step == 1:
		mean(cb.Row(row), 1, 0)
		mean(cr.Row(row), 2, 0)
	case cb.Shift == c.Src[1].Shift:
		c.Kernels.interleave(cb.Row(row), c.line(1, y)[:width], c.line(2, y)[:width])
	default:
		var means [2][512]byte
		for x := 0; x < cb.Size.X; x += len(means[0]) {
			n := min(len(means[0]), cb.Size.X-x)
			mean(means[0][:n], 1, x)
			mean(means[1][:n], 2, x)
			c.Kernels.interleave(cb.From(x, row)[:2*n], means[0][:n], means[1][:n])
		}
	}
}

// chromaLines stands in for the stack, from which the kernels' arguments would escape.
var chromaLines = sync.Pool{New: func() any { return new([2][512]byte) }}

// convertIrregular makes RGB of planes in any ratio, whose corner may lie
// anywhere within a chroma sample.
func (c *LineConverter) convertIrregular(corner image.Point) {
	size, shift, out := c.Dst.Size(), c.Src[1].Shift, &c.Dst.Planes[0]
	scratch := chromaLines.Get().(*[2][512]byte)
	defer chromaLines.Put(scratch)
	cb, cr := &scratch[0], &scratch[1]
	l := colorLine{cbNear: cb[:], cbFar: cb[:], crNear: cr[:], crFar: cr[:], filter: filter444, order: channelOrders[c.Dst.Layout]}
	for y := range size.Y {
		row := pixels.SampleIndex(corner.Y, y, shift.Y)
		cbRow, crRow := c.Src[1].Row(row), c.Src[2].Row(row)
		for left := 0; left < size.X; left += len(cb) {
			n := min(len(cb), size.X-left)
			for x := range n {
				at := pixels.SampleIndex(corner.X, left+x, shift.X)
				cb[x], cr[x] = cbRow[at], crRow[at]
			}
			l.dst, l.y = out.From(left, y)[:n*out.Step], c.Src[0].From(left, y)[:n]
			c.Kernels.convert(&l)
		}
	}
}
