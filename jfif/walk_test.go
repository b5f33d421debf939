package jfif

import (
	"bytes"
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestWalkerFindsCjpegsIntervals(t *testing.T) {
	var w Walker
	for _, flags := range []string{"-quality 100", "-sample 2x1 -optimize", "-sample 1x1", "-sample 1x2", "-grayscale"} {
		h, scan := mustParse(t, testkit.Cjpeg(t, testkit.Photo(t, 160, 96, 0), strings.Fields(flags+" -restart 5B")...))
		if err := w.Reset(&h); err != nil {
			t.Fatal(err)
		}
		for range h.Intervals() {
			end := behindMarker(scan)
			data := bytes.TrimSuffix(scan[:end-2], []byte{0xFF, 0})
			size := len(data) + min(end-2-len(data), 1) // without a last stuffed zero
			if mcus, length := w.Walk(scan, 100); mcus != 5 || length <= 8*(size-1) || length > 8*(end-2) {
				t.Fatalf("%s: %d MCUs in %d bits of %d bytes", flags, mcus, length, end-2)
			}
			if mcus, _ := w.Walk(scan[:size-1], 100); mcus != 4 {
				t.Fatalf("%s: %d MCUs without the last byte", flags, mcus)
			}
			if mcus, _ := w.Walk(scan, 2); mcus != 2 {
				t.Fatalf("%s: %d MCUs with a limit of 2", flags, mcus)
			}
			scan = scan[end:]
		}
	}
}

func TestWalkerPredictors(t *testing.T) {
	img := image.NewRGBA(image.Rect(0, 0, 16, 8))
	for i := range img.Pix {
		img.Pix[i] = []byte{200, 28}[i/32%2]
	}
	h, scan := mustParse(t, testkit.Cjpeg(t, img, "-quality", "100", "-sample", "1x1"))
	var w Walker
	if err := w.Reset(&h); err != nil {
		t.Fatal(err)
	}
	for mcus, want := range []int{0, 8 * (200 - 128), 8 * (28 - 128)} {
		w.Walk(scan, mcus)
		if w.Predictors() != [3]int{want} {
			t.Errorf("behind %d MCUs: %v, want luma %d", mcus, w.Predictors(), want)
		}
	}
}

func TestFillBytesDoNotMoveTheEndOfAnMCU(t *testing.T) {
	h, scan := mustParse(t, testkit.Cjpeg(t, testkit.Photo(t, 160, 96, 0), "-quality", "100", "-restart", "1B"))
	var w Walker
	if err := w.Reset(&h); err != nil {
		t.Fatal(err)
	}
	for range h.Intervals() {
		end := behindMarker(scan)
		_, want := w.Walk(scan[:end-2], 1)
		for _, tail := range []string{"\xFF\xFF\xD0", "\xFF\xFF\xFF\xFF", "\xFF\xFF\x00\x01"} {
			if mcus, length := w.Walk(append(scan[:end-2:end-2], tail...), 1); mcus != 1 || length != want {
				t.Fatalf("before %X: %d MCUs in %d bits, want one in %d", tail, mcus, length, want)
			}
		}
		scan = scan[end:]
	}
}

// behindMarker returns the offset behind the first marker of a tidy scan.
func behindMarker(scan []byte) int {
	end := 2
	for scan[end-2] != 0xFF || scan[end-1] == 0 {
		end++
	}
	return end
}
