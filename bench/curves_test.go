package main

import (
	"image"
	"math"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestShareOfBytesInterpolates(t *testing.T) {
	own := []curve{{{bytes: 100, luma: 30}, {bytes: 400, luma: 40}}}
	peer := []curve{{{bytes: 800, luma: 35}, {bytes: 400, luma: 40}, {bytes: 1, luma: 50}}}
	if got := shareOfBytes(own, peer, func(p ratePoint) float64 { return p.luma }); math.Abs(got-0.5) > 1e-9 {
		t.Errorf("got %v, want 0.5", got)
	}
}

func TestPSNROfAnErrorInRed(t *testing.T) {
	a, b := image.NewRGBA(image.Rect(0, 0, 1, 1)), image.NewRGBA(image.Rect(0, 0, 1, 1))
	b.Pix[0] = 255
	if luma, rgb := psnrOfRGBA(a, b); math.Abs(luma-10.49) > 0.01 || math.Abs(rgb-4.77) > 0.01 {
		t.Errorf("got %.2f and %.2f dB", luma, rgb)
	}
}

func TestAnotherPartDoesNotResembleAPicture(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 640, 480, 0))
	whole := testkit.Djpeg(t, file)
	if err := resembles(testkit.Djpeg(t, file, "-scale", "1/4"), whole); err != nil {
		t.Error(err)
	}
	if resembles(whole.SubImage(image.Rect(0, 0, 320, 240)), whole) == nil {
		t.Error("a quarter passes for the whole")
	}
}
