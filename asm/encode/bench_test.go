package encode

import (
	"bytes"
	"image"
	"image/draw"
	"image/jpeg"
	"path/filepath"
	"testing"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// BenchmarkEncode is for profiling. The suite in bench makes the comparisons.
func BenchmarkEncode(b *testing.B) {
	for _, path := range testkit.Frames(b) {
		b.Run(filepath.Base(path), func(b *testing.B) {
			file := testkit.Read(b, path)
			var h jfif.Header
			if _, err := h.Parse(file); err != nil {
				b.Fatal(err)
			}
			img, err := jpeg.Decode(bytes.NewReader(file))
			if err != nil {
				b.Fatal(err)
			}
			rgba := image.NewRGBA(img.Bounds())
			draw.Draw(rgba, rgba.Rect, img, image.Point{}, draw.Src)
			benchmarkTiers(b, "planes", &h, pixels.YCbCr(img.(*image.YCbCr)))
			benchmarkTiers(b, "fitted", &h, pixels.YCbCr(img.(*image.YCbCr)))
			benchmarkTiers(b, "progressive", &h, pixels.YCbCr(img.(*image.YCbCr)))
			benchmarkTiers(b, "rgba", &h, pixels.OnePlane(pixels.LayoutRGBA, rgba.Pix, rgba.Stride, rgba.Rect))
		})
	}
}

func benchmarkTiers(b *testing.B, name string, h *jfif.Header, src pixels.Source) {
	for _, tier := range asm.SupportedTiers() {
		b.Run(name+"/"+tier.String(), func(b *testing.B) {
			e := newEncoder(1, tier)
			defer e.Close()
			e.FitHuffman, e.Progressive = name == "fitted", name == "progressive"
			file := appendFile(nil, e, h, &src)
			fastest := time.Hour // on a shared machine, the mean says little
			for b.Loop() {
				start := time.Now()
				file = appendFile(file[:0], e, h, &src)
				fastest = min(fastest, time.Since(start))
			}
			b.ReportMetric(float64(fastest.Nanoseconds()), "fastest-ns")
		})
	}
}
