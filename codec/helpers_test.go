package codec

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
)

func newDecoder(tb testing.TB, o DecoderOptions) *Decoder {
	tb.Helper()
	d, err := NewDecoder(o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { d.Close() })
	return d
}

func newEncoder(tb testing.TB, o EncoderOptions) *Encoder {
	tb.Helper()
	e, err := NewEncoder(o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { e.Close() })
	return e
}

func mustEncode(tb testing.TB, e *Encoder, img image.Image) []byte {
	tb.Helper()
	file, err := e.Append(nil, img)
	if err != nil {
		tb.Fatal(err)
	}
	return file
}

func decodeYCbCr(tb testing.TB, d *Decoder, file []byte) *image.YCbCr {
	tb.Helper()
	img := new(image.YCbCr)
	if err := d.DecodeYCbCr(img, file); err != nil {
		tb.Fatal(err)
	}
	return img
}

func decodeRGBA(tb testing.TB, d *Decoder, file []byte) *image.RGBA {
	tb.Helper()
	img := new(image.RGBA)
	if err := d.DecodeRGBA(img, file); err != nil {
		tb.Fatal(err)
	}
	return img
}

func decodeWithImageJPEG(tb testing.TB, file []byte) image.Image {
	tb.Helper()
	img, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		tb.Fatal(err)
	}
	return img
}

func needTurbo(tb testing.TB) {
	tb.Helper()
	if !turbo.Available {
		tb.Skip(turbo.Unavailable())
	}
}

// lacksTurbo reports whether err refuses a file that only libjpeg-turbo takes, and says why that is missing.
func lacksTurbo(tb testing.TB, file []byte, err error) bool {
	h, _ := parse(tb, file)
	return h.Arithmetic && !turbo.Available && errors.Is(err, ErrUnsupported) && strings.Contains(err.Error(), "libjpeg-turbo")
}

// withTurbo returns the backends, and BackendTurbo if this build has it.
func withTurbo(backends ...Backend) []Backend {
	if turbo.Available {
		return append(backends, BackendTurbo)
	}
	return backends
}

// planeDifference returns the largest difference between two pictures' samples.
func planeDifference(a, b *image.YCbCr) int {
	if a.Rect != b.Rect || a.SubsampleRatio != b.SubsampleRatio {
		return 256
	}
	worst := 0
	for y := range a.Rect.Dy() {
		for x := range a.Rect.Dx() {
			p, q := a.YCbCrAt(x, y), b.YCbCrAt(x, y)
			for _, diff := range [...]int{int(p.Y) - int(q.Y), int(p.Cb) - int(q.Cb), int(p.Cr) - int(q.Cr)} {
				worst = max(worst, diff, -diff)
			}
		}
	}
	return worst
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
