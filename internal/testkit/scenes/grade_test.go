package scenes

import (
	"image"
	"testing"
)

func TestIsRightCountsPlaceAndLevels(t *testing.T) {
	size, tile := image.Pt(320, 160), image.Rect(48, 32, 64, 48)
	scene := Pages(size)[3]
	add := func(samples []byte, level int) {
		for i := range samples {
			samples[i] = byte(int(samples[i]) + level)
		}
	}
	for name, c := range map[string]struct {
		change func(*image.YCbCr)
		right  bool
	}{
		"a little lighter": {func(img *image.YCbCr) { add(img.Y, MostLevels) }, true},
		"too dark":         {func(img *image.YCbCr) { add(img.Y, -MostLevels-2) }, false},
		"tinted":           {func(img *image.YCbCr) { add(img.Cr, MostLevels+2) }, false},
		"a row off":        {func(img *image.YCbCr) { copy(img.Y, img.Y[16*img.YStride:]) }, false},
	} {
		got := scene.Frame(0)
		if c.change(got); IsRight(got, scene.Frame(0), tile) != c.right {
			t.Errorf("%s: the tile is right: %v", name, !c.right)
		}
	}
}
