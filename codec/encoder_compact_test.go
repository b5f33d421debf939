package codec

import (
	"errors"
	"image"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// sizeAtError returns the size of the smallest file that an encoder makes of
// photo whose mean error, as djpeg decodes it, is at most the given one.
func sizeAtError(t *testing.T, o EncoderOptions, photo image.Image, meanError float64) (size int) {
	for low, high := 1, 100; low <= high; {
		o.Quality = (low + high) / 2
		file := mustEncode(t, newEncoder(t, o), photo)
		if testkit.MeanDifference(testkit.Djpeg(t, file), photo) <= meanError {
			size, high = len(file), o.Quality-1
		} else {
			low = o.Quality + 1
		}
	}
	return size
}

func TestCompactFilesAreSmallerAtTheSameError(t *testing.T) {
	photo := testkit.Photo(t, 320, 240, 0)
	plain := testkit.Cjpeg(t, photo, "-quality", "40")
	meanError := testkit.MeanDifference(testkit.Djpeg(t, plain), photo)
	if size := sizeAtError(t, EncoderOptions{Compact: true}, photo, meanError); size == 0 || size >= len(plain) {
		t.Errorf("%d bytes, and cjpeg's file has %d", size, len(plain))
	}
}

func TestCompactHasItsTableAndADeadZone(t *testing.T) {
	photo, table := testkit.Photo(t, 320, 240, 0), jfif.CompactTable(60)
	e := newEncoder(t, EncoderOptions{Compact: true})
	if err := e.SetQuality(60); err != nil {
		t.Fatal(err)
	}
	compact := mustEncode(t, e, photo)
	if h, _ := parse(t, compact); h.Quant[0] != table || h.Quant[1] != table || !h.StandardHuffman() {
		t.Errorf("the tables are %v", h.Quant[:2])
	}
	rounded := mustEncode(t, newEncoder(t, EncoderOptions{LumaTable: &table, ChromaTable: &table}), photo)
	if len(compact) > len(rounded)*95/100 {
		t.Errorf("%d bytes, and %d with plain rounding", len(compact), len(rounded))
	}
	if _, err := NewEncoder(EncoderOptions{Compact: true, Backend: BackendTurbo}); !errors.Is(err, ErrUnsupported) {
		t.Errorf("libjpeg-turbo has no dead zone, but the error is %v", err)
	}
}
