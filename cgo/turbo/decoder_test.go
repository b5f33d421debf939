//go:build cgo

package turbo

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// open returns a new Decoder, Encoder or Recoder that is closed with the test.
func open[T interface{ Close() error }](tb testing.TB, constructor func() (T, error)) T {
	tb.Helper()
	if !Available {
		testkit.Missing(tb, Unavailable().Error())
	}
	v, err := constructor()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { v.Close() })
	return v
}

func decodeRGBA(t *testing.T, d *Decoder, file []byte) *image.RGBA {
	t.Helper()
	var img image.RGBA
	if err := d.DecodeRGBA(&img, file); err != nil {
		t.Fatal(err)
	}
	return &img
}

func TestDecodeRGBAEqualsDjpeg(t *testing.T) {
	photo := testkit.Photo(t, 101, 67, 0)
	d := open(t, NewDecoder)
	progressive := testkit.Cjpeg(t, photo, "-progressive")
	firstScan := append(bytes.Clone(progressive[:testkit.Scans(progressive)[1]]), 0xFF, 0xD9)
	plain := testkit.Cjpeg(t, photo)
	for name, c := range map[string]struct {
		file    []byte
		options DecoderOptions
		djpeg   string
	}{
		"plain":       {file: plain},
		"progressive": {file: progressive},
		"arithmetic":  {file: testkit.Cjpeg(t, photo, "-arithmetic")},
		"grey":        {file: testkit.Cjpeg(t, photo, "-grayscale")},
		"RGB":         {file: testkit.Cjpeg(t, photo, "-rgb")},
		"odd":         {file: testkit.Cjpeg(t, photo, "-sample", "1x3")},
		"scaled":      {plain, DecoderOptions{Eighths: 3}, "-scale 3/8"},
		"fast":        {plain, DecoderOptions{DCT: DCTFast}, "-dct fast"},
		"float":       {plain, DecoderOptions{DCT: DCTFloat}, "-dct float"},
		"box":         {plain, DecoderOptions{NoFancyUpsampling: true}, "-nosmooth"},
		"first scan":  {file: firstScan},
	} {
		if testkit.Incomparable(c.djpeg) {
			continue
		}
		d.Options = c.options
		got, want := decodeRGBA(t, d, c.file), testkit.Djpeg(t, c.file, strings.Fields(c.djpeg)...)
		if got.Rect != want.Rect || !bytes.Equal(got.Pix, want.Pix) {
			t.Errorf("%s: the pixels differ from djpeg's", name)
		}
	}
	d.Options = DecoderOptions{NoBlockSmoothing: true}
	if bytes.Equal(decodeRGBA(t, d, firstScan).Pix, testkit.Djpeg(t, firstScan).Pix) {
		t.Error("NoBlockSmoothing changed nothing")
	}
}

// Without interpolation, djpeg's pixels are the planes' samples converted.
func TestDecodeYCbCrEqualsDjpeg(t *testing.T) {
	photo := testkit.Photo(t, 101, 67, 0)
	d := open(t, NewDecoder)
	var got image.YCbCr
	for flags, ratio := range map[string]image.YCbCrSubsampleRatio{
		"-sample 2x2":              image.YCbCrSubsampleRatio420,
		"-sample 2x1 -progressive": image.YCbCrSubsampleRatio422,
		"-sample 2x2,1x2,1x2":      image.YCbCrSubsampleRatio422,
		"-sample 1x2":              image.YCbCrSubsampleRatio440,
		"-sample 1x1":              image.YCbCrSubsampleRatio444,
		"-sample 4x1":              image.YCbCrSubsampleRatio411,
		"-sample 4x2":              image.YCbCrSubsampleRatio410,
		"-grayscale":               image.YCbCrSubsampleRatio420,
		"-grayscale -sample 2x2":   image.YCbCrSubsampleRatio420,
	} {
		file := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		for _, d.Options.Eighths = range []int{8, 7, 4, 1} {
			if err := d.DecodeYCbCr(&got, file); err != nil {
				t.Fatalf("%s: %v", flags, err)
			}
			want := testkit.Djpeg(t, file, "-nosmooth", "-scale", fmt.Sprintf("%d/8", d.Options.Eighths))
			if got.Rect != want.Rect || d.Options.Eighths == 8 && got.SubsampleRatio != ratio {
				t.Fatalf("%s: got %v %v, want %v %v", flags, got.Rect, got.SubsampleRatio, want.Rect, ratio)
			}
			if diff := testkit.MaxDifference(&got, want); diff > 1 { // package color rounds otherwise
				t.Errorf("%s at %d/8: off by %d", flags, d.Options.Eighths, diff)
			}
		}
	}
}

func TestPlanesCutFromOneBufferDoNotOverlap(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 32, 24, 0)) // padded to 32 rows
	d := open(t, NewDecoder)
	buffer := make([]byte, 4096)
	got, want := image.YCbCr{Y: buffer[:768], Cb: buffer[768:960], Cr: buffer[960:1152]}, image.YCbCr{}
	if err := errors.Join(d.DecodeYCbCr(&got, file), d.DecodeYCbCr(&want, file)); err != nil {
		t.Fatal(err)
	}
	if diff := testkit.MaxDifference(&got, &want); diff != 0 {
		t.Errorf("off by %d", diff)
	}
}

func TestNoTableOutlivesItsFile(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	plain := testkit.Cjpeg(t, photo)
	d := open(t, NewDecoder)
	decodeRGBA(t, d, testkit.Cjpeg(t, photo, "-optimize"))
	if got := decodeRGBA(t, d, testkit.WithoutSegments(plain, 0xC4)); !bytes.Equal(got.Pix, testkit.Djpeg(t, plain).Pix) {
		t.Error("a file without DHT did not get the standard tables")
	}
	if err := d.DecodeRGBA(new(image.RGBA), testkit.WithoutSegments(plain, 0xDB)); !errors.Is(err, jfif.ErrMalformed) || errors.Is(err, jfif.ErrDamaged) {
		t.Errorf("a file without DQT: %v", err)
	}
}

func TestWarningsCountUntidiness(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0), "-restart", "1")
	d := open(t, NewDecoder)
	decodeRGBA(t, d, bytes.Replace(file, []byte{0xFF, 0xD1}, []byte("stray bytes\xFF\xD1"), 1))
	untidy := d.Warnings()
	decodeRGBA(t, d, file)
	if untidy != 1 || d.Warnings() != 0 {
		t.Errorf("%d warnings for stray bytes and %d without", untidy, d.Warnings())
	}
}

func TestDecoderErrors(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	plain := testkit.Cjpeg(t, photo)
	for _, c := range []struct {
		file    []byte
		options DecoderOptions
		kind    error
		says    string
	}{
		{nil, DecoderOptions{}, jfif.ErrMalformed, "Not a JPEG"},
		{plain[:100], DecoderOptions{}, jfif.ErrMalformed, "JPEG"},
		{plain[:len(plain)-100], DecoderOptions{}, jfif.ErrDamaged, "premature end"},
		{plain, DecoderOptions{MaxPixels: 64*48 - 1}, jfif.ErrTooLarge, "MaxPixels"},
		{testkit.Cjpeg(t, photo, "-progressive"), DecoderOptions{MaxScans: 9}, jfif.ErrTooLarge, "9 scans"},
		{plain, DecoderOptions{MaxPixels: -1}, jfif.ErrUnsupported, "MaxPixels is -1"},
		{plain, DecoderOptions{Eighths: 9}, jfif.ErrUnsupported, "Eighths"},
		{testkit.Cjpeg(t, photo, "-rgb"), DecoderOptions{}, jfif.ErrUnsupported, "RGB; use DecodeRGBA"},
		{testkit.Cjpeg(t, photo, "-sample", "1x1,2x2,2x2"), DecoderOptions{}, jfif.ErrUnsupported, "1x1,2x2,2x2; use DecodeRGBA"},
	} {
		d := open(t, NewDecoder)
		d.Options = c.options
		var img image.YCbCr
		if err := d.DecodeYCbCr(&img, c.file); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.says)
		}
		d.Options = DecoderOptions{MaxPixels: 64 * 48}
		decodeRGBA(t, d, plain)
		d.Close()
		if err := d.DecodeYCbCr(&img, plain); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	file := testkit.Cjpeg(t, testkit.Photo(t, 100, 60, 0))
	d, e, r := open(t, NewDecoder), open(t, NewEncoder), open(t, NewRecoder)
	e.Options.RestartInterval = 3
	var planes image.YCbCr
	var pixels image.RGBA
	var out []byte
	allocs := testing.AllocsPerRun(5, func() {
		var errs [4]error
		errs[0], errs[1] = d.DecodeYCbCr(&planes, file), d.DecodeRGBA(&pixels, file)
		out, errs[2] = e.Append(out[:0], &planes)
		out, errs[3] = r.Append(out, file, 2)
		if err := errors.Join(errs[:]...); err != nil {
			t.Fatal(err)
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// libjpeg supplies the standard tables only to sequential files.
func TestProgressiveFileWithoutDHTNeedsNoEarlierFile(t *testing.T) {
	luma, _ := jfif.QualityTables(50)
	h := jfif.NewHeader(8, 8, jfif.SamplingGray, &luma, nil)
	file := bytes.Replace(testkit.WithoutSegments(h.Append(nil), 0xC4), []byte{0xFF, 0xC0}, []byte{0xFF, 0xC2}, 1)
	file[len(file)-2] = 0                         // the scan has DC only
	file = append(file, 0b100_101_11, 0xFF, 0xD9) // a difference of 5, in steps of 16/8 levels
	if got := decodeRGBA(t, open(t, NewDecoder), file).Pix[0]; got != 138 {
		t.Errorf("level %d, want 138", got)
	}
	if _, err := open(t, NewRecoder).Append(nil, file, 0); err != nil {
		t.Error(err)
	}
}

// libjpeg-turbo 2.1 refuses a lossless file by itself; 3.0 and later read it.
func TestOtherProcessesAreUnsupported(t *testing.T) {
	files := map[string][]byte{
		"hierarchical": append([]byte("\xFF\xD8\xFF\xDE\x00\x0B\x08\x00\x10\x00\x10\x01\x01\x11\x00"), // DHP: 16x16, grey
			testkit.Cjpeg(t, testkit.Photo(t, 8, 8, 0), "-grayscale")[2:]...),
		"lossless": []byte("\xFF\xD8" +
			"\xFF\xC3\x00\x11\x08\x00\x04\x00\x04\x03R\x11\x00G\x11\x00B\x11\x00" + // SOF3: 4x4, RGB
			"\xFF\xC4\x00\x14\x00\x01" + strings.Repeat("\x00", 16) + // the code 0 for no difference
			"\xFF\xDA\x00\x0C\x03R\x00G\x00B\x00\x01\x00\x00" + strings.Repeat("\x00", 4*4*3/8) + "\xFF\xD9"),
	}
	d, r := open(t, NewDecoder), open(t, NewRecoder)
	for name, file := range files {
		_, recodeErr := r.Append(nil, file, 0)
		for _, err := range []error{d.DecodeRGBA(new(image.RGBA), file), d.DecodeYCbCr(new(image.YCbCr), file), recodeErr} {
			if !errors.Is(err, jfif.ErrUnsupported) {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
