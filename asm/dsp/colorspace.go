package dsp

import (
	"image/color"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// This file converts frames of any colour space and sampling, in a few passes
// over each line. Four components are taken as Adobe's programs write them: the
// inks are inverted, and YCCK holds those of colour as if they were RGB.

// Masks that invert bytes of a pixel.
const (
	keepAll      = 0
	invertColors = 0x00FFFFFF
	invertAll    = 0xFFFFFFFF
)

// rgbLine makes line y in a layout of RGB, with the colours of djpeg.
func (c *LineConverter) rgbLine(dst []byte, layout pixels.Layout, y int, s *Scratch) {
	if c.src.Color == jfif.ColorYCbCr {
		c.yccLine(dst, layout, y, s)
		return
	}
	width := c.dst.Size().X
	packed, black := sized(&s.packed[0], 4*width), s.whiteLine(width)
	if c.src.Color != jfif.ColorRGB {
		black = c.samples(3, y, c.methods[3], s)
	}
	red, blue := layout.RedAndBlue()
	if c.src.Color == jfif.ColorYCCK {
		c.yccLine(packed, [...]pixels.Layout{0: pixels.LayoutRGBA, 2: pixels.LayoutBGRA}[red], y, s)
		c.kernels.darken(dst, packed, black, layout.Step(), invertColors)
		return
	}
	c.pack(packed, red, blue, s.whiteLine(width), y, s)
	c.kernels.darken(dst, packed, black, layout.Step(), keepAll)
}

// inkLine makes line y of a frame with four components, in the inks of [image.CMYK].
func (c *LineConverter) inkLine(dst []byte, y int, s *Scratch) {
	black := c.samples(3, y, c.methods[3], s)
	if c.src.Color == jfif.ColorCMYK {
		packed := sized(&s.packed[0], len(dst))
		c.pack(packed, 0, 2, black, y, s)
		c.kernels.darken(dst, packed, s.whiteLine(len(black)), 4, invertAll)
		return
	}
	c.yccLine(dst, pixels.LayoutRGBA, y, s)
	for x, k := range black {
		dst[4*x+3] = ^k
	}
}

// yccLine converts the first three components from YCbCr.
func (c *LineConverter) yccLine(dst []byte, layout pixels.Layout, y int, s *Scratch) {
	l := colorLine{dst: dst, order: channelOrders[layout], stride: c.dst.Planes[0].Stride}
	if c.usual {
		c.usualLine(&l, y)
	} else {
		l.y, l.cbNear, l.crNear = c.samples(0, y, c.methods[0], s), c.samples(1, y, c.methods[1], s), c.samples(2, y, c.methods[2], s)
		l.cbFar, l.crFar, l.filter = l.cbNear, l.crNear, filter444
	}
	c.kernels.convertLine(&l, &s.narrow)
}

// pack makes pixels of the components first, 1 and third, and of the line fourth.
func (c *LineConverter) pack(dst []byte, first, third int, fourth []byte, y int, s *Scratch) {
	var lines [3][]byte
	for i := range lines {
		lines[i] = c.samples(i, y, c.methods[i], s)
	}
	even, odd := sized(&s.work[0], len(dst)/2), sized(&s.work[1], len(dst)/2)
	c.kernels.interleave(even, lines[first], lines[third])
	c.kernels.interleave(odd, lines[1], fourth)
	c.kernels.interleave(dst, even, odd)
}

func (s *Scratch) whiteLine(width int) []byte {
	if len(s.white) < width {
		pixels.Fill(sized(&s.white, width), 255)
	}
	return s.white[:width]
}

// darkenGeneric inverts the masked bytes of each pixel of four, and multiplies the
// first three by black/255, rounded. It writes step bytes for each pixel. It is
// the twin of the assembly kernels.
func darkenGeneric(dst, src, black []byte, step int, invert uint32) {
	for x, k := range black {
		in, out := src[4*x:][:4], dst[step*x:][:step]
		out[step-1] = in[3] ^ byte(invert>>24)
		for i := range 3 {
			out[i] = byte((uint(in[i]^byte(invert>>(8*i)))*uint(k) + 127) / 255)
		}
	}
}

// convertToPlanes makes grey or 4:2:0, by way of YCbCr at full size.
func (c *LineConverter) convertToPlanes(top, bottom int, s *Scratch) {
	size := c.dst.Size()
	var chroma [2][2][]byte // Cb and Cr, in even and odd lines
	for y := top; y < bottom; y++ {
		luma, line := c.dst.Planes[0].Row(y), &chroma[y%2]
		if c.keepsYCbCr() {
			copy(luma, c.samples(0, y, c.methods[0], s))
			if c.PairsLines() {
				line[0], line[1] = c.samples(1, y, repeatSamples, s), c.samples(2, y, repeatSamples, s)
			}
		} else {
			rgba := sized(&s.packed[1], 4*size.X)
			c.rgbLine(rgba, pixels.LayoutRGBA, y, s)
			cb, cr := sized(&s.samples[y%2][1], size.X), sized(&s.samples[y%2][2], size.X)
			for x := range luma {
				luma[x], cb[x], cr[x] = color.RGBToYCbCr(rgba[4*x], rgba[4*x+1], rgba[4*x+2])
			}
			line[0], line[1] = cb, cr
		}
		if c.PairsLines() && (y%2 == 1 || y == size.Y-1) {
			c.writeChroma(y/2, chroma[0], *line, true, s)
		}
	}
}
