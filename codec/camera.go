package codec

import (
	"image"
	"image/color"
)

// NV12 is a 4:2:0 picture as cameras give it and video encoders take it: a plane
// of Y, and one in which Cb and Cr alternate. Its top left pixel is at 0,0.
// Samples are BT.601, in the full range unless an option's [Range] says otherwise.
type NV12 struct {
	Y, CbCr          []byte
	YStride, CStride int // bytes from row to row
	Width, Height    int
}

// ColorModel returns [color.YCbCrModel].
func (p *NV12) ColorModel() color.Model { return color.YCbCrModel }

// Bounds returns the rectangle from 0,0 to Width,Height.
func (p *NV12) Bounds() image.Rectangle { return image.Rectangle{Max: image.Pt(p.Width, p.Height)} }

// At returns the [color.YCbCr] of a pixel.
func (p *NV12) At(x, y int) color.Color { return p.YCbCrAt(x, y) }

// YCbCrAt returns the colour of a pixel, or the zero colour outside the picture.
func (p *NV12) YCbCrAt(x, y int) color.YCbCr {
	if !image.Pt(x, y).In(p.Bounds()) {
		return color.YCbCr{}
	}
	chroma := p.CbCr[y/2*p.CStride+x&^1:]
	return color.YCbCr{Y: p.Y[y*p.YStride+x], Cb: chroma[0], Cr: chroma[1]}
}

// YUYV is a 4:2:2 picture as webcams give it, also called YUY2: the bytes Y, Cb,
// Y, Cr for every two pixels. Its top left pixel is at 0,0. Samples are as
// in [NV12].
type YUYV struct {
	Pix           []byte
	Stride        int // bytes from row to row
	Width, Height int
}

// ColorModel returns [color.YCbCrModel].
func (p *YUYV) ColorModel() color.Model { return color.YCbCrModel }

// Bounds returns the rectangle from 0,0 to Width,Height.
func (p *YUYV) Bounds() image.Rectangle { return image.Rectangle{Max: image.Pt(p.Width, p.Height)} }

// At returns the [color.YCbCr] of a pixel.
func (p *YUYV) At(x, y int) color.Color { return p.YCbCrAt(x, y) }

// YCbCrAt returns the colour of a pixel, or the zero colour outside the picture.
func (p *YUYV) YCbCrAt(x, y int) color.YCbCr {
	if !image.Pt(x, y).In(p.Bounds()) {
		return color.YCbCr{}
	}
	pair := p.Pix[y*p.Stride+x/2*4:]
	return color.YCbCr{Y: pair[x%2*2], Cb: pair[1], Cr: pair[3]}
}
