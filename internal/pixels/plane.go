// Package pixels describes pictures in memory, and copies, fills, shrinks and
// converts them in plain Go.
package pixels

import "image"

// MidGrey is the sample halfway up the range. As chroma it means no colour.
const MidGrey = 128

// A Plane is one component of a picture, or all its pixels if they are packed.
// It refers to memory that it does not own.
type Plane struct {
	Pix    []byte      // from the top left sample on
	Stride int         // bytes from row to row
	Step   int         // bytes from sample to sample
	Size   image.Point // in samples
	Shift  image.Point // a sample covers 1<<Shift.X by 1<<Shift.Y pixels
}

// PlanesOf returns the Y, Cb and Cr planes of img. Their coordinates count from
// img's top left corner, wherever that is.
func PlanesOf(img *image.YCbCr) [3]Plane {
	shift := ChromaShift(img.SubsampleRatio)
	chroma := chromaSize(img.Rect, shift)
	return [3]Plane{
		{img.Y, img.YStride, 1, img.Rect.Size(), image.Point{}},
		{img.Cb, img.CStride, 1, chroma, shift},
		{img.Cr, img.CStride, 1, chroma, shift},
	}
}

// chromaSize returns how many chroma samples the pixels r have.
func chromaSize(r image.Rectangle, shift image.Point) image.Point {
	if r.Empty() {
		return image.Point{}
	}
	return image.Pt(SampleIndex(r.Min.X, r.Dx()-1, shift.X)+1, SampleIndex(r.Min.Y, r.Dy()-1, shift.Y)+1)
}

// SampleIndex returns the sample of a pixel, both counted from the pixel at
// origin. It rounds towards zero, as [image.YCbCr.COffset] does.
func SampleIndex(origin, pixel, shift int) int {
	if origin >= 0 {
		return (origin+pixel)>>shift - origin>>shift
	}
	return (origin+pixel)/(1<<shift) - origin/(1<<shift)
}

// PlaneOfRGBA returns the packed pixels of img.
func PlaneOfRGBA(img *image.RGBA) Plane {
	return Plane{Pix: img.Pix, Stride: img.Stride, Step: 4, Size: img.Rect.Size()}
}

// PlaneOfGray returns the samples of img.
func PlaneOfGray(img *image.Gray) Plane {
	return Plane{Pix: img.Pix, Stride: img.Stride, Step: 1, Size: img.Rect.Size()}
}

// From returns the plane's bytes from the sample at x, y on.
func (p *Plane) From(x, y int) []byte { return p.Pix[y*p.Stride+x*p.Step:] }

// Row returns a row of samples.
func (p *Plane) Row(y int) []byte { return p.Pix[y*p.Stride:][:p.Size.X*p.Step] }

// Holds reports whether Pix has room for rows of rowBytes each that do not
// overlap, whatever the stride is.
func (p *Plane) Holds(rowBytes, rows int) bool {
	return p.Stride >= rowBytes && len(p.Pix) >= rowBytes && (len(p.Pix)-rowBytes)/p.Stride >= rows-1
}

// Samples returns the samples that cover the pixels r.
func (p *Plane) Samples(r image.Rectangle) image.Rectangle {
	return image.Rectangle{
		Min: image.Pt(r.Min.X>>p.Shift.X, r.Min.Y>>p.Shift.Y),
		Max: image.Pt(ceilShift(r.Max.X, p.Shift.X), ceilShift(r.Max.Y, p.Shift.Y)),
	}
}

// Fill sets every sample to value.
func (p *Plane) Fill(value byte) { p.fillSamples(image.Rectangle{Max: p.Size}, value) }

// FillRect sets the samples of the pixels r, which must lie inside p, to value.
func (p *Plane) FillRect(r image.Rectangle, value byte) { p.fillSamples(p.Samples(r), value) }

func (p *Plane) fillSamples(r image.Rectangle, value byte) {
	if r.Empty() {
		return
	}
	first := p.From(r.Min.X, r.Min.Y)[:r.Dx()*p.Step]
	Fill(first, value)
	for y := r.Min.Y + 1; y < r.Max.Y; y++ {
		copy(p.From(r.Min.X, y), first)
	}
}

// CopyRect copies the pixels r, which must lie inside both planes, from src to
// the same place in p.
func (p *Plane) CopyRect(src *Plane, r image.Rectangle) {
	r = p.Samples(r)
	rowBytes := r.Dx() * p.Step
	to, from := r.Min.Y*p.Stride+r.Min.X*p.Step, r.Min.Y*src.Stride+r.Min.X*p.Step
	for range r.Dy() {
		copy(p.Pix[to:to+rowBytes], src.Pix[from:from+rowBytes])
		to, from = to+p.Stride, from+src.Stride
	}
}

// Place copies the pixels r of src to the pixels at to. Where r reaches past
// src, the edges repeat; what reaches past p is left out.
func (p *Plane) Place(to image.Point, src *Plane, r image.Rectangle) {
	to, r = image.Pt(to.X>>p.Shift.X, to.Y>>p.Shift.Y), p.Samples(r)
	width := min(r.Dx(), p.Size.X-to.X)
	for y := range min(r.Dy(), p.Size.Y-to.Y) {
		in := src.Row(min(r.Min.Y+y, src.Size.Y-1))
		out := p.From(to.X, to.Y+y)[:width*p.Step]
		for n := copy(out, in[r.Min.X*p.Step:]); n < len(out); {
			n += copy(out[n:], in[len(in)-p.Step:])
		}
	}
}

// Fill sets every byte of b to value.
func Fill(b []byte, value byte) {
	if len(b) == 0 {
		return
	}
	b[0] = value
	for n := 1; n < len(b); {
		n += copy(b[n:], b[:n])
	}
}

func ceilShift(n, shift int) int { return (n-1)>>shift + 1 }

func ceilDiv(a, b int) int { return (a + b - 1) / b }
