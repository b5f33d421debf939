package decode

import (
	"fmt"
	"image"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func TestVideoFramesEqualLibjpegTurbo(t *testing.T) {
	paths := testkit.Frames(t)
	if testing.Short() {
		paths = paths[:2]
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			f := parse(t, testkit.Read(t, path))
			checkPlanes(t, f, wantPlanes(t, f))
			if !testing.Short() {
				checkRGBA(t, f, testkit.Djpeg(t, f.file))
			}
		})
	}
}

func TestPublicFilesEqualLibjpegTurbo(t *testing.T) {
	taken := 0
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		f := parse(t, testkit.Read(t, path))
		if !Takes(&f.Header) || isUnfinished(path) || testing.Short() && len(f.file) > 50_000 {
			continue
		}
		taken++
		t.Run(filepath.Base(path), func(t *testing.T) { checkRGBA(t, f, testkit.Djpeg(t, f.file)) })
	}
	if taken < 40 {
		t.Errorf("only %d files are taken", taken)
	}
}

// isUnfinished reports whether a public file is a progression that djpeg would smooth.
func isUnfinished(path string) bool {
	return strings.Contains(path, ".scan00") || strings.Contains(path, ".truncated")
}

var (
	namedSamplings = [][]string{{"-sample", "2x2"}, {"-sample", "2x1"}, {"-sample", "1x1"}, {"-sample", "1x2"}, {"-grayscale"}}
	// The last two are FFmpeg's 4:2:2 and 4:4:4.
	samplings = append(namedSamplings, []string{"-sample", "2x2,1x2,1x2"}, []string{"-sample", "1x2,1x2,1x2"})
)

// randomFrame has cjpeg write a photograph with random settings.
func randomFrame(t *testing.T, random *rand.Rand, width, height int, sampling []string) *frame {
	t.Helper()
	flags := append([]string{"-quality", fmt.Sprint([]int{3, 30, 75, 90, 100}[random.IntN(5)])}, sampling...)
	if random.IntN(3) == 0 {
		flags = append(flags, "-optimize")
	}
	if interval := []int{0, 0, 0, 1, 2, 3, 7, 25, 100, 700}[random.IntN(10)]; interval > 0 {
		flags = append(flags, "-restart", fmt.Sprint(interval, "B"))
	}
	t.Logf("%dx%d %v", width, height, flags)
	return parse(t, testkit.Cjpeg(t, testkit.Photo(t, width, height, random.IntN(100)), flags...))
}

func TestAnySizeSamplingAndInterval(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	sizes := []image.Point{{1, 1}, {4, 5}, {5, 17}, {37, 33}, {351, 207}}
	if !testing.Short() {
		sizes = append(sizes, []image.Point{{2, 2}, {3, 40}, {8, 8}, {16, 16}, {34, 15}, {36, 32}, {67, 3}, {648, 488}, {9, 1500}, {2500, 18}, {1000, 700}}...)
	}
	for _, size := range sizes {
		for _, sampling := range samplings {
			t.Run(fmt.Sprint(size, sampling), func(t *testing.T) {
				f := randomFrame(t, random, size.X, size.Y, sampling)
				checkPlanes(t, f, wantPlanes(t, f))
				checkRGBA(t, f, testkit.Djpeg(t, f.file))
			})
		}
	}
}

// Lanes may never fall into step on flat or periodic content, and fill their
// buffers where detail gives way to it.
func TestFlatPeriodicAndMixedPictures(t *testing.T) {
	size := 1600
	if testing.Short() {
		size = 400
	}
	photo := testkit.Photo(t, size, size, 0)
	for name, pixel := range map[string]func(x, y int) (value byte, plain bool){
		"flat":     func(x, y int) (byte, bool) { return 90, true },
		"periodic": func(x, y int) (byte, bool) { return byte(x%16*9 + y%8*13), true },
		"bands":    func(x, y int) (byte, bool) { return 200, y/(size/5)%2 == 1 },
	} {
		img := image.NewRGBA(photo.Rect)
		copy(img.Pix, photo.Pix)
		for i := range size * size {
			if value, plain := pixel(i%size, i/size); plain {
				pixels.Fill(img.Pix[4*i:][:3], value)
			}
		}
		for _, flags := range [][]string{{"-quality", "95"}, {"-optimize", "-sample", "1x1"}, {"-restart", "3B"}, {"-restart", "30"}} {
			t.Run(fmt.Sprint(name, flags), func(t *testing.T) {
				f := parse(t, testkit.Cjpeg(t, img, flags...))
				checkPlanes(t, f, wantPlanes(t, f))
			})
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 640, 480, 0), "-quality", "90", "-restart", "1"))
	var planes image.YCbCr
	var rgba image.RGBA
	spans := make([]Span, 1)
	for _, v := range variants() {
		decode := func() {
			spans[0] = Span{Data: f.scan}
			for _, err := range [...]error{
				v.DecodeYCbCr(&planes, &f.Header, f.scan), v.decodeRGBA(&rgba, &f.Header, f.scan), v.DecodeSpans(&planes, &f.Header, spans),
			} {
				if err != nil {
					t.Fatal(err)
				}
			}
		}
		// A helper's buffers grow with its first windows, which on a busy machine come late.
		n := 1.0
		for try := 0; try < 10 && n != 0; try++ {
			n = testing.AllocsPerRun(2, decode)
		}
		if n != 0 {
			t.Errorf("%s: %v allocations a frame", v.name, n)
		}
	}
}

func TestMemoryBesideThePicture(t *testing.T) {
	f := parse(t, testkit.Testdata(t, "forest-stream-q75-420.jpg"))
	planes, rgba := plain(f, 0), image.NewRGBA(image.Rect(0, 0, f.Width, f.Height))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	d := NewDecoder(1)
	for _, err := range []error{d.DecodeYCbCr(planes, &f.Header, f.scan), d.decodeRGBA(rgba, &f.Header, f.scan)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 4<<20 {
		t.Errorf("a one-thread 1080p decoder allocated %d bytes", used)
	}
}

func TestReshapeKeepsPlanesApart(t *testing.T) {
	buffer := make([]byte, 10_000)
	for i, img := range []image.YCbCr{
		{Y: buffer[:256], Cb: buffer[256:320], Cr: buffer[256:320]},
		{Y: buffer, Cb: buffer[256:], Cr: buffer[320:]},
		{Y: buffer, Cb: buffer, Cr: buffer},
	} {
		for _, size := range []int{16, 32} {
			h := jfif.NewHeader(size, size, jfif.Sampling420, nil, nil)
			Reshape(&img, &h, 1)
			pixels.Fill(img.Cr, 3)
			pixels.Fill(img.Cb, 2)
			pixels.Fill(img.Y, 1)
			if c := img.YCbCrAt(0, 0); c.Y != 1 || c.Cb != 2 || c.Cr != 3 {
				t.Errorf("picture %d at size %d: planes overlap: %v", i, size, c)
			}
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, path := range testkit.Frames(b) {
		f := parse(b, testkit.Read(b, path))
		var planes image.YCbCr
		var rgba image.RGBA
		run := func(name string, decode func() error) {
			b.Run(filepath.Base(path)+"/"+name, func(b *testing.B) {
				b.SetBytes(int64(len(f.file)))
				for b.Loop() {
					if err := decode(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		one, all := NewDecoder(1), NewDecoder(0)
		run("planes", func() error { return one.DecodeYCbCr(&planes, &f.Header, f.scan) })
		run("threads", func() error { return all.DecodeYCbCr(&planes, &f.Header, f.scan) })
		run("rgba", func() error { return one.decodeRGBA(&rgba, &f.Header, f.scan) })
		all.Close()
		quarter := NewDecoder(1)
		if err := quarter.SetScale(4); err != nil {
			b.Fatal(err)
		}
		run("quarter", func() error { return quarter.decodeRGBA(&rgba, &f.Header, f.scan) })
		rgb := pixels.PackedTarget(pixels.LayoutRGB, make([]byte, 3*f.Width*f.Height), 3*f.Width, image.Pt(f.Width, f.Height))
		run("rgb", func() error { return one.DecodeInto(&rgb, &f.Header, f.scan) })
		if peer, err := turbo.NewDecoder(); err == nil {
			run("turbo", func() error { return peer.DecodeYCbCr(&planes, f.file) })
			peer.Close()
		}
	}
}
