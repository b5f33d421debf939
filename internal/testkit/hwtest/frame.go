// Package hwtest holds what the tests of the hardware backends share: frames
// with their known pixels, the comparison of a device with software, and the
// comparison of Go's declarations with C headers.
package hwtest

import (
	"fmt"
	"image"
	"slices"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// A Frame is a baseline JPEG file, taken apart and decoded in software.
// Tests share frames, and must not change them.
type Frame struct {
	File, Scan []byte
	Header     jfif.Header
	Picture    *image.YCbCr
}

// CjpegFlags holds the flags that make cjpeg write each sampling.
var CjpegFlags = map[jfif.Sampling][]string{
	jfif.Sampling420:  {"-sample", "2x2"},
	jfif.Sampling422:  {"-sample", "2x1"},
	jfif.Sampling444:  {"-sample", "1x1"},
	jfif.Sampling440:  {"-sample", "1x2"},
	jfif.SamplingGray: {"-grayscale"},
}

var frames sync.Map

// NewFrame returns a frame from cjpeg, at quality 90 unless the flags say
// otherwise. Frames of one size whose flags differ show different pictures, so
// that a stale buffer cannot pass for a result.
func NewFrame(tb testing.TB, width, height int, s jfif.Sampling, flags ...string) *Frame {
	tb.Helper()
	key := fmt.Sprint(width, height, s, flags)
	if f, ok := frames.Load(key); ok {
		return f.(*Frame)
	}
	variant := 0
	for _, b := range []byte(key) {
		variant += int(b)
	}
	// The tint sets Cb and Cr far apart, whatever the photograph shows.
	img := testkit.Photo(tb, width, height, variant)
	for y := range height {
		for x := range width {
			pixel := img.Pix[img.PixOffset(x, y):]
			pixel[0], pixel[2] = pixel[0]/2+uint8(127*x/width), pixel[2]/2+uint8(127*y/height)
		}
	}
	f := Parse(tb, testkit.Cjpeg(tb, img, slices.Concat([]string{"-quality", "90"}, CjpegFlags[s], flags)...))
	frames.Store(key, f)
	return f
}

// Parse returns the frame in an undamaged file.
func Parse(tb testing.TB, file []byte) *Frame {
	tb.Helper()
	f := &Frame{File: file, Picture: new(image.YCbCr)}
	offset, err := f.Header.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	f.Scan = file[offset:]
	software := decode.NewDecoder(1)
	defer software.Close()
	if err := software.DecodeYCbCr(f.Picture, &f.Header, f.Scan); err != nil {
		tb.Fatal(err)
	}
	return f
}

// Blank returns an image of f's shape, with no padding to hide an overrun.
func (f *Frame) Blank() *image.YCbCr { return image.NewYCbCr(f.Picture.Rect, f.Picture.SubsampleRatio) }

// Decode returns d's error, and fails the test if d succeeds with a sample
// that is further than tolerance from software's.
func (f *Frame) Decode(tb testing.TB, d hwaccel.Decoder, tolerance int) error {
	tb.Helper()
	got := f.Blank()
	if err := d.Decode(got, &f.Header, f.Scan); err != nil {
		return err
	}
	if worst, mean := Difference(got, f.Picture); worst > tolerance {
		tb.Errorf("decoding %v: samples are off by up to %d, and by %.2f on average", f, worst, mean)
	}
	return nil
}

// Encode has e encode f's picture under f's header. It fails the test if e
// succeeds with a file that djpeg warns about, or that shows something else.
func (f *Frame) Encode(tb testing.TB, e hwaccel.Encoder) (*Frame, error) {
	tb.Helper()
	const prefix = "kept"
	file, err := e.Append([]byte(prefix), f.Picture, &f.Header)
	if len(file) < len(prefix) || string(file[:len(prefix)]) != prefix || err != nil && len(file) > len(prefix) {
		tb.Fatalf("encoding %v: dst became %.20q, with error %v", f, file, err)
	}
	if err != nil {
		return nil, err
	}
	file = file[len(prefix):]
	testkit.Djpeg(tb, file)
	if n, err := jfif.FileLength(file); n != len(file) {
		tb.Errorf("encoding %v: the file ends at %d of %d bytes (%v)", f, n, len(file), err)
	}
	got := Parse(tb, file)
	h, want := &got.Header, &f.Header
	if h.Width != want.Width || h.Height != want.Height || h.Sampling() != want.Sampling() ||
		want.RestartInterval != 0 && h.RestartInterval != want.RestartInterval {
		tb.Fatalf("encoding %v: got %v", f, got)
	}
	if _, mean := Difference(got.Picture, f.Picture); mean > 3 {
		tb.Errorf("encoding %v: samples are off by %.2f on average", f, mean)
	}
	return got, nil
}

// String returns a summary such as "4:2:0 640x480 restart 5".
func (f *Frame) String() string {
	h := &f.Header
	return fmt.Sprintf("%v %dx%d restart %d", h.Sampling(), h.Width, h.Height, h.RestartInterval)
}

// Difference compares the samples of two pictures of one shape. The mean is
// that of the plane that differs most.
func Difference(a, b *image.YCbCr) (worst int, mean float64) {
	var sums [3]int
	size := a.Rect.Size()
	for y := range size.Y {
		for x := range size.X {
			p, q := a.YCbCrAt(a.Rect.Min.X+x, a.Rect.Min.Y+y), b.YCbCrAt(b.Rect.Min.X+x, b.Rect.Min.Y+y)
			for i, d := range [3]int{int(p.Y) - int(q.Y), int(p.Cb) - int(q.Cb), int(p.Cr) - int(q.Cr)} {
				worst, sums[i] = max(worst, d, -d), sums[i]+max(d, -d)
			}
		}
	}
	return worst, float64(slices.Max(sums[:])) / float64(size.X*size.Y)
}
