package jpeg

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/codec/libjpeg/rgb"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// refusedWithoutCgo reports whether err is the one that a build without cgo may give.
func refusedWithoutCgo(err error) bool {
	return !turbo.Available && errors.Is(err, codec.ErrUnsupported) && strings.Contains(err.Error(), "libjpeg-turbo")
}

func TestDecoderOptionsEqualDjpegs(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 101, 67, 0))
	for flags, o := range map[string]*DecoderOptions{
		"":           nil,
		"-dct int":   {DisableBlockSmoothing: true},
		"-dct fast":  {DCTMethod: DCTIFast},
		"-dct float": {DCTMethod: DCTFloat},
		"-nosmooth":  {DisableFancyUpsampling: true},
		"-scale 1/8": {ScaleTarget: image.Rect(0, 0, 13, 9)},
		"-scale 2/8": {ScaleTarget: image.Rect(0, 0, 13, 10)},
		"-scale 5/8": {ScaleTarget: image.Rect(10, 10, 62, 11)},
		"-scale 8/8": {ScaleTarget: image.Rect(0, 0, 500, 500)},
	} {
		if testkit.Incomparable(flags) {
			continue
		}
		want := testkit.Djpeg(t, file, strings.Fields(flags)...)
		rgba, err := DecodeIntoRGBA(bytes.NewReader(file), o)
		if refusedWithoutCgo(err) && flags != "" && flags != "-dct int" && (o.ScaleTarget.Empty() || flags == "-scale 5/8") {
			continue
		}
		packed, rgbErr := DecodeIntoRGB(bytes.NewReader(file), o)
		planes, planesErr := Decode(bytes.NewReader(file), o)
		if err := errors.Join(err, rgbErr, planesErr); err != nil {
			t.Fatalf("%s: %v", flags, err)
		}
		if testkit.MaxDifference(rgba, want) > 0 || testkit.MaxDifference(packed, want) > 0 {
			t.Errorf("the pixels differ from those of djpeg %s", flags)
		}
		if testkit.MaxDifference(planes, testkit.Djpeg(t, file, strings.Fields(flags+" -nosmooth")...)) > 1 {
			t.Errorf("the planes differ from those of djpeg %s", flags)
		}
	}
}

func TestOnlyOptionsThatMatterCostTheFastDecoder(t *testing.T) {
	photo := testkit.Photo(t, 32, 32, 0)
	for _, c := range []struct {
		flags        string
		options      DecoderOptions
		toRGBA, fast bool
	}{
		{"", DecoderOptions{ScaleTarget: photo.Rect, DisableBlockSmoothing: true}, true, true},
		{"", DecoderOptions{DisableFancyUpsampling: true}, false, true},
		{"-sample 1x1", DecoderOptions{DisableFancyUpsampling: true}, true, true},
		{"", DecoderOptions{DisableFancyUpsampling: true}, true, false},
		{"", DecoderOptions{DCTMethod: DCTIFast}, false, false},
	} {
		file := bytes.NewReader(testkit.Cjpeg(t, photo, strings.Fields(c.flags)...))
		fast := !c.fast
		_, err := decodeWith(file, &c.options, func(j *job) (image.Image, error) {
			fast = j.decoder(c.toRGBA) == decoder(j.fast)
			return nil, nil
		})
		if err != nil || fast != c.fast {
			t.Errorf("%+v: fast is %t, with %v", c, fast, err)
		}
	}
}

func TestDisableBlockSmoothing(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 64, 64, 0), "-progressive")
	file = append(file[:testkit.Scans(file)[1]], 0xFF, 0xD9)
	got, err := DecodeIntoRGBA(bytes.NewReader(file), &DecoderOptions{DisableBlockSmoothing: true})
	if err != nil {
		t.Fatal(err)
	}
	// In a sequential file the same coefficients are never smoothed.
	if diff := testkit.MaxDifference(got, testkit.Djpeg(t, testkit.Run(t, file, "jpegtran"))); diff > 0 {
		t.Errorf("off by %d", diff)
	}
}

func TestDecodeTypes(t *testing.T) {
	photo := testkit.Photo(t, 40, 24, 0)
	for flags, want := range map[string]string{
		"-grayscale": "*image.Gray", "-sample 1x2": "*image.YCbCr", "-rgb": "*rgb.Image", "-sample 1x3": "*rgb.Image",
	} {
		file := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		img, err := Decode(bytes.NewReader(file), &DecoderOptions{})
		if refusedWithoutCgo(err) && flags == "-sample 1x3" {
			continue
		}
		config, configErr := DecodeConfig(bytes.NewReader(file))
		if err = errors.Join(err, configErr); err != nil || fmt.Sprintf("%T", img) != want {
			t.Fatalf("%s: got %T and %v, want %s", flags, img, err, want)
		}
		if config != (image.Config{ColorModel: img.ColorModel(), Width: 40, Height: 24}) || testkit.MaxDifference(img, testkit.Djpeg(t, file, "-nosmooth")) > 1 {
			t.Errorf("%s: wrong pixels, or the configuration %v", flags, config)
		}
	}
}

func TestBadInput(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 64, 64, 0))
	if img, err := Decode(bytes.NewReader(file[:len(file)-100]), nil); err != nil || img.Bounds().Dx() != 64 {
		t.Errorf("a truncated scan: %v", err)
	}
	if img, err := Decode(bytes.NewReader(file[:100]), nil); !errors.Is(err, codec.ErrMalformed) || img != nil {
		t.Errorf("a truncated header: %T and %v", img, err)
	}
	if _, err := DecodeIntoRGB(bytes.NewReader(file), &DecoderOptions{DCTMethod: 256}); !errors.Is(err, codec.ErrUnsupported) {
		t.Errorf("an unknown method: %v", err)
	}
	for _, img := range []image.Image{nil, (*image.RGBA)(nil), (*image.Gray16)(nil), new(rgb.Image), new(image.Gray16)} {
		if err := Encode(new(bytes.Buffer), img, nil); !errors.Is(err, codec.ErrMalformed) {
			t.Errorf("an empty %T: %v", img, err)
		}
	}
}

func TestEncoderOptionsEqualCjpegs(t *testing.T) {
	photo := testkit.Photo(t, 101, 67, 0)
	packed, wide := rgb.NewImage(photo.Rect.Add(image.Pt(3, 4))), image.NewRGBA64(photo.Rect)
	for i := range len(packed.Pix) / 3 {
		copy(packed.Pix[3*i:][:3], photo.Pix[4*i:])
	}
	draw.Draw(wide, wide.Rect, photo, image.Point{}, draw.Src)
	for flags, o := range map[string]*EncoderOptions{
		"":                         nil,
		"-quality 1 -baseline":     {},
		"-quality 90 -optimize":    {Quality: 90, OptimizeCoding: true},
		"-quality 60 -progressive": {Quality: 60, ProgressiveMode: true},
		"-quality 80 -dct fast":    {Quality: 80, DCTMethod: DCTIFast},
		"-quality 80 -dct float":   {Quality: 80, DCTMethod: DCTFloat},
	} {
		if testkit.Incomparable(flags) {
			continue
		}
		want := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		for _, img := range []image.Image{photo, packed, wide} {
			var got bytes.Buffer
			switch err := Encode(&got, img, o); {
			case refusedWithoutCgo(err) && o != nil && o.Quality > 0:
			case err != nil:
				t.Errorf("%T %s: %v", img, flags, err)
			case !bytes.Equal(got.Bytes(), want):
				t.Errorf("%T: the file differs from that of cjpeg %s", img, flags)
			}
		}
	}
}

func TestAlignedImages(t *testing.T) {
	rect := image.Rect(0, 0, 33, 17)
	planes, gray := NewYCbCrAligned(rect, image.YCbCrSubsampleRatio422), NewGrayAligned(rect)
	for img, want := range map[image.Image]jfif.Sampling{planes: jfif.Sampling422, gray: jfif.SamplingGray} {
		var file bytes.Buffer
		var h jfif.Header
		err := Encode(&file, img, nil)
		if _, parseErr := h.Parse(file.Bytes()); errors.Join(err, parseErr) != nil || h.Width != 33 || h.Sampling() != want {
			t.Errorf("%T: %d wide in %v (%v)", img, h.Width, h.Sampling(), err)
		}
	}
}

func TestAlignedImagesHaveGoLibjpegsStrides(t *testing.T) {
	for _, c := range []struct {
		width, height int
		ratio         image.YCbCrSubsampleRatio
		luma, chroma  [2]int // stride and bytes
	}{
		{125, 25, image.YCbCrSubsampleRatio444, [2]int{144, 6912}, [2]int{144, 6912}},
		{25, 125, image.YCbCrSubsampleRatio444, [2]int{48, 6912}, [2]int{48, 6912}},
		{125, 25, image.YCbCrSubsampleRatio422, [2]int{144, 6912}, [2]int{80, 3840}},
		{33, 32, image.YCbCrSubsampleRatio420, [2]int{64, 3072}, [2]int{48, 1536}},
	} {
		r := image.Rect(0, 0, c.width, c.height)
		img, gray := NewYCbCrAligned(r, c.ratio), NewGrayAligned(r)
		got := [][2]int{{img.YStride, len(img.Y)}, {img.CStride, len(img.Cb)}, {img.CStride, len(img.Cr)}, {gray.Stride, len(gray.Pix)}}
		if want := [][2]int{c.luma, c.chroma, c.chroma, c.luma}; !slices.Equal(got, want) {
			t.Errorf("%v %v: Y, Cb, Cr and grey have %v, want %v", r, c.ratio, got, want)
		}
	}
}
