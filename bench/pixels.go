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

func compareYCbCr(name string, got, want *image.YCbCr, tolerance int) error {
	if got.Rect != want.Rect || got.SubsampleRatio != want.SubsampleRatio {
		return fmt.Errorf("%s gives %v %v, not %v %v", name, got.Rect, got.SubsampleRatio, want.Rect, want.SubsampleRatio)
	}
	wanted := pixels.PlanesOf(want)
	for i, p := range pixels.PlanesOf(got) {
		if err := comparePlane(p, wanted[i], tolerance); err != nil {
			return fmt.Errorf("%s, plane %d: %w", name, i, err)
		}
	}
	return nil
}

func compareRGBA(name string, got, want *image.RGBA) error {
	if got.Rect != want.Rect {
		return fmt.Errorf("%s gives %v, not %v", name, got.Rect, want.Rect)
	}
	if err := comparePlane(pixels.PlaneOfRGBA(got), pixels.PlaneOfRGBA(want), 0); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func comparePlane(got, want pixels.Plane, tolerance int) error {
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
