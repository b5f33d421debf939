package main

import (
	"bytes"
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/internal/pixels"
)

// inexact is how far a sample may be off where another inverse DCT made it.
// Each of the two may be 1 from the true value.
const inexact = 2

// compareYCbCr compares only luma if a picture has no chroma, as image/jpeg's grey ones.
func compareYCbCr(got, want *image.YCbCr, tolerance int) error {
	lumaOnly := got.Cb == nil || want.Cb == nil
	if got.Rect != want.Rect || got.SubsampleRatio != want.SubsampleRatio && !lumaOnly {
		return fmt.Errorf("the picture is %v %v, not %v %v", got.Rect, got.SubsampleRatio, want.Rect, want.SubsampleRatio)
	}
	wanted := pixels.PlanesOf(want)
	for i, p := range pixels.PlanesOf(got) {
		if i > 0 && lumaOnly {
			break
		}
		if err := comparePlane(p, wanted[i], tolerance); err != nil {
			return fmt.Errorf("plane %d: %w", i, err)
		}
	}
	return nil
}

func compareRGBA(got, want *image.RGBA) error {
	return comparePlane(pixels.PlaneOfRGBA(got), pixels.PlaneOfRGBA(want), 0)
}

func comparePlane(got, want pixels.Plane, tolerance int) error {
	if got.Size != want.Size {
		return fmt.Errorf("the size is %v, not %v", got.Size, want.Size)
	}
	for y := range want.Size.Y {
		a, b := got.Row(y), want.Row(y)
		if bytes.Equal(a, b) {
			continue
		}
		for x := range a {
			if distance(a[x], b[x]) > tolerance {
				return fmt.Errorf("pixels disagree: byte %d of row %d is %d, not %d", x, y, a[x], b[x])
			}
		}
	}
	return nil
}

// resembles tells a resized picture from a wrong one, by the colours of 8x8 regions.
func resembles(got, want image.Image) error {
	const regions, worstMeanError = 8, 4
	means := func(img image.Image) (m [regions * regions][3]float64) {
		var counts [regions * regions]float64
		b := img.Bounds()
		for y := range b.Dy() {
			for x := range b.Dx() {
				i := (2*y+1)*regions/(2*b.Dy())*regions + (2*x+1)*regions/(2*b.Dx())
				red, green, blue, _ := img.At(b.Min.X+x, b.Min.Y+y).RGBA()
				counts[i]++
				for c, level := range [3]uint32{red, green, blue} {
					m[i][c] += (float64(level>>8) - m[i][c]) / counts[i]
				}
			}
		}
		return m
	}
	a, b := means(got), means(want)
	var off float64
	for i := range a {
		for c := range a[i] {
			off += math.Abs(a[i][c]-b[i][c]) / float64(3*len(a))
		}
	}
	if off > worstMeanError {
		return fmt.Errorf("the picture's regions are off by %.1f on average", off)
	}
	return nil
}

func distance(a, b byte) int { return int(max(a, b) - min(a, b)) }
