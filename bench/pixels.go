package main

import (
	"bytes"
	"fmt"
	"image"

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

func distance(a, b byte) int { return int(max(a, b) - min(a, b)) }
