// Package shrink makes pictures smaller by any ratio. Each new sample is the
// mean of the area that it covers, which neither blurs nor shimmers much.
package shrink

import (
	"image"
	"image/draw"
	"math"
	"reflect"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/reuse"
)

// A Shrinker keeps its memory and its weights from picture to picture. The zero
// value is ready for use.
type Shrinker struct {
	luma, chroma filter

	ycbcr     image.YCbCr
	gray      image.Gray
	rgba      image.RGBA
	converted image.RGBA // a source of a type that the filter cannot read
}

// Size returns the size of img, or 0,0 if it is nil, empty or too large for JPEG.
func Size(img image.Image) image.Point {
	if v := reflect.ValueOf(img); img == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return image.Point{}
	}
	size := img.Bounds().Size()
	if min(size.X, size.Y) < 1 || max(size.X, size.Y) > math.MaxUint16 || 4*int64(size.X)*int64(size.Y) > math.MaxInt {
		return image.Point{}
	}
	return size
}

// Shrink returns img at a size whose sides are multiples of 4, with its own
// sampling. The result is valid until the next call. A picture that has no
// [Size], or whose slices do not hold its pixels, is returned as it is, for the
// encoder to say what is wrong with it.
func (s *Shrinker) Shrink(img image.Image, size image.Point) image.Image {
	own := Size(img)
	if own == (image.Point{}) {
		return img
	}
	switch src := img.(type) {
	case *image.YCbCr:
		if src.SubsampleRatio < 0 || int(src.SubsampleRatio) >= len(chromaCells) {
			return img
		}
		chroma := chromaSize(src.Rect, src.SubsampleRatio)
		return s.shrinkYCbCr(img, size, src.SubsampleRatio,
			plane{src.Y, src.YStride, 1, 1, own}, plane{src.Cb, src.CStride, 1, 1, chroma}, plane{src.Cr, src.CStride, 1, 1, chroma})
	case *codec.NV12:
		const ratio = image.YCbCrSubsampleRatio420
		chroma := chromaSize(src.Bounds(), ratio)
		return s.shrinkYCbCr(img, size, ratio,
			plane{src.Y, src.YStride, 1, 1, own}, plane{src.CbCr, src.CStride, 2, 1, chroma}, plane{skip(src.CbCr, 1), src.CStride, 2, 1, chroma})
	case *codec.YUYV:
		const ratio = image.YCbCrSubsampleRatio422
		chroma := chromaSize(src.Bounds(), ratio)
		return s.shrinkYCbCr(img, size, ratio,
			plane{src.Pix, src.Stride, 2, 1, own}, plane{skip(src.Pix, 1), src.Stride, 4, 1, chroma}, plane{skip(src.Pix, 3), src.Stride, 4, 1, chroma})
	case *image.Gray:
		gray := plane{src.Pix, src.Stride, 1, 1, own}
		if !gray.isWhole() {
			return img
		}
		s.gray = image.Gray{Pix: reuse.Bytes(s.gray.Pix, size.X*size.Y), Stride: size.X, Rect: image.Rectangle{Max: size}}
		s.luma.shrinkPlane(s.gray.Pix, size, &gray)
		return &s.gray
	case *image.RGBA:
		pixels := plane{src.Pix, src.Stride, 4, 4, own}
		if !pixels.isWhole() {
			return img
		}
		shapeRGBA(&s.rgba, size)
		s.luma.shrinkPixels(s.rgba.Pix, size, &pixels)
		return &s.rgba
	case *image.NRGBA:
		if pixels := (plane{src.Pix, src.Stride, 4, 4, own}); !pixels.isWhole() {
			return img
		}
	}
	shapeRGBA(&s.converted, own)
	draw.Draw(&s.converted, s.converted.Rect, img, img.Bounds().Min, draw.Src)
	return s.Shrink(&s.converted, size)
}

func (s *Shrinker) shrinkYCbCr(img image.Image, size image.Point, ratio image.YCbCrSubsampleRatio, y, cb, cr plane) image.Image {
	if !y.isWhole() || !cb.isWhole() || !cr.isWhole() {
		return img
	}
	dst, bounds := &s.ycbcr, image.Rectangle{Max: size}
	chroma := chromaSize(bounds, ratio)
	*dst = image.YCbCr{
		Y: reuse.Bytes(dst.Y, size.X*size.Y), Cb: reuse.Bytes(dst.Cb, chroma.X*chroma.Y), Cr: reuse.Bytes(dst.Cr, chroma.X*chroma.Y),
		YStride: size.X, CStride: chroma.X, SubsampleRatio: ratio, Rect: bounds,
	}
	s.luma.shrinkPlane(dst.Y, size, &y)
	s.chroma.shrinkPlane(dst.Cb, chroma, &cb)
	s.chroma.shrinkPlane(dst.Cr, chroma, &cr)
	return dst
}

func shapeRGBA(dst *image.RGBA, size image.Point) {
	*dst = image.RGBA{Pix: reuse.Bytes(dst.Pix, 4*size.X*size.Y), Stride: 4 * size.X, Rect: image.Rectangle{Max: size}}
}

// A plane is one component of a picture, or its packed pixels.
type plane struct {
	pix          []byte // from the top left sample on
	stride, step int    // bytes from row to row, and from sample to sample
	depth        int    // bytes in a sample
	size         image.Point
}

func (p *plane) rowBytes() int { return (p.size.X-1)*p.step + p.depth }

// isWhole reports whether pix holds every sample.
func (p *plane) isWhole() bool {
	spare := len(p.pix) - p.rowBytes()
	return spare >= 0 && p.stride >= 0 && (p.size.Y == 1 || p.stride >= p.rowBytes() && spare/(p.size.Y-1) >= p.stride)
}

func skip(b []byte, n int) []byte { return b[min(n, len(b)):] }

// chromaCells are the pixels that one chroma sample covers.
var chromaCells = [...]image.Point{
	image.YCbCrSubsampleRatio444: {1, 1},
	image.YCbCrSubsampleRatio422: {2, 1},
	image.YCbCrSubsampleRatio420: {2, 2},
	image.YCbCrSubsampleRatio440: {1, 2},
	image.YCbCrSubsampleRatio411: {4, 1},
	image.YCbCrSubsampleRatio410: {4, 2},
}

// chromaSize counts chroma samples as [image.YCbCr.COffset] does.
func chromaSize(r image.Rectangle, ratio image.YCbCrSubsampleRatio) image.Point {
	cell := chromaCells[ratio]
	return image.Pt((r.Max.X-1)/cell.X-r.Min.X/cell.X+1, (r.Max.Y-1)/cell.Y-r.Min.Y/cell.Y+1)
}
