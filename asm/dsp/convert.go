package dsp

import (
	"image"
	"sync"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A borrowedConverter stands in for the stack, from which the kernels' arguments would escape.
type borrowedConverter struct {
	LineConverter
	Scratch
}

var converters = sync.Pool{New: func() any { return new(borrowedConverter) }}

// Convert writes src to dst as a decoder would, had it decoded those planes. Both
// must be checked, and of one size. If dst is planes, they are 4:2:0, and the
// corner of src must line up with its chroma.
func Convert(dst *pixels.Target, src *image.YCbCr) {
	planes, corner := pixels.PlanesOf(src), src.Rect.Min
	shift := planes[1].Shift
	mcu, one := image.Pt(1<<shift.X, 1<<shift.Y), image.Pt(1, 1)
	frame := Frame{Planes: [4]pixels.Plane{planes[0], planes[1], planes[2]}, MCU: mcu, Tiles: [4]image.Point{mcu, one, one}, LineMask: AllLines}
	c := converters.Get().(*borrowedConverter)
	c.Reset(Kernels{asm.ActiveTier()}, dst, &frame)
	if pixels.LinesUp(corner, shift) || dst.Layout == pixels.LayoutGray {
		c.Convert(0, src.Rect.Dy(), &c.Scratch)
	} else {
		c.convertFrom(corner, shift)
	}
	c.LineConverter = LineConverter{}
	converters.Put(c)
}

// convertFrom makes RGB of planes whose corner lies within a chroma sample, and repeats their chroma.
func (c *borrowedConverter) convertFrom(corner, shift image.Point) {
	size, planes := c.dst.Size(), &c.src.Planes
	cb, cr := sized(&c.work[0], size.X), sized(&c.work[1], size.X)
	l := colorLine{cbNear: cb, cbFar: cb, crNear: cr, crFar: cr, filter: filter444, order: channelOrders[c.dst.Layout]}
	for y := range size.Y {
		row := pixels.SampleIndex(corner.Y, y, shift.Y)
		cbRow, crRow := planes[1].Row(row), planes[2].Row(row)
		for x := range size.X {
			at := pixels.SampleIndex(corner.X, x, shift.X)
			cb[x], cr[x] = cbRow[at], crRow[at]
		}
		l.dst, l.y = c.dst.Planes[0].Row(y), planes[0].Row(y)
		c.kernels.convert(&l)
	}
}
