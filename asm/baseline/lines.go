package baseline

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
)

// convertWith is behind direct.Convert, which says what dst and src may be.
func convertWith(k kernels, dst *pixels.Target, src *image.YCbCr, repeatChroma bool) {
	c := lineConverter{kernels: k, dst: *dst, src: pixels.PlanesOf(src), lineMask: allLines, repeatChroma: repeatChroma}
	corner, shift := src.Rect.Min, c.src[1].Shift
	if shift.X <= 1 && pixels.LinesUp(corner, shift) || dst.Layout == pixels.LayoutGray {
		c.convert(0, src.Rect.Dy())
	} else {
		c.convertIrregular(corner)
	}
}

// A lineConverter turns lines of planes into a target's layout. Any number of
// threads may use it at once, each for its own lines.
type lineConverter struct {
	kernels kernels
	dst     pixels.Target
	src     [3]pixels.Plane // chroma is halved at most, and no further than in dst's planes
	// lineMask wraps the number of a line if src is a ring, and else is allLines.
	lineMask     int
	repeatChroma bool // rather than interpolate it
}

const allLines = -1

// line returns a plane's samples for the pixels in line y, and all that follows them.
func (c *lineConverter) line(plane, y int) []byte {
	p := &c.src[plane]
	return p.Pix[(y&c.lineMask)>>p.Shift.Y*p.Stride:]
}

// Like libjpeg, repeat chroma where there are at most two samples to a line.
func (c *lineConverter) interpolates() bool {
	return !c.repeatChroma && (c.src[1].Shift.X == 0 || c.dst.Size().X > 4)
}

// blendsLines reports whether a line needs the chroma of its neighbours.
func (c *lineConverter) blendsLines() bool {
	return c.dst.Layout.IsRGB() && c.src[1].Shift.Y == 1 && c.interpolates()
}

// convert does the lines from top, which is even unless the target is RGB, up to bottom.
func (c *lineConverter) convert(top, bottom int) {
	if c.dst.Layout.IsRGB() {
		c.convertToRGB(top, bottom)
		return
	}
	for y := top; y < bottom; y++ {
		copy(c.dst.Planes[0].Row(y), c.line(0, y))
	}
	if c.dst.Layout == pixels.LayoutYCbCr {
		for y := top; y < bottom; y += 1 << c.dst.Planes[1].Shift.Y {
			c.resampleChroma(y)
		}
	}
}

func (c *lineConverter) convertToRGB(top, bottom int) {
	size, blends, filters := c.dst.Size(), c.blendsLines(), c.filters()
	l := colorLine{order: channelOrders[c.dst.Layout], stride: c.dst.Planes[0].Stride}
	for y := top; y < bottom; y++ {
		far := y
		if blends { // a line in the nearest other pair
			far = min(max(y+y%2*2-1, 0), size.Y-1)
		}
		l.dst, l.y, l.filter = c.dst.Planes[0].Row(y), c.line(0, y)[:size.X], filters[y%2]
		l.cbNear, l.cbFar, l.crNear, l.crFar = c.line(1, y), c.line(1, far), c.line(2, y), c.line(2, far)
		c.kernels.convert(&l)
	}
}

// filters returns the filters for even and for odd lines.
func (c *lineConverter) filters() [2]*chromaFilter {
	f := filter444
	switch halved := c.src[1].Shift.X == 1; {
	case !halved && c.blendsLines():
		return filter440
	case halved && c.blendsLines():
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
func (c *lineConverter) resampleChroma(y int) {
	cb, cr, size := &c.dst.Planes[1], &c.dst.Planes[2], c.dst.Size()
	row, lower := y>>cb.Shift.Y, min(y+cb.Shift.Y, size.Y-1)
	width, halve := (size.X-1)>>c.src[1].Shift.X+1, cb.Shift.X-c.src[1].Shift.X
	mean := func(dst []byte, plane, from int) {
		from, to := from<<halve, min((from+len(dst))<<halve, width)
		c.kernels.mean(dst, c.line(plane, y)[from:to], c.line(plane, lower)[from:to], halve == 1)
	}
	switch {
	case cb.Step == 1:
		mean(cb.Row(row), 1, 0)
		mean(cr.Row(row), 2, 0)
	case cb.Shift == c.src[1].Shift:
		c.kernels.interleave(cb.Row(row), c.line(1, y)[:width], c.line(2, y)[:width])
	default:
		var means [2][512]byte
		for x := 0; x < cb.Size.X; x += len(means[0]) {
			n := min(len(means[0]), cb.Size.X-x)
			mean(means[0][:n], 1, x)
			mean(means[1][:n], 2, x)
			c.kernels.interleave(cb.From(x, row)[:2*n], means[0][:n], means[1][:n])
		}
	}
}

// convertIrregular makes RGB of planes in any ratio, whose corner may lie
// anywhere within a chroma sample.
func (c *lineConverter) convertIrregular(corner image.Point) {
	size, shift, out := c.dst.Size(), c.src[1].Shift, &c.dst.Planes[0]
	var cb, cr [512]byte
	l := colorLine{cbNear: cb[:], cbFar: cb[:], crNear: cr[:], crFar: cr[:], filter: filter444, order: channelOrders[c.dst.Layout]}
	for y := range size.Y {
		row := pixels.SampleIndex(corner.Y, y, shift.Y)
		cbRow, crRow := c.src[1].Row(row), c.src[2].Row(row)
		for left := 0; left < size.X; left += len(cb) {
			n := min(len(cb), size.X-left)
			for x := range n {
				at := pixels.SampleIndex(corner.X, left+x, shift.X)
				cb[x], cr[x] = cbRow[at], crRow[at]
			}
			l.dst, l.y = out.From(left, y)[:n*out.Step], c.src[0].From(left, y)[:n]
			c.kernels.convert(&l)
		}
	}
}
