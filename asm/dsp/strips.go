package dsp

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
)

// StripRows is how many rows all but the last strip of a picture have.
const StripRows = 8

// StripSlack is how many bytes may be read behind the pixels of a strip's row.
const StripSlack = 4 * (transposeUnit - 1)

// A StripWriter takes a picture from the top down.
type StripWriter interface {
	// WriteStrip takes the next rows, and may not keep them. Even the last strip
	// has memory for StripRows rows and StripSlack.
	WriteStrip(strip pixels.Plane)
}

// Strips collects a picture's lines, and gives a part of them to a [StripWriter].
type Strips struct {
	to    StripWriter
	part  image.Rectangle
	strip pixels.Plane // as wide as the picture
}

// Reset prepares for a picture in a layout of one plane. It returns the target
// for the [LineConverter] that will make its lines.
func (s *Strips) Reset(to StripWriter, layout pixels.Layout, size image.Point, part image.Rectangle) pixels.Target {
	stride := roundUp(size.X*layout.Step()+StripSlack, 64) | 64 // so that rows fall into different sets of the cache
	s.to, s.part = to, part
	s.strip = pixels.Plane{Pix: reuse.Bytes(s.strip.Pix, StripRows*stride), Stride: stride, Step: layout.Step()}
	return pixels.PackedTarget(layout, s.strip.Pix, 0, size)
}

// Release lets go of the writer.
func (s *Strips) Release() { s.to = nil }

// Convert is like [LineConverter.Convert], for lines that come in order.
func (s *Strips) Convert(c *LineConverter, top, bottom int, scratch *Scratch) {
	for y := max(top, s.part.Min.Y); y < min(bottom, s.part.Max.Y); y++ {
		c.dst.Planes[0].Pix = s.line(y)
		c.Convert(y, y+1, scratch)
		s.finishLine(y)
	}
}

// Copy takes all lines from a plane of the picture's size and layout.
func (s *Strips) Copy(picture *pixels.Plane) {
	for y := s.part.Min.Y; y < s.part.Max.Y; y++ {
		copy(s.line(y), picture.Row(y))
		s.finishLine(y)
	}
}

func (s *Strips) line(y int) []byte { return s.strip.From(0, (y-s.part.Min.Y)%StripRows) }

func (s *Strips) finishLine(y int) {
	if rows := (y-s.part.Min.Y)%StripRows + 1; rows == StripRows || y+1 == s.part.Max.Y {
		strip := s.strip
		strip.Pix, strip.Size = strip.From(s.part.Min.X, 0), image.Pt(s.part.Dx(), rows)
		s.to.WriteStrip(strip)
	}
}
