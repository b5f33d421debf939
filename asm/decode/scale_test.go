package decode

import (
	"fmt"
	"image"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

// atScale runs a test with every variant set to a scale.
func atScale(t *testing.T, scale int, test func()) {
	set := func(scale int) {
		for _, v := range variants() {
			if err := v.SetScale(scale); err != nil {
				t.Fatal(err)
			}
		}
	}
	set(scale)
	defer set(1)
	test()
}

// scaledPlanes is wantPlanes at the variants' scale.
func scaledPlanes(t *testing.T, f *frame, scale int) *image.YCbCr {
	if !turbo.Available {
		return wantPlanes(t, f)
	}
	d, err := turbo.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	d.Options.Eighths = 8 / scale
	var img image.YCbCr
	if err := d.DecodeYCbCr(&img, f.file); err != nil {
		t.Fatal(err)
	}
	return &img
}

// A layoutCase is a target against a guard page, with gaps between its rows,
// and what all its memory should hold in the end.
type layoutCase struct {
	name      string
	target    pixels.Target
	got, want []byte
}

const untouched = 0xA5

// newLayoutCase lays out planes like those of want, which are tight, in memory.
func newLayoutCase(name string, memory []byte, want pixels.Target, planes int) layoutCase {
	const gap = 5
	c := layoutCase{name: name, target: want}
	var starts []int
	for i := range planes {
		p := &c.target.Planes[i]
		starts = append(starts, len(c.want)+gap)
		for y := range p.Size.Y {
			c.want = append(append(c.want, slices.Repeat([]byte{untouched}, gap)...), p.Row(y)...)
		}
		p.Stride = p.Size.X*p.Step + gap
	}
	c.got = memory[len(memory)-len(c.want):]
	for i, start := range starts {
		c.target.Planes[i].Pix = c.got[start:]
	}
	return c
}

func (c *layoutCase) check(t *testing.T, by string, write func(*pixels.Target) error) {
	t.Helper()
	pixels.Fill(c.got, untouched)
	if err := write(&c.target); err != nil {
		t.Fatalf("%s, %s: %v", by, c.name, err)
	}
	if slices.Equal(c.got, c.want) {
		return
	}
	for i := range c.got {
		if c.got[i] != c.want[i] {
			t.Fatalf("%s, %s: byte %d is %d, want %d; the first stride is %d", by, c.name, i, c.got[i], c.want[i], c.target.Planes[0].Stride)
		}
	}
}

// layoutCases works out every layout of a picture, sample by sample.
func layoutCases(memory []byte, planes *image.YCbCr, rgba *image.RGBA) (cases []layoutCase) {
	size := planes.Rect.Size()
	for _, layout := range []pixels.Layout{pixels.LayoutRGBA, pixels.LayoutBGRA, pixels.LayoutRGB, pixels.LayoutBGR} {
		want := pixels.PackedTarget(layout, make([]byte, layout.Step()*size.X*size.Y), layout.Step()*size.X, size)
		want.Repack(rgba)
		cases = append(cases, newLayoutCase(fmt.Sprint("layout ", layout), memory, want, 1))
	}
	source := pixels.YCbCr(planes)
	i420 := source.Planar(new(image.YCbCr), pixels.SamplingOf(image.YCbCrSubsampleRatio420))
	nv12 := pixels.Target{Planes: pixels.PlanesOf(&i420)}
	cb, cr := nv12.Planes[1], nv12.Planes[2]
	both := &nv12.Planes[1]
	both.Pix, both.Stride, both.Step = nil, 2*cb.Size.X, 2
	for y := range cb.Size.Y {
		for x := range cb.Size.X {
			both.Pix = append(both.Pix, cb.Row(y)[x], cr.Row(y)[x])
		}
	}
	return append(cases,
		newLayoutCase("grey", memory, pixels.PackedTarget(pixels.LayoutGray, planes.Y, planes.YStride, size), 1),
		newLayoutCase("own planes", memory, pixels.Target{Planes: pixels.PlanesOf(planes)}, 3),
		newLayoutCase("I420", memory, pixels.Target{Planes: pixels.PlanesOf(&i420)}, 3),
		newLayoutCase("NV12", memory, nv12, 2))
}

// checkLayouts decodes f on every variant into every layout, and converts its planes too.
func checkLayouts(t *testing.T, memory []byte, f *frame, scale int, planes *image.YCbCr, rgba *image.RGBA) {
	t.Helper()
	for _, c := range layoutCases(memory, planes, rgba) {
		for _, v := range variants() {
			c.check(t, v.name, func(dst *pixels.Target) error { return v.DecodeInto(dst, &f.Header, f.scan) })
		}
		// At an eighth the decoder repeats chroma, which planes do not tell.
		if scale == 8 || c.name == "own planes" {
			continue
		}
		c.check(t, "Convert", func(dst *pixels.Target) error {
			dsp.Convert(dst, planes)
			return nil
		})
	}
}

func checkEveryScale(t *testing.T, memory []byte, f *frame, scales ...int) {
	for _, scale := range scales {
		atScale(t, scale, func() {
			t.Log("scale", scale)
			planes := scaledPlanes(t, f, scale)
			checkPlanes(t, f, planes)
			var shaped image.YCbCr
			Reshape(&shaped, &f.Header, scale)
			if f.NumComponents > 1 && (shaped.YStride != planes.YStride || shaped.CStride != planes.CStride || len(shaped.Cb) != len(planes.Cb)) {
				t.Fatal("the planes are not padded as libjpeg-turbo's are")
			}
			checkLayouts(t, memory, f, scale, planes, testkit.Djpeg(t, f.file, "-scale", fmt.Sprint("1/", scale)))
		})
	}
}

func TestEveryScaleAndLayoutAtOddSizes(t *testing.T) {
	random, memory := rand.New(rand.NewPCG(2, 18)), testkit.Guarded(t, 1<<20)
	sizes := []image.Point{{299, 43}}
	if !testing.Short() {
		sizes = append(sizes, []image.Point{{1, 1}, {9, 70}, {33, 17}, {38, 24}, {1101, 9}, {576, 128}}...)
	}
	for _, size := range sizes {
		for _, sampling := range samplings {
			t.Run(fmt.Sprint(size, sampling), func(t *testing.T) {
				checkEveryScale(t, memory, randomFrame(t, random, size.X, size.Y, sampling), 1, 2, 4, 8)
			})
		}
	}
}

func TestEveryScaleAndLayoutOfPublicFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("djpeg runs four times for each file")
	}
	const maxPixels = 1 << 19
	memory := testkit.Guarded(t, 5*maxPixels)
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		f := parse(t, testkit.Read(t, path))
		if !IsBaseline(&f.Header) {
			continue
		}
		scales := slices.DeleteFunc([]int{1, 2, 4, 8}, func(scale int) bool { return f.Width*f.Height > maxPixels*scale*scale })
		t.Run(filepath.Base(path), func(t *testing.T) { checkEveryScale(t, memory, f, scales...) })
	}
}

func TestSpansPaintAtEveryScale(t *testing.T) {
	for _, sampling := range samplings {
		f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 150, 70, 0), append([]string{"-restart", "3B"}, sampling...)...))
		for _, scale := range []int{2, 4, 8} {
			atScale(t, scale, func() {
				want := scaledPlanes(t, f, scale)
				for _, v := range variants() {
					var got image.YCbCr
					Reshape(&got, &f.Header, scale)
					spans := []Span{{Data: f.scan[:len(f.scan)/2]}, {Data: f.scan}}
					if err := v.DecodeSpans(&got, &f.Header, spans); err != nil || firstDifference(&got, want, want.Rect) != "" {
						t.Fatalf("%v at 1/%d, %s: wrong samples, or %v", sampling, scale, v.name, err)
					}
					if v.DecodeSpans(plain(f, 0), &f.Header, spans) == nil {
						t.Fatal("a picture of full size was taken")
					}
				}
			})
		}
	}
}
