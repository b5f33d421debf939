package codec

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func checkLikeImageJPEG(t *testing.T, file []byte) {
	t.Helper()
	config, err := DecodeConfig(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	got, err := Decode(bytes.NewReader(file))
	want, wantErr := jpeg.Decode(bytes.NewReader(file))
	if lacksTurbo(t, file, err) {
		return
	}
	if err != nil || config != (image.Config{ColorModel: got.ColorModel(), Width: got.Bounds().Dx(), Height: got.Bounds().Dy()}) {
		t.Fatalf("got %T and %v, under the configuration %v", got, err, config)
	}
	h, _ := parse(t, file)
	if _, planar := want.(*image.YCbCr); planar && wantErr == nil && !pixels.FitsYCbCr(h) {
		// From Go 1.27, image/jpeg takes such samplings by repeating samples into
		// 4:4:4. Decode gives RGBA whatever the release, and libjpeg interpolates.
		want = testkit.Djpeg(t, file)
		if diff := testkit.MaxDifference(got, want); got.ColorModel() != color.RGBAModel || diff > 0 {
			t.Errorf("got %T, want RGBA; off by %d", got, diff)
		}
	} else if wantErr == nil {
		// libjpeg interpolates subsampled RGB.
		exempt := h.Color == jfif.ColorRGB && h.Components[0].H > 1
		if diff := testkit.MaxDifference(got, want); reflect.TypeOf(got) != reflect.TypeOf(want) || diff > 4 && !exempt {
			t.Errorf("got %T, want %T; off by %d", got, want, diff)
		}
	}
}

func TestDecodeStandsInForImageJPEG(t *testing.T) {
	photo := testkit.Photo(t, 75, 53, 0)
	for _, flags := range []string{"", "-grayscale", "-rgb", "-progressive", "-sample 4x1", "-sample 1x3", "-arithmetic"} {
		t.Run(flags, func(t *testing.T) { checkLikeImageJPEG(t, testkit.Cjpeg(t, photo, strings.Fields(flags)...)) })
	}
	t.Run("public files", func(t *testing.T) {
		for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
			if file := testkit.Read(t, path); len(file) < 5000 || len(file) < 100_000 && !testing.Short() {
				t.Run(filepath.Base(path), func(t *testing.T) { checkLikeImageJPEG(t, file) })
			}
		}
	})
}

func TestDamagedCMYKGivesAPicture(t *testing.T) {
	file := testkit.Read(t, testkit.Corpus(t, "jpegs/go-video-001.cmyk.jpg")[0])
	got, err := Decode(bytes.NewReader(file[:len(file)-100]))
	cmyk, ok := got.(*image.CMYK)
	if !ok || !errors.Is(err, ErrDamaged) {
		t.Fatalf("got %T and %v", got, err)
	}
	top := image.Rect(0, 0, 150, 80)
	if diff := testkit.MaxDifference(cmyk.SubImage(top), decodeWithImageJPEG(t, file).(*image.CMYK).SubImage(top)); diff > 2 {
		t.Errorf("off by %d", diff)
	}
}

func TestDecodeReadsNoFurtherThanItMust(t *testing.T) {
	photo := testkit.Photo(t, 40, 40, 0)
	plain, thumbnail := testkit.Cjpeg(t, photo, "-restart", "1"), testkit.Cjpeg(t, testkit.Photo(t, 8, 8, 0))
	file := slices.Concat(plain[:2], []byte{0xFF, 0xFF, 0xE1, byte((len(thumbnail) + 2) >> 8), byte(len(thumbnail) + 2)}, thumbnail, plain[2:])
	_, scan := parse(t, file)
	stalled := errors.New("a read that would block")
	thenStall := func(data []byte) io.Reader {
		return iotest.OneByteReader(io.MultiReader(bytes.NewReader(data), iotest.ErrReader(stalled)))
	}
	if img, err := Decode(thenStall(file)); err != nil || img.Bounds() != photo.Rect {
		t.Errorf("a whole file: %v", err)
	}
	if config, err := DecodeConfig(thenStall(file[:len(file)-len(scan)])); err != nil || config.Width != 40 {
		t.Errorf("a whole header: %v, %v", config, err)
	}
	if _, err := Decode(thenStall([]byte("GI"))); !errors.Is(err, ErrMalformed) {
		t.Errorf("not JPEG: %v", err)
	}
	if img, err := Decode(thenStall(file[:len(file)-1])); !errors.Is(err, stalled) || img != nil {
		t.Errorf("a failing reader: %T and %v", img, err)
	}
	if img, err := Decode(bytes.NewReader(file[:len(file)-40])); !errors.Is(err, ErrDamaged) || img == nil {
		t.Errorf("a truncated file: %T and %v", img, err)
	}
}

func TestEncodeStandsInForImageJPEG(t *testing.T) {
	photo := testkit.Photo(t, 75, 53, 0)
	for _, img := range []image.Image{photo, photoPlanes(t, 75, 53, "1x1"), drawn(image.NewGray(photo.Rect), photo)} {
		for _, o := range []*Options{nil, {Quality: 90}, {Quality: 0}, {Quality: 500}} {
			var got, want bytes.Buffer
			if err := errors.Join(Encode(&got, img, o), jpeg.Encode(&want, img, o)); err != nil {
				t.Fatal(err)
			}
			gotHeader, _ := parse(t, got.Bytes())
			wantHeader, _ := parse(t, want.Bytes())
			diff := testkit.MeanDifference(decodeWithImageJPEG(t, got.Bytes()), decodeWithImageJPEG(t, want.Bytes()))
			if gotHeader.Sampling() != wantHeader.Sampling() || gotHeader.Quant[0] != wantHeader.Quant[0] || diff > 2 {
				t.Errorf("%T with %v: %v, off by %.2f on average", img, o, gotHeader.Sampling(), diff)
			}
		}
	}
	r, w := io.Pipe()
	r.Close()
	if err := Encode(w, photo, nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing writer: %v", err)
	}
}

func TestOneCallFunctionsShareNothing(t *testing.T) {
	roundTrip := func(img image.Image, quality int) image.Image {
		var file bytes.Buffer
		err := Encode(&file, img, &Options{Quality: quality})
		img, decodeErr := Decode(&file)
		if err = errors.Join(err, decodeErr); err != nil {
			t.Error(err)
		}
		return img
	}
	var wg sync.WaitGroup
	for i := range 8 {
		photo := testkit.Photo(t, 30+i, 30, i)
		want := roundTrip(photo, 10+10*i)
		wg.Go(func() {
			for range 10 {
				if !reflect.DeepEqual(roundTrip(photo, 10+10*i), want) {
					t.Errorf("picture %d changed", i)
				}
			}
		})
	}
	wg.Wait()
}
