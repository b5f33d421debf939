package dsp

import (
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Frame is a decoded picture's components, each in a plane of its own.
type Frame struct {
	Color  jfif.ColorSpace
	Planes [4]pixels.Plane // with their Size, and no Shift
	// An MCU has MCU pixels, and Tiles samples of each component.
	MCU   image.Point
	Tiles [4]image.Point
	// LineMask wraps the number of a line if the planes are a ring, and else is AllLines.
	LineMask int
	// Repeat says to repeat subsampled components, rather than interpolate them.
	Repeat bool
}

// AllLines is the LineMask of planes that hold the whole picture.
const AllLines = -1

// A LineConverter turns lines of a frame into a target's layout. Any number of
// threads may use it at once, each for its own lines.
type LineConverter struct {
	kernels Kernels
	dst     pixels.Target
	src     Frame
	methods [4]upsampling
	// In the usual frames, the first three planes are YCbCr whose chroma is halved at
	// most. Then they have their Shift, and the kernels upsample as they convert.
	usual bool
}

// Reset makes c convert from src to dst, which is packed pixels or 4:2:0 planes.
// A grey frame has one neutral line for both its planes of chroma.
func (c *LineConverter) Reset(k Kernels, dst *pixels.Target, src *Frame) {
	*c = LineConverter{kernels: k, dst: *dst, src: *src}
	for i := range c.methods {
		c.methods[i] = upsamplingOf(src, i)
	}
	luma, chroma := src.Tiles[0], src.Tiles[1]
	for _, shift := range [...]image.Point{{0, 0}, {1, 0}, {0, 1}, {1, 1}} {
		if luma == src.MCU && luma == image.Pt(chroma.X<<shift.X, chroma.Y<<shift.Y) && chroma == src.Tiles[2] {
			c.usual = src.Color != jfif.ColorRGB && src.Color != jfif.ColorCMYK
			c.src.Planes[1].Shift, c.src.Planes[2].Shift = shift, shift
		}
	}
}

// BlendsLines reports whether a line needs the samples of its neighbours.
func (c *LineConverter) BlendsLines() bool {
	used := c.methods[:]
	if c.keepsYCbCr() {
		used = used[:1]
	}
	return slices.Contains(used, blendDown) || slices.Contains(used, blendBoth)
}

// keepsYCbCr reports whether the target takes the frame's luma as it is.
func (c *LineConverter) keepsYCbCr() bool {
	return c.dst.Layout <= pixels.LayoutGray && c.src.Color <= jfif.ColorGray
}

// PairsLines reports whether Convert takes only an even top line.
func (c *LineConverter) PairsLines() bool { return c.dst.Layout == pixels.LayoutYCbCr }

// Convert does the lines from top up to bottom.
func (c *LineConverter) Convert(top, bottom int, s *Scratch) {
	switch {
	case c.dst.Layout == pixels.LayoutCMYK:
		for y := top; y < bottom; y++ {
			c.inkLine(c.dst.Planes[0].Row(y), y, s)
		}
	case c.dst.Layout.IsRGB() && c.usual && c.src.Color != jfif.ColorYCCK:
		l := colorLine{order: channelOrders[c.dst.Layout], stride: c.dst.Planes[0].Stride}
		for y := top; y < bottom; y++ {
			l.dst = c.dst.Planes[0].Row(y)
			c.usualLine(&l, y)
			c.kernels.convertLine(&l, &s.narrow)
		}
	case c.dst.Layout.IsRGB():
		for y := top; y < bottom; y++ {
			c.rgbLine(c.dst.Planes[0].Row(y), c.dst.Layout, y, s)
		}
	case c.keepsYCbCr() && c.usual:
		for y := top; y < bottom; y++ {
			copy(c.dst.Planes[0].Row(y), c.line(0, y))
		}
		for y := top; y < bottom && c.PairsLines(); y += 2 {
			lower := min(y+1, c.dst.Size().Y-1)
			c.writeChroma(y/2, [2][]byte{c.line(1, y), c.line(2, y)}, [2][]byte{c.line(1, lower), c.line(2, lower)}, c.src.Planes[1].Shift.X == 0, s)
		}
	default:
		c.convertToPlanes(top, bottom, s)
	}
}

// line returns the samples of a usual frame's plane for line y, and all that follows them.
func (c *LineConverter) line(plane, y int) []byte {
	p := &c.src.Planes[plane]
	return p.Pix[(y&c.src.LineMask)>>p.Shift.Y*p.Stride:]
}

// farLine returns a line in the pair that is nearest to y, apart from its own.
func (c *LineConverter) farLine(y int) int { return min(max(y+y%2*2-1, 0), c.dst.Size().Y-1) }

// usualLine sets what a line of a usual frame is made from.
func (c *LineConverter) usualLine(l *colorLine, y int) {
	far := y
	switch c.methods[1] {
	case blendBoth:
		l.filter, far = filter420, c.farLine(y)
	case blendDown:
		l.filter, far = filter440[y%2], c.farLine(y)
	case blendAcross:
		l.filter = filter422
	default:
		l.filter = filter444
		if c.src.Planes[1].Shift.X == 1 {
			l.filter = filterBox
		}
	}
	l.y = c.line(0, y)[:c.dst.Size().X]
	l.cbNear, l.cbFar, l.crNear, l.crFar = c.line(1, y), c.line(1, far), c.line(2, y), c.line(2, far)
}

// writeChroma writes a row of 4:2:0 chroma, each sample the mean of what its
// pixels have in two lines of Cb and Cr. Those are of full width if halve is set.
func (c *LineConverter) writeChroma(row int, upper, lower [2][]byte, halve bool, s *Scratch) {
	cb := &c.dst.Planes[1]
	width, means := cb.Size.X, upper
	if halve {
		width = c.dst.Size().X
	}
	for i := range means {
		switch {
		case cb.Step == 1:
			means[i] = c.dst.Planes[1+i].Row(row)
		case !halve && &upper[i][0] == &lower[i][0]:
			continue
		default:
			means[i] = sized(&s.work[i], cb.Size.X)
		}
		c.kernels.mean(means[i], upper[i][:width], lower[i][:width], halve)
	}
	if cb.Step == 2 {
		c.kernels.interleave(cb.Row(row), means[0][:cb.Size.X], means[1][:cb.Size.X])
	}
}
