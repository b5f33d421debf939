package pixels

import (
	"image"
	"image/color"
	"testing"
)

func TestPlanesAgreeWithPackageImage(t *testing.T) {
	for ratio := range image.YCbCrSubsampleRatio(len(chromaShifts)) {
		for origin := -9; origin < 6; origin++ {
			img := image.NewYCbCr(image.Rect(origin, origin, origin+7, origin+5), ratio)
			img.CStride = 100
			last := img.COffset(img.Rect.Max.X-1, img.Rect.Max.Y-1)
			if got, want := PlanesOf(img)[1].Size, image.Pt(last%100+1, last/100+1); got != want {
				t.Errorf("%v at %d: %v chroma samples, want %v", ratio, origin, got, want)
			}
		}
	}
}

func TestRectanglesAreFilledAndCopiedInEveryPlane(t *testing.T) {
	bounds, r := image.Rect(0, 0, 19, 13), image.Rect(8, 4, 19, 13)
	for ratio := range image.YCbCrSubsampleRatio(len(chromaShifts)) {
		src, dst := image.NewYCbCr(bounds, ratio), new(image.YCbCr)
		ShapeYCbCr(dst, bounds.Max, image.Pt(32, 16), ratio)
		from, to := PlanesOf(src), PlanesOf(dst)
		for i := range to {
			from[i].Fill(9)
			from[i].FillRect(r, 7)
			to[i].Fill(1)
			to[i].CopyRect(&from[i], r)
		}
		for y := range bounds.Dy() {
			for x := range bounds.Dx() {
				want := color.YCbCr{Y: 1, Cb: 1, Cr: 1}
				if image.Pt(x, y).In(r) {
					want = color.YCbCr{Y: 7, Cb: 7, Cr: 7}
				}
				if got := dst.YCbCrAt(x, y); got != want {
					t.Fatalf("%v: pixel %d,%d is %v, want %v", ratio, x, y, got, want)
				}
			}
		}
	}
}
