package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"image/jpeg"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func parse(tb testing.TB, file []byte) (*jfif.Header, []byte) {
	tb.Helper()
	h := new(jfif.Header)
	offset, err := h.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	return h, file[offset:]
}

// photoPlanes returns a photograph in cjpeg's sampling, such as "2x1".
func photoPlanes(tb testing.TB, width, height int, sampling string) *image.YCbCr {
	tb.Helper()
	file := testkit.Cjpeg(tb, testkit.Photo(tb, width, height, 0), "-quality", "95", "-sample", sampling)
	return decodeWithImageJPEG(tb, file).(*image.YCbCr)
}

func toNV12(img *image.YCbCr) *NV12 {
	w, h := img.Rect.Dx(), img.Rect.Dy()
	p := &NV12{Y: img.Y, YStride: img.YStride, CbCr: make([]byte, (w+7)*h), CStride: w + 7, Width: w, Height: h}
	for i := range w * h {
		x, y := i%w, i/w
		c := img.YCbCrAt(x, y)
		copy(p.CbCr[y/2*p.CStride+x/2*2:], []byte{c.Cb, c.Cr})
	}
	return p
}

func toYUYV(img *image.YCbCr) *YUYV {
	w, h := img.Rect.Dx(), img.Rect.Dy()
	p := &YUYV{Pix: make([]byte, (2*w+5)*h), Stride: 2*w + 5, Width: w, Height: h}
	for i := range w * h {
		x, y := i%w, i/w
		c, pair := img.YCbCrAt(x, y), p.Pix[y*p.Stride+x/2*4:]
		pair[x%2*2], pair[1], pair[3] = c.Y, c.Cb, c.Cr
	}
	return p
}

func drawn(dst draw.Image, src image.Image) image.Image {
	draw.Draw(dst, dst.Bounds(), src, image.Point{}, draw.Src)
	return dst
}

// Each picture must come out about as well as image/jpeg does it, by djpeg.
func TestEncodeEveryKindOfImage(t *testing.T) {
	photo, part := testkit.Photo(t, 75, 53, 0), image.Rect(7, 3, 70, 50)
	planes420, planes422 := photoPlanes(t, 75, 53, "2x2"), photoPlanes(t, 75, 53, "2x1")
	translucent := image.NewNRGBA(photo.Rect)
	draw.DrawMask(translucent, photo.Rect, photo, image.Point{}, image.NewUniform(color.Alpha{A: 100}), image.Point{}, draw.Src)
	for name, img := range map[string]image.Image{
		"RGBA":           photo,
		"RGBA part":      photo.SubImage(part),
		"NRGBA":          translucent,
		"4:2:0":          planes420,
		"4:2:0 odd part": planes420.SubImage(part),
		"4:2:0 part":     planes420.SubImage(image.Rect(4, 6, 61, 41)),
		"4:2:2":          planes422,
		"4:4:4":          photoPlanes(t, 75, 53, "1x1"),
		"4:1:1 part":     photoPlanes(t, 75, 53, "4x1").SubImage(part),
		"NV12":           toNV12(planes420),
		"YUYV":           toYUYV(planes422),
		"grey":           drawn(image.NewGray(part), photo),
		"Gray16":         drawn(image.NewGray16(part), photo),
		"paletted":       drawn(image.NewPaletted(part.Sub(image.Pt(20, 20)), palette.Plan9), photo),
	} {
		var reference bytes.Buffer
		if err := jpeg.Encode(&reference, img, &Options{Quality: 97}); err != nil {
			t.Fatal(err)
		}
		allowed := 0.1 + 1.1*testkit.MeanDifference(testkit.Djpeg(t, reference.Bytes()), img)
		for _, backend := range withTurbo(BackendSIMD) {
			e := newEncoder(t, EncoderOptions{Backend: backend, Quality: 97, Sampling: jfif.Sampling420, RestartInterval: 3})
			file := mustEncode(t, e, img)
			if h, _ := parse(t, file); h.Sampling() != jfif.Sampling420 || !h.StandardHuffman() || e.Backend() != backend {
				t.Errorf("%s on %s: %v by %s, standard Huffman tables: %v", name, backend, h.Sampling(), e.Backend(), h.StandardHuffman())
			}
			if diff := testkit.MeanDifference(testkit.Djpeg(t, file), img); diff > allowed {
				t.Errorf("%s on %s: off by %.2f on average, over %.2f", name, backend, diff, allowed)
			}
		}
	}
}

func TestCameraLayoutsEqualTheirPlanes(t *testing.T) {
	planes420, planes422 := photoPlanes(t, 75, 53, "2x2"), photoPlanes(t, 75, 53, "2x1")
	for _, backend := range withTurbo(BackendSIMD) {
		e := newEncoder(t, EncoderOptions{Backend: backend})
		for planes, packed := range map[*image.YCbCr]image.Image{planes420: toNV12(planes420), planes422: toYUYV(planes422)} {
			if testkit.MaxDifference(planes, packed) != 0 || !bytes.Equal(mustEncode(t, e, packed), mustEncode(t, e, planes)) {
				t.Errorf("%T on %s differs from its planes", packed, backend)
			}
		}
	}
}

func TestEncoderOptionsEqualCjpegs(t *testing.T) {
	photo := testkit.Photo(t, 75, 53, 0)
	var luma, chroma jfif.QuantTable
	var rows [128]any
	for k := range luma {
		luma[k], chroma[k] = uint16(1+k), uint16(255-k)
		rows[jfif.Zigzag(k)], rows[64+jfif.Zigzag(k)] = luma[k], chroma[k]
	}
	tables := filepath.Join(t.TempDir(), "tables")
	if err := os.WriteFile(tables, fmt.Appendln(nil, rows[:]...), 0o600); err != nil {
		t.Fatal(err)
	}
	for flags, o := range map[string]EncoderOptions{
		"":                         {},
		"-quality 5 -baseline":     {Quality: 5},
		"-sample 2x1 -restart 7B":  {Sampling: jfif.Sampling422, RestartInterval: 7},
		"-sample 1x1 -optimize":    {Sampling: jfif.Sampling444, OptimizeHuffman: true},
		"-sample 1x2 -quality 100": {Sampling: jfif.Sampling440, Quality: 100},
		"-grayscale":               {Sampling: jfif.SamplingGray},
		"-qtables " + tables:       {LumaTable: &luma, ChromaTable: &chroma},
	} {
		want := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		for _, o.Backend = range withTurbo("", BackendSIMD) {
			if !bytes.Equal(mustEncode(t, newEncoder(t, o), photo), want) {
				t.Errorf("backend %q: the file differs from that of cjpeg %s", o.Backend, flags)
			}
		}
	}
}

func TestDefaultEncoderIsTheFastest(t *testing.T) {
	want := BackendSIMD
	if turbo.Available && !encode.Accelerated() {
		want = BackendTurbo
	}
	e := newEncoder(t, EncoderOptions{Hardware: HardwareNever})
	mustEncode(t, e, testkit.Photo(t, 16, 16, 0))
	if e.Backend() != want {
		t.Errorf("got %s, want %s", e.Backend(), want)
	}
}

func TestSamplingFollowsThePicture(t *testing.T) {
	e := newEncoder(t, EncoderOptions{})
	rect := image.Rect(0, 0, 20, 20)
	for img, want := range map[image.Image]jfif.Sampling{
		image.NewYCbCr(rect, image.YCbCrSubsampleRatio422): jfif.Sampling422,
		image.NewYCbCr(rect, image.YCbCrSubsampleRatio444): jfif.Sampling444,
		image.NewYCbCr(rect, image.YCbCrSubsampleRatio411): jfif.Sampling420,
		image.NewGray(rect): jfif.SamplingGray,
		image.NewRGBA(rect): jfif.Sampling420,
	} {
		if h, _ := parse(t, mustEncode(t, e, img)); h.Sampling() != want {
			t.Errorf("%T: got %v, want %v", img, h.Sampling(), want)
		}
	}
}

func TestSettersChangeTheNextFrame(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	e := newEncoder(t, EncoderOptions{})
	mustEncode(t, e, photo)
	if err := errors.Join(e.SetQuality(33), e.SetRestartInterval(2), e.SetSampling(jfif.SamplingGray)); err != nil {
		t.Fatal(err)
	}
	if e.SetQuality(101) == nil || e.SetRestartInterval(65536) == nil || e.SetSampling(99) == nil {
		t.Error("a setter took a value out of range")
	}
	luma, _ := jfif.QualityTables(33)
	file := mustEncode(t, e, photo)
	if h, _ := parse(t, file); h.Quant[0] != luma || h.RestartInterval != 2 || h.Sampling() != jfif.SamplingGray {
		t.Errorf("got %v, interval %d, table %v", h.Sampling(), h.RestartInterval, h.Quant[0])
	}
	if diff := testkit.MeanDifference(testkit.Djpeg(t, file), drawn(image.NewGray(photo.Rect), photo)); diff > 8 {
		t.Errorf("off by %.2f on average", diff)
	}
}

func TestThreadsDoNotChangeTheBytes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	whole := photoPlanes(t, 700, 600, "2x2")
	one, many := newEncoder(t, EncoderOptions{Backend: BackendSIMD, Threads: 1}), newEncoder(t, EncoderOptions{Backend: BackendSIMD, Threads: 3})
	rounds := 12
	if testing.Short() {
		rounds = 3
	}
	for range rounds {
		img := whole.SubImage(image.Rect(rng.IntN(200), rng.IntN(200), 700, 600))
		interval := rng.IntN(2 << rng.IntN(8))
		if err := errors.Join(one.SetRestartInterval(interval), many.SetRestartInterval(interval)); err != nil {
			t.Fatal(err)
		}
		got, err := many.Append([]byte("kept"), img)
		if err != nil || string(got) != "kept"+string(mustEncode(t, one, img)) {
			t.Fatalf("%v, interval %d: the bytes differ (%v)", img.Bounds(), interval, err)
		}
	}
}

func TestEncoderRefusals(t *testing.T) {
	for says, o := range map[string]EncoderOptions{
		"Quality is 101":        {Quality: 101},
		"RestartInterval is -1": {RestartInterval: -1},
		"Threads is -1":         {Threads: -1},
		`called "nvjpeg"`:       {Backend: "nvjpeg"},
		`called "std"`:          {Backend: "std"},
		"table":                 {LumaTable: new(jfif.QuantTable)},
	} {
		if _, err := NewEncoder(o); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want unsupported with %q", err, says)
		}
	}
	photo := testkit.Photo(t, 16, 16, 0)
	for _, backend := range withTurbo(BackendSIMD) {
		e := newEncoder(t, EncoderOptions{Backend: backend})
		for img, kind := range map[image.Image]error{
			nil:                           ErrMalformed,
			new(image.YCbCr):              ErrMalformed,
			&NV12{Width: 16, Height: 16}:  ErrMalformed,
			&YUYV{Width: -1, Height: 16}:  ErrMalformed,
			image.NewUniform(color.White): ErrTooLarge,
		} {
			if out, err := e.Append([]byte("kept"), img); !errors.Is(err, kind) || string(out) != "kept" {
				t.Errorf("%T on %s: got %q and %v, want %v", img, backend, out, err, kind)
			}
		}
		mustEncode(t, e, photo)
		if err := errors.Join(e.Close(), e.Close()); err != nil {
			t.Error(err)
		}
		if _, err := e.Append(nil, photo); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestEncodingDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	planes := photoPlanes(t, 640, 360, "2x2")
	for _, img := range []image.Image{planes, toNV12(planes), testkit.Photo(t, 640, 360, 0)} {
		for _, threads := range []int{1, 2} {
			e := newEncoder(t, EncoderOptions{Threads: threads, RestartInterval: 7})
			out := mustEncode(t, e, img)
			if allocs := testing.AllocsPerRun(20, func() { out, _ = e.Append(out[:0], img) }); allocs != 0 || len(out) == 0 {
				t.Errorf("%T on %d threads: %v allocations for %d bytes", img, threads, allocs, len(out))
			}
		}
	}
}

func TestSettersFailAfterClose(t *testing.T) {
	closed := newEncoder(t, EncoderOptions{})
	closed.Close()
	for _, e := range []*Encoder{closed, new(Encoder)} {
		for name, err := range map[string]error{
			"SetQuality":         e.SetQuality(50),
			"SetRestartInterval": e.SetRestartInterval(1),
			"SetSampling":        e.SetSampling(jfif.Sampling420),
		} {
			if !errors.Is(err, fs.ErrClosed) {
				t.Errorf("%s: got %v, want fs.ErrClosed", name, err)
			}
		}
	}
}
