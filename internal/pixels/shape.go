package pixels

import (
	"image"
	"image/draw"
	"slices"

	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

var chromaShifts = [...]image.Point{
	image.YCbCrSubsampleRatio444: {0, 0},
	image.YCbCrSubsampleRatio422: {1, 0},
	image.YCbCrSubsampleRatio420: {1, 1},
	image.YCbCrSubsampleRatio440: {0, 1},
	image.YCbCrSubsampleRatio411: {2, 0},
	image.YCbCrSubsampleRatio410: {2, 1},
}

func isKnown(ratio image.YCbCrSubsampleRatio) bool { return uint(ratio) < uint(len(chromaShifts)) }

// ChromaShift returns the [Plane.Shift] of chroma. Like package image, it takes
// an unknown ratio for 4:4:4.
func ChromaShift(ratio image.YCbCrSubsampleRatio) image.Point {
	if !isKnown(ratio) {
		return image.Point{}
	}
	return chromaShifts[ratio]
}

// RatioOf returns the ratio of the planes that hold a sampling. Grey is held as
// 4:2:0 with neutral chroma.
func RatioOf(s jfif.Sampling) image.YCbCrSubsampleRatio {
	switch s {
	case jfif.Sampling420, jfif.SamplingGray:
		return image.YCbCrSubsampleRatio420
	case jfif.Sampling422:
		return image.YCbCrSubsampleRatio422
	case jfif.Sampling440:
		return image.YCbCrSubsampleRatio440
	}
	return image.YCbCrSubsampleRatio444
}

// SamplingOf returns the sampling with a ratio, or [jfif.SamplingOther].
func SamplingOf(ratio image.YCbCrSubsampleRatio) jfif.Sampling {
	for s := jfif.Sampling420; s <= jfif.Sampling440; s++ {
		if RatioOf(s) == ratio {
			return s
		}
	}
	return jfif.SamplingOther
}

// FitsYCbCr reports whether an [image.YCbCr] can hold a frame's planes.
func FitsYCbCr(h *jfif.Header) bool {
	_, fits := RatioOfFrame(h, 1)
	return fits
}

// RatioOfFrame returns the ratio of the planes that hold a frame with each side
// divided by scale, if any do. Like libjpeg, it shrinks chroma less where that is
// subsampled both ways, rather than shrink it and upsample it.
func RatioOfFrame(h *jfif.Header, scale int) (ratio image.YCbCrSubsampleRatio, fits bool) {
	if h.Color != jfif.ColorYCbCr {
		return RatioOf(jfif.SamplingGray), h.Color == jfif.ColorGray
	}
	y, cb, cr := h.Components[0], h.Components[1], h.Components[2]
	for _, shift := range chromaShifts {
		if y.H == cb.H<<shift.X && y.V == cb.V<<shift.Y {
			if scale > 1 && min(shift.X, shift.Y) > 0 {
				shift = shift.Sub(image.Pt(1, 1))
			}
			return image.YCbCrSubsampleRatio(slices.Index(chromaShifts[:], shift)), cb.H == cr.H && cb.V == cr.V
		}
	}
	return 0, false
}

// ShapeYCbCr gives dst a size and ratio, in planes with room for padded pixels.
// It reuses dst's memory, and leaves the samples unspecified.
func ShapeYCbCr(dst *image.YCbCr, size, padded image.Point, ratio image.YCbCrSubsampleRatio) {
	chroma := chromaSize(image.Rectangle{Max: padded}, ChromaShift(ratio))
	planes := reuse.Planes([3][]byte{dst.Y, dst.Cb, dst.Cr}, padded.X*padded.Y, chroma.X*chroma.Y)
	*dst = image.YCbCr{Y: planes[0], Cb: planes[1], Cr: planes[2],
		YStride: padded.X, CStride: chroma.X, SubsampleRatio: ratio, Rect: image.Rectangle{Max: size}}
}

// ShapeRGBA gives dst a size. It reuses dst's memory, and leaves the pixels unspecified.
func ShapeRGBA(dst *image.RGBA, size image.Point) {
	*dst = image.RGBA{Pix: reuse.Bytes(dst.Pix, 4*size.X*size.Y), Stride: 4 * size.X, Rect: image.Rectangle{Max: size}}
}

// ToRGBA gives dst the size of src, and draws src into it.
func ToRGBA(dst *image.RGBA, src image.Image) {
	ShapeRGBA(dst, src.Bounds().Size())
	draw.Draw(dst, dst.Rect, src, src.Bounds().Min, draw.Src)
}
