package codec

import (
	"fmt"
	"image"
	"image/color"

	"github.com/tilecast/tilecast/internal/pixels"
)

// A PixelFormat says which bytes make up a pixel, in their order in memory.
type PixelFormat uint8

// Pictures are opaque: A is written as 255, and ignored when read.
const (
	FormatRGBA PixelFormat = iota
	FormatBGRA
	FormatRGB
	FormatBGR
	FormatGray
)

var pixelFormats = [...]struct {
	name   string
	layout pixels.Layout
}{
	FormatRGBA: {"RGBA", pixels.LayoutRGBA},
	FormatBGRA: {"BGRA", pixels.LayoutBGRA},
	FormatRGB:  {"RGB", pixels.LayoutRGB},
	FormatBGR:  {"BGR", pixels.LayoutBGR},
	FormatGray: {"grey", pixels.LayoutGray},
}

func (f PixelFormat) isKnown() bool { return int(f) < len(pixelFormats) }

// String returns a name such as "BGR".
func (f PixelFormat) String() string {
	if !f.isKnown() {
		return fmt.Sprintf("PixelFormat(%d)", f)
	}
	return pixelFormats[f].name
}

// BytesPerPixel returns 4, 3 or 1, or 0 for an unknown format.
func (f PixelFormat) BytesPerPixel() int {
	if !f.isKnown() {
		return 0
	}
	return pixelFormats[f].layout.Step()
}

func (f PixelFormat) layout() (pixels.Layout, error) {
	if !f.isKnown() {
		return 0, fmt.Errorf("%w picture: its Format is %d", ErrUnsupported, f)
	}
	return pixelFormats[f].layout, nil
}

// Packed is a picture with the bytes of each pixel side by side, as textures,
// screens and neural networks take it. It is a [image/draw.Image].
type Packed struct {
	Pix    []byte // from the pixel at Rect.Min on
	Stride int    // bytes from row to row
	Rect   image.Rectangle
	Format PixelFormat
}

// NewPacked returns a picture of zeros with no gaps between its rows.
func NewPacked(r image.Rectangle, format PixelFormat) *Packed {
	stride := format.BytesPerPixel() * r.Dx()
	return &Packed{Pix: make([]byte, stride*r.Dy()), Stride: stride, Rect: r, Format: format}
}

// ColorModel returns [color.GrayModel] or [color.RGBAModel].
func (p *Packed) ColorModel() color.Model {
	if p.Format == FormatGray {
		return color.GrayModel
	}
	return color.RGBAModel
}

// Bounds returns Rect.
func (p *Packed) Bounds() image.Rectangle { return p.Rect }

// At returns the [color.Gray] or [color.RGBA] of a pixel, or the zero colour
// outside the picture.
func (p *Packed) At(x, y int) color.Color {
	c := p.RGBA64At(x, y)
	if p.Format == FormatGray {
		return color.Gray{Y: byte(c.G)}
	}
	return color.RGBA{R: byte(c.R), G: byte(c.G), B: byte(c.B), A: byte(c.A)}
}

// Set sets a pixel, and does nothing outside the picture. A colour that is not
// opaque comes out as if over black.
func (p *Packed) Set(x, y int, c color.Color) {
	r, g, b, a := c.RGBA()
	p.SetRGBA64(x, y, color.RGBA64{R: uint16(r), G: uint16(g), B: uint16(b), A: uint16(a)})
}

// RGBA64At is like [Packed.At]. With SetRGBA64 it lets image/draw work without allocating.
func (p *Packed) RGBA64At(x, y int) color.RGBA64 {
	if !image.Pt(x, y).In(p.Rect) || !p.Format.isKnown() {
		return color.RGBA64{}
	}
	pixel := p.Pix[p.PixOffset(x, y):]
	red, green, blue := 0, 0, 0
	if p.Format != FormatGray {
		red, blue = pixelFormats[p.Format].layout.RedAndBlue()
		green = 1
	}
	return color.RGBA64{R: 0x101 * uint16(pixel[red]), G: 0x101 * uint16(pixel[green]), B: 0x101 * uint16(pixel[blue]), A: 0xFFFF}
}

// SetRGBA64 is like [Packed.Set].
func (p *Packed) SetRGBA64(x, y int, c color.RGBA64) {
	if !image.Pt(x, y).In(p.Rect) || !p.Format.isKnown() {
		return
	}
	pixel := p.Pix[p.PixOffset(x, y):][:p.Format.BytesPerPixel()]
	if p.Format == FormatGray { // as color.GrayModel does
		pixel[0] = byte((19595*uint32(c.R) + 38470*uint32(c.G) + 7471*uint32(c.B) + 1<<15) >> 24)
		return
	}
	red, blue := pixelFormats[p.Format].layout.RedAndBlue()
	pixel[len(pixel)-1] = 0xFF // alpha, if there is any
	pixel[red], pixel[1], pixel[blue] = byte(c.R>>8), byte(c.G>>8), byte(c.B>>8)
}

// PixOffset returns where in Pix the pixel at x, y begins.
func (p *Packed) PixOffset(x, y int) int {
	return (y-p.Rect.Min.Y)*p.Stride + (x-p.Rect.Min.X)*p.Format.BytesPerPixel()
}

// SubImage returns the part of p within r as a [*Packed] that shares p's memory.
func (p *Packed) SubImage(r image.Rectangle) image.Image {
	r = r.Intersect(p.Rect)
	if r.Empty() {
		return &Packed{Format: p.Format}
	}
	end := p.PixOffset(r.Max.X, r.Max.Y-1)
	return &Packed{Pix: p.Pix[p.PixOffset(r.Min.X, r.Min.Y):end:end], Stride: p.Stride, Rect: r, Format: p.Format}
}

// source describes p for an encoder.
func (p *Packed) source() (pixels.Source, error) {
	layout, err := p.Format.layout()
	if err != nil {
		return pixels.Source{}, err
	}
	s := pixels.OnePlane(layout, p.Pix, p.Stride, p.Rect)
	return s, s.Check()
}
