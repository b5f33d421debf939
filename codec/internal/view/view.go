// Package view takes a crop from a decoder in strips, and resizes and turns it
// into the caller's picture.
package view

import (
	"encoding/binary"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// A Source says what a decoder must give to a [Writer].
type Source struct {
	Part   image.Rectangle // of the shrunken picture
	Layout pixels.Layout
}

// A Writer is a [dsp.StripWriter]. The zero value is ready for Reset.
type Writer struct {
	dst     pixels.Plane
	turn    pixels.Turn
	source  Source
	resizes bool
	top     int // of the next strip

	resizer dsp.Resizer
	widened []byte // a grey strip, as the resizer takes it
	whole   []byte
	strips  dsp.Strips
}

// Reset prepares to fill dst with a crop of a picture, after a turn. The scale is
// that of [ScaleFor].
func (w *Writer) Reset(dst *pixels.Target, turn pixels.Turn, crop image.Rectangle, scale int) Source {
	size := turn.Size(dst.Size())
	w.dst, w.turn, w.top, w.resizes = dst.Planes[0], turn, 0, size != crop.Size()
	w.source = Source{crop, dst.Layout}
	if w.resizes {
		w.source.Part = w.resizer.Reset(dsp.Kernels{Tier: asm.ActiveTier()}, crop, scale, size, w.dst.Step)
		switch dst.Layout {
		case pixels.LayoutRGB:
			w.source.Layout = pixels.LayoutRGBA
		case pixels.LayoutBGR:
			w.source.Layout = pixels.LayoutBGRA
		}
	}
	return w.source
}

// Release lets go of the caller's picture.
func (w *Writer) Release() { w.dst = pixels.Plane{} }

// ScaleFor returns how far the DCT may shrink a crop of the frame h on its way to a size.
//
// The DCT takes means, which let aliases through. These stay 40 dB down if the filter
// has 2.5 samples of every component for each pixel. A tiny picture needs more, as
// much of it is the edge, where means reach beyond the crop.
func ScaleFor(h *jfif.Header, crop, size image.Point) int {
	if h.NumComponents == 4 { // inks multiply, so their means give another colour
		return 1
	}
	const tiny = 16
	samples := image.Pt(max(size.X, tiny), max(size.Y, tiny)).Mul(5).Div(2)
	for scale := 8; scale > 1; scale /= 2 {
		if sample := decode.CoarsestSample(h, scale); crop.X >= samples.X*sample.X && crop.Y >= samples.Y*sample.Y {
			return scale
		}
	}
	return 1
}

// HeldPixels returns about how many pixels the filter holds at once. They are
// many where the width grows and the height shrinks.
func HeldPixels(crop, size image.Point, scale int) int64 {
	return int64(size.X) * int64(min(crop.Y, 4*crop.Y/size.Y)/scale)
}

// WriteStrip takes the next rows of the source's part.
func (w *Writer) WriteStrip(strip pixels.Plane) {
	if !w.resizes {
		w.turn.Put(&w.dst, &strip, w.top)
		w.top += strip.Size.Y
		return
	}
	if strip.Step == 1 {
		strip = w.widen(&strip)
	}
	w.resizer.Take(strip.Pix, strip.Stride)
	for row, y := w.resizer.Next(); row != nil; row, y = w.resizer.Next() {
		w.turn.Put(&w.dst, &pixels.Plane{Pix: row, Step: w.dst.Step, Size: image.Pt(len(row)/w.dst.Step, 1)}, y)
	}
}

// widen puts each grey level into the first byte of four.
func (w *Writer) widen(grey *pixels.Plane) pixels.Plane {
	stride := 4 * grey.Size.X
	w.widened = reuse.Bytes(w.widened, dsp.StripRows*stride+dsp.StripSlack)
	for y := range grey.Size.Y {
		row := w.widened[y*stride:]
		for x, level := range grey.Row(y) {
			binary.LittleEndian.PutUint32(row[4*x:], uint32(level))
		}
	}
	return pixels.Plane{Pix: w.widened, Stride: stride}
}

// Whole returns memory for all of a picture at its scale, for a decoder
// that makes no strips.
func (w *Writer) Whole(size image.Point) pixels.Target {
	stride := size.X * w.source.Layout.Step()
	w.whole = reuse.Bytes(w.whole, stride*size.Y)
	return pixels.PackedTarget(w.source.Layout, w.whole, stride, size)
}

// WriteWhole takes the source's part from such a picture.
func (w *Writer) WriteWhole(picture *pixels.Target) {
	w.strips.Reset(w, picture.Layout, picture.Size(), w.source.Part)
	w.strips.Copy(&picture.Planes[0])
}
