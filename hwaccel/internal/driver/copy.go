package driver

import (
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Surface is a picture in a device's memory.
type Surface struct {
	Layout *Layout
	Planes [3]pixels.Plane // only their Pix and Stride are set; Layout gives the rest
}

func (s *Surface) check(width, height int) error {
	for i := range s.Layout.Planes() {
		if p := s.Planes[i]; !p.Holds(s.Layout.Extent(i, width, height)) {
			return Failure("plane %d, of %d bytes with stride %d, cannot hold %dx%d pixels", i, len(p.Pix), p.Stride, width, height)
		}
	}
	return nil
}

// A Copier moves pixels between images and surfaces. Device memory is often
// uncached, so it touches that only to copy whole rows, once each.
type Copier struct{ row []byte }

// Read copies a frame with sampling s, which src's layout holds, into dst.
func (c *Copier) Read(dst *image.YCbCr, src *Surface, s jfif.Sampling) error {
	width, height := dst.Rect.Dx(), dst.Rect.Dy()
	if err := src.check(width, height); err != nil {
		return err
	}
	out := pixels.PlanesOf(dst)
	planes, places := src.Layout.Planes(), src.Layout.places
	if s == jfif.SamplingGray {
		planes, places = 1, places[:1]
		out[1].Fill(pixels.MidGrey)
		out[2].Fill(pixels.MidGrey)
	}
	for plane, in := range src.Planes[:planes] {
		bytes, rows := src.Layout.Extent(plane, width, height)
		for y := range rows {
			row, staged := in.Pix[y*in.Stride:][:bytes], false
			for i, p := range places {
				if p.plane != plane {
					continue
				}
				if p.step > 1 && !staged {
					c.row = append(c.row[:0], row...)
					row, staged = c.row, true
				}
				gather(out[i].Row(y), row[p.offset:], p.step)
			}
		}
	}
	return nil
}

// Write copies src to dst, and repeats its last column and row up to the given
// size, so that the edge MCUs have no step in them to ring.
func (c *Copier) Write(dst *Surface, src *image.YCbCr, width, height int) error {
	if err := dst.check(width, height); err != nil {
		return err
	}
	in := pixels.PlanesOf(src)
	for plane, out := range dst.Planes[:dst.Layout.Planes()] {
		bytes, rows := dst.Layout.Extent(plane, width, height)
		c.row = slices.Grow(c.row[:0], bytes)[:bytes]
		for y := range rows {
			for i, p := range dst.Layout.places {
				if p.plane == plane {
					scatter(c.row[p.offset:], in[i].Row(min(y, in[i].Size.Y-1)), p.step, bytes/p.step)
				}
			}
			copy(out.Pix[y*out.Stride:], c.row)
		}
	}
	return nil
}

// checkImage returns nil if img has h's shape, and room for it in the planes that matter.
func checkImage(img *image.YCbCr, h *jfif.Header, chroma bool) error {
	if img == nil || img.Rect.Size() != image.Pt(h.Width, h.Height) {
		return fmt.Errorf("%w image: its size is not the header's %dx%d", jfif.ErrMalformed, h.Width, h.Height)
	}
	planes, used := pixels.PlanesOf(img), 1
	if chroma {
		s := pixels.SamplingOf(img.SubsampleRatio)
		if s == jfif.SamplingOther || s != h.Sampling() && h.Sampling() != jfif.SamplingGray {
			return Unsupported("a %v image for a %v frame", img.SubsampleRatio, h.Sampling())
		}
		// Package image rounds towards zero, which pairs negative pixels otherwise.
		if x, y := subsampling(s); img.Rect.Min.X%x != 0 || img.Rect.Min.Y%y != 0 || x > 1 && img.Rect.Min.X < 0 || y > 1 && img.Rect.Min.Y < 0 {
			return Unsupported("an image whose origin %v splits a chroma sample", img.Rect.Min)
		}
		used = 3
	}
	for _, c := range planes[:used] {
		if !c.Holds(c.Size.X, c.Size.Y) {
			return fmt.Errorf("%w image: its planes are too small for its size", jfif.ErrMalformed)
		}
	}
	return nil
}

// FourCC returns the value of a four-character format name.
func FourCC(name string) uint32 {
	return uint32(name[0]) | uint32(name[1])<<8 | uint32(name[2])<<16 | uint32(name[3])<<24
}

// FourCCName returns the name of a format, quoted for an error message.
func FourCCName(v uint32) string {
	return fmt.Sprintf("%q", []byte{byte(v), byte(v >> 8), byte(v >> 16), byte(v >> 24)})
}
