package rewrite

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func photo(t *testing.T, width, height int) []byte {
	if !turbo.Available {
		t.Skip("needs libjpeg-turbo")
	}
	return testkit.Cjpeg(t, testkit.Photo(t, width, height, 0), "-quality", "95")
}

func header(t *testing.T, file []byte) (h jfif.Header) {
	if _, err := h.Parse(file); err != nil {
		t.Fatal(err)
	}
	return h
}

func TestEachKindIsWhatItSaysAndShowsThePicture(t *testing.T) {
	source := photo(t, 131, 77)
	img, err := jpeg.Decode(bytes.NewReader(source))
	if err != nil {
		t.Fatal(err)
	}
	for want, write := range map[string]func(*image.YCbCr, int) ([]byte, error){
		"YCbCr 2x2, 10 scans": Progressive, "YCbCr 2x2, 3 scans": SeparateScans, "YCbCr 4x1, 1 scans": Sampled411, "CMYK 1x1, 1 scans": CMYK,
	} {
		file, err := write(img.(*image.YCbCr), 95)
		if err != nil {
			t.Fatal(err)
		}
		h := header(t, file)
		if got := fmt.Sprintf("%v %dx%d, %d scans", h.Color, h.Components[0].H, h.Components[0].V, len(testkit.Scans(file))); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if off := testkit.MeanDifference(testkit.Djpeg(t, file), testkit.Djpeg(t, source)); off > 6 {
			t.Errorf("%s: the picture is off by %.1f", want, off)
		}
	}
}

func TestSquaresHaveTablesOfTheirOwn(t *testing.T) {
	for _, height := range []int{64, 65, 600} {
		files, err := Squares(photo(t, 800, height), 64, 4)
		if err != nil {
			t.Fatal(err)
		}
		tables := map[jfif.HuffmanTable]bool{}
		for _, file := range files {
			if h := header(t, file); h.Width == 64 && h.Height == 64 {
				tables[h.AC[0]] = true
			}
		}
		if len(tables) != 4 {
			t.Errorf("from a height of %d: %d squares with different tables", height, len(tables))
		}
	}
}
