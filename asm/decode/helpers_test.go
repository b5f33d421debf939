package decode

import (
	"bytes"
	"fmt"
	"image"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A frame is a parsed JPEG file.
type frame struct {
	file, scan []byte
	jfif.Header
}

func parse(tb testing.TB, file []byte) *frame {
	tb.Helper()
	f := &frame{file: file}
	offset, err := f.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	f.scan = file[offset:]
	return f
}

// A variant is a decoder on one tier with one number of threads.
type variant struct {
	*Decoder
	name string
}

// variants are shared by all tests, so that state left over from one frame
// would show in the next.
var variants = sync.OnceValue(func() (all []variant) {
	for _, tier := range asm.SupportedTiers() {
		// Tiny windows bring out in small pictures what large ones rarely meet.
		threaded := newDecoder(3, tier)
		threaded.pass.job.sizes = sizes{blocksPerLane: 40, overlapBlocks: 6, minBlocksPerLane: 2, threadBytes: 200, stripBlocks: 1}
		all = append(all, variant{newDecoder(1, tier), tier.String()}, variant{threaded, fmt.Sprint(tier, " with threads and tiny windows")})
	}
	return append(all, variant{NewDecoder(2), "two threads"})
})

// wantPlanes returns libjpeg-turbo's planes. Without cgo they are those of the
// plain Go decoder, which other tests compare with djpeg's RGB.
func wantPlanes(tb testing.TB, f *frame) *image.YCbCr {
	tb.Helper()
	var img image.YCbCr
	if !turbo.Available {
		if err := variants()[0].DecodeYCbCr(&img, &f.Header, f.scan); err != nil {
			tb.Fatal(err)
		}
		return &img
	}
	d, err := turbo.NewDecoder()
	if err != nil {
		tb.Fatal(err)
	}
	defer d.Close()
	if err := d.DecodeYCbCr(&img, f.file); err != nil {
		tb.Fatal(err)
	}
	return &img
}

// firstDifference describes the first sample in r that differs, or returns "".
func firstDifference(got, want *image.YCbCr, r image.Rectangle) string {
	if got.Rect != want.Rect || got.SubsampleRatio != want.SubsampleRatio {
		return fmt.Sprintf("shape %v %v, want %v %v", got.Rect, got.SubsampleRatio, want.Rect, want.SubsampleRatio)
	}
	r = r.Intersect(got.Rect)
	for y := r.Min.Y; y < r.Max.Y; y++ {
		gotY, gotCb, gotCr := line(got, r, y)
		wantY, wantCb, wantCr := line(want, r, y)
		if bytes.Equal(gotY, wantY) && bytes.Equal(gotCb, wantCb) && bytes.Equal(gotCr, wantCr) {
			continue
		}
		for x := r.Min.X; ; x++ {
			if g, w := got.YCbCrAt(x, y), want.YCbCrAt(x, y); g != w {
				return fmt.Sprintf("pixel %d,%d is %v, want %v", x, y, g, w)
			}
		}
	}
	return ""
}

func line(img *image.YCbCr, r image.Rectangle, y int) (luma, cb, cr []byte) {
	from, to := img.COffset(r.Min.X, y), img.COffset(r.Max.X-1, y)+1
	return img.Y[img.YOffset(r.Min.X, y):][:r.Dx()], img.Cb[from:to], img.Cr[from:to]
}

// checkPlanes decodes f on every variant, and compares with want.
func checkPlanes(t *testing.T, f *frame, want *image.YCbCr) {
	t.Helper()
	var got image.YCbCr
	for _, v := range variants() {
		paintOver(&got, 1)
		if err := v.DecodeYCbCr(&got, &f.Header, f.scan); err != nil {
			t.Fatalf("%s: %v", v.name, err)
		}
		if diff := firstDifference(&got, want, want.Rect); diff != "" {
			t.Fatalf("%s: %s", v.name, diff)
		}
	}
}

func (d *Decoder) decodeRGBA(dst *image.RGBA, h *jfif.Header, scan []byte) error {
	size := pixels.Reduced(image.Pt(h.Width, h.Height), max(d.pass.job.format.scale, 1))
	pixels.ShapeRGBA(dst, size)
	target := pixels.PackedTarget(pixels.LayoutRGBA, dst.Pix, dst.Stride, size)
	return d.DecodeInto(&target, h, scan)
}

// checkRGBA decodes f on every variant, and compares with want.
func checkRGBA(t *testing.T, f *frame, want *image.RGBA) {
	t.Helper()
	var got image.RGBA
	for _, v := range variants() {
		clear(got.Pix)
		if err := v.decodeRGBA(&got, &f.Header, f.scan); err != nil {
			t.Fatalf("%s: %v", v.name, err)
		}
		if got.Rect != want.Rect {
			t.Fatalf("%s: bounds %v, want %v", v.name, got.Rect, want.Rect)
		}
		for y := range got.Rect.Dy() {
			if bytes.Equal(got.Pix[y*got.Stride:][:got.Stride], want.Pix[y*want.Stride:][:got.Stride]) {
				continue
			}
			for x := 0; ; x++ {
				if g, w := got.RGBAAt(x, y), want.RGBAAt(x, y); g != w {
					t.Fatalf("%s: pixel %d,%d is %v, want %v", v.name, x, y, g, w)
				}
			}
		}
	}
}

func paintOver(img *image.YCbCr, value byte) {
	pixels.Fill(img.Y, value)
	pixels.Fill(img.Cb, value)
	pixels.Fill(img.Cr, value)
}

// plain returns a picture in the frame's shape with all samples the same.
func plain(f *frame, value byte) *image.YCbCr {
	var img image.YCbCr
	Reshape(&img, &f.Header, 1)
	paintOver(&img, value)
	return &img
}
