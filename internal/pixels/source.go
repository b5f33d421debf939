package pixels

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

const (
	// MaxSide is the longest side that is encoded. It is libjpeg's limit
	// (JPEG_MAX_DIMENSION), so that what one backend writes, all can read.
	MaxSide = 65500
	// DefaultMaxPixels limits what is decoded where no limit is given: 8192x8192.
	DefaultMaxPixels = 1 << 26
)

// A Source describes pixels for an encoder to read where they lie. It refers to
// the caller's memory. YCbCr samples are full-range BT.601, as in JFIF.
type Source struct {
	rect   image.Rectangle
	layout Layout
	ratio  image.YCbCrSubsampleRatio
	planes [3]Plane
}

// A Layout says what a Source's planes hold.
type Layout uint8

// The values match enum tc_layout in cgo/turbo.
const (
	LayoutYCbCr Layout = iota // three planes, which may be interleaved
	LayoutGray
	LayoutRGB // this and those below are one plane of packed pixels
	LayoutRGBA
	LayoutNRGBA
	LayoutBGR
	LayoutBGRA
	LayoutCMYK // inks as in image.CMYK; only for a Target of a frame with four components
)

// IsRGB reports whether l packs red, green and blue, in any order.
func (l Layout) IsRGB() bool { return l >= LayoutRGB && l != LayoutCMYK }

// Step returns the bytes in a pixel of grey, RGB or CMYK.
func (l Layout) Step() int {
	return [...]int{LayoutGray: 1, LayoutRGB: 3, LayoutRGBA: 4, LayoutNRGBA: 4, LayoutBGR: 3, LayoutBGRA: 4, LayoutCMYK: 4}[l]
}

// RedAndBlue returns the places of those two in a pixel. Green is between them.
func (l Layout) RedAndBlue() (red, blue int) {
	if l == LayoutBGR || l == LayoutBGRA {
		return 2, 0
	}
	return 0, 2
}

// YCbCr describes img, which may be a sub-image at any position.
func YCbCr(img *image.YCbCr) Source {
	return Source{img.Rect, LayoutYCbCr, img.SubsampleRatio, PlanesOf(img)}
}

// OnePlane describes grey or packed pixels. pix starts at the top left of bounds.
func OnePlane(layout Layout, pix []byte, stride int, bounds image.Rectangle) Source {
	return Source{rect: bounds, layout: layout, planes: [3]Plane{{Pix: pix, Stride: stride, Step: layout.Step(), Size: bounds.Size()}}}
}

// NV12 describes a 4:2:0 picture whose Cb and Cr samples alternate in one plane.
func NV12(y []byte, yStride int, cbcr []byte, cStride, width, height int) Source {
	s := YCbCr(&image.YCbCr{Y: y, Cb: cbcr, Cr: skip(cbcr, 1), YStride: yStride, CStride: cStride,
		SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rectangle{Max: image.Pt(width, height)}})
	s.planes[1].Step, s.planes[2].Step = 2, 2
	return s
}

// YUYV describes a 4:2:2 picture with the bytes Y, Cb, Y, Cr for every two pixels.
func YUYV(pix []byte, stride, width, height int) Source {
	s := YCbCr(&image.YCbCr{Y: pix, Cb: skip(pix, 1), Cr: skip(pix, 3), YStride: stride, CStride: stride,
		SubsampleRatio: image.YCbCrSubsampleRatio422, Rect: image.Rectangle{Max: image.Pt(width, height)}})
	s.planes[0].Step, s.planes[1].Step, s.planes[2].Step = 2, 4, 4
	return s
}

func skip(b []byte, n int) []byte { return b[min(n, len(b)):] }

// Bounds returns the picture's rectangle. Its origin says which pixels share a
// chroma sample, as in [image.YCbCr].
func (s *Source) Bounds() image.Rectangle { return s.rect }

// Layout says what the planes hold.
func (s *Source) Layout() Layout { return s.layout }

// Planes returns the planes, of which only [LayoutYCbCr] uses more than the
// first. Read interleaved ones with [Plane.From]: a last Row would end past Pix.
func (s *Source) Planes() *[3]Plane { return &s.planes }

// Ratio returns the chroma subsampling of [LayoutYCbCr].
func (s *Source) Ratio() image.YCbCrSubsampleRatio { return s.ratio }

// Blank returns a YCbCr source of the same shape, with unspecified samples, in
// the memory of *buffer.
func (s *Source) Blank(buffer *[]byte) Source {
	planes, length := BytePlanes(&s.planes), 0
	for _, p := range planes {
		length += p.Size.X * p.Size.Y
	}
	*buffer = reuse.Bytes(*buffer, length)
	blank, rest := *s, *buffer
	p := &blank.planes
	for i, bytes := range planes {
		p[i].Pix, p[i].Stride, rest = rest, bytes.Size.X, rest[bytes.Size.X*bytes.Size.Y:]
	}
	switch {
	case p[0].Step == 2:
		p[1].Pix, p[1].Stride, p[2].Pix, p[2].Stride = p[0].Pix[1:], p[0].Stride, p[0].Pix[3:], p[0].Stride
	case p[1].Step == 2:
		p[2].Pix, p[2].Stride = p[1].Pix[1:], p[1].Stride
	}
	return blank
}

// BytePlanes returns the memory of grey or YCbCr planes as planes of bytes: one
// for YUYV, two for NV12, and else the planes themselves. The others are empty.
func BytePlanes(p *[3]Plane) [3]Plane {
	chroma := p[1].Size
	switch {
	case p[0].Step == 2:
		return [3]Plane{{Pix: p[0].Pix, Stride: p[0].Stride, Step: 1, Size: image.Pt(4*chroma.X, chroma.Y)}}
	case p[1].Step == 2:
		return [3]Plane{p[0], {Pix: p[1].Pix, Stride: p[1].Stride, Step: 1, Size: image.Pt(2*chroma.X, chroma.Y)}}
	}
	return *p
}

// Sampling returns the sampling that s is encoded with unless another is asked
// for: its own where [jfif.Sampling] names it, and 4:2:0 otherwise.
func (s *Source) Sampling() jfif.Sampling {
	if s.layout == LayoutGray {
		return jfif.SamplingGray
	}
	if own := SamplingOf(s.ratio); s.layout == LayoutYCbCr && own != jfif.SamplingOther {
		return own
	}
	return jfif.Sampling420
}

// CheckBounds returns an error if a picture with these bounds is empty or too
// large to encode.
func CheckBounds(r image.Rectangle) error {
	if r.Empty() {
		return fmt.Errorf("%w image: its bounds %v are empty", jfif.ErrMalformed, r)
	}
	if w, h := uint64(uint(r.Dx())), uint64(uint(r.Dy())); w > MaxSide || h > MaxSide || 4*w*h > math.MaxInt {
		return fmt.Errorf("image %w: its bounds are %v, and the limit is %d pixels a side", jfif.ErrTooLarge, r, MaxSide)
	}
	return nil
}

// Check does what [CheckBounds] does, and also returns an error if the planes
// do not hold all the pixels.
func (s *Source) Check() error {
	if err := CheckBounds(s.rect); err != nil {
		return err
	}
	if !isKnown(s.ratio) {
		return fmt.Errorf("%w image: %v", jfif.ErrUnsupported, s.ratio)
	}
	planes, sampleBytes := s.planes[:], 1
	if s.layout != LayoutYCbCr {
		planes, sampleBytes = planes[:1], planes[0].Step
	}
	for i := range planes {
		p := &planes[i]
		rowBytes := (p.Size.X-1)*p.Step + sampleBytes
		// A single row needs no stride.
		if p.Stride < 0 || len(p.Pix) < rowBytes || p.Size.Y > 1 && !p.Holds(rowBytes, p.Size.Y) {
			return fmt.Errorf("%w image: plane %d, of %d bytes with stride %d, does not hold %dx%d pixels",
				jfif.ErrMalformed, i, len(p.Pix), p.Stride, s.rect.Dx(), s.rect.Dy())
		}
	}
	return nil
}
