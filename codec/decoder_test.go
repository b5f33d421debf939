package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func checkAgainstDjpeg(t *testing.T, d *Decoder, img *image.RGBA, file []byte) {
	t.Helper()
	switch err := d.DecodeRGBA(img, file); {
	case lacksTurbo(t, file, err):
	case err != nil:
		t.Error(err)
	case bytes.Equal(img.Pix, testkit.Djpeg(t, file).Pix):
	// djpeg smooths an unfinished progression, but not the same coefficients in one scan.
	case !bytes.Equal(img.Pix, testkit.Djpeg(t, testkit.Run(t, file, "jpegtran")).Pix):
		t.Errorf("the pixels by %s differ from djpeg's", d.Backend())
	}
}

func TestPublicFilesEqualDjpeg(t *testing.T) {
	d := newDecoder(t, DecoderOptions{})
	var img image.RGBA
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file := testkit.Read(t, path)
		if testing.Short() && len(file) > 5000 {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			checkAgainstDjpeg(t, d, &img, file)
			if h, _ := parse(t, file); turbo.Available && h.NumComponents == 4 {
				checkAgainstDjpeg(t, newDecoder(t, DecoderOptions{Backend: BackendTurbo}), &img, file)
			} else if !h.Arithmetic && !decode.IsBaseline(h) && d.Backend() != BackendSIMD {
				t.Errorf("it went to %s", d.Backend())
			}
		})
	}
}

func TestDefaultBackendTakesEveryKindOfFile(t *testing.T) {
	fast, rest := BackendSIMD, BackendSIMD
	if turbo.Available {
		rest = BackendTurbo
		if !decode.Accelerated() {
			fast = BackendTurbo
		}
	}
	photo := testkit.Photo(t, 75, 53, 0)
	d := newDecoder(t, DecoderOptions{})
	var img image.RGBA
	for flags, backend := range map[string]Backend{
		"-sample 2x2": fast, "-sample 2x1 -optimize": fast, "-grayscale": fast, "-sample 2x2,1x2,1x2": fast,
		"-progressive": BackendSIMD, "-rgb": BackendSIMD, "-sample 4x1": BackendSIMD, "-sample 1x3": BackendSIMD, "-arithmetic": rest,
	} {
		t.Run(flags, func(t *testing.T) {
			checkAgainstDjpeg(t, d, &img, testkit.Cjpeg(t, photo, strings.Fields(flags)...))
			if d.Backend() != backend {
				t.Errorf("decoded by %s, want %s", d.Backend(), backend)
			}
		})
	}
}

func TestSIMDTakesWhatFFmpegWrites(t *testing.T) {
	d, photo := newDecoder(t, DecoderOptions{Backend: BackendSIMD}), testkit.Photo(t, 650, 362, 0)
	var img image.RGBA
	for _, format := range []string{"yuvj420p", "yuvj422p", "yuvj444p"} {
		t.Run(format, func(t *testing.T) {
			flags := "-v error -f rawvideo -pix_fmt rgba -s 650x362 -i - -q:v 2 -f mjpeg -pix_fmt " + format + " -"
			checkAgainstDjpeg(t, d, &img, testkit.Run(t, photo.Pix, "ffmpeg", strings.Fields(flags)...))
		})
	}
}

func TestDecodeYCbCrEqualsImageJPEG(t *testing.T) {
	photo := testkit.Photo(t, 75, 53, 0)
	for _, backend := range withTurbo("") {
		d := newDecoder(t, DecoderOptions{Backend: backend})
		var img image.YCbCr
		for _, flags := range []string{"-sample 1x1", "-grayscale", "-sample 2x1", "-sample 1x2", "-progressive", "-sample 4x2", "-sample 2x2,1x2,1x2"} {
			file := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
			if err := d.DecodeYCbCr(&img, file); err != nil {
				t.Fatal(err)
			}
			diff := testkit.MaxDifference(&img, decodeWithImageJPEG(t, file))
			if want, ok := decodeWithImageJPEG(t, file).(*image.YCbCr); ok {
				diff = planeDifference(&img, want)
			}
			if diff > 1 {
				t.Errorf("%s on %s: off by %d", flags, d.Backend(), diff)
			}
		}
	}
}

func TestUntidyFramesAreNoError(t *testing.T) {
	for _, flags := range []string{"-restart 2B", "-restart 2B -sample 2x2,1x2,1x2", "-restart 2B -sample 1x1 -progressive"} {
		tidy := testkit.Cjpeg(t, testkit.Photo(t, 75, 53, 0), strings.Fields(flags)...)
		body := tidy[: len(tidy)-2 : len(tidy)-2]
		before := func(marker byte, junk string) []byte {
			return bytes.ReplaceAll(tidy, []byte{0xFF, marker}, append([]byte(junk), 0xFF, marker))
		}
		files := map[string][]byte{
			"stray bytes":            before(0xD1, "stray bytes here"),
			"stray FF 00":            before(0xD2, "\x01\xFF\x00\x02\xFF\x00"),
			"fill before RST":        before(0xD0, "\xFF\xFF\xFF"),
			"fill before SOS":        before(marker.SOS, "\xFF\xFF"),
			"fill before EOI":        before(marker.EOI, "\xFF"),
			"stray before SOS":       before(marker.SOS, "\x00\x00"),
			"no EOI":                 body,
			"zeros for EOI":          append(body, make([]byte, 100)...),
			"two EOIs":               append(body, "\xFF\xD9\xFF\xD9"...),
			"trailing bytes":         append(body, "\xFF\xD9\xFF\xC4 and so on"...),
			"trailing bytes, no EOI": append(body, "\xFF\xC4 and so on"...),
			"next frame, no EOI":     append(body, tidy...),
		}
		if h, _ := parse(t, tidy); h.StandardHuffman() {
			files["no DHT"] = testkit.WithoutSegments(tidy, marker.DHT)
		}
		for _, backend := range withTurbo(BackendSIMD) {
			d := newDecoder(t, DecoderOptions{Backend: backend})
			want := decodeRGBA(t, d, tidy)
			for name, file := range files {
				var got image.RGBA
				if err := d.DecodeRGBA(&got, file); err != nil || !bytes.Equal(got.Pix, want.Pix) {
					t.Errorf("%s, %s, on %q: wrong pixels, or %v", flags, name, backend, err)
				}
			}
		}
	}
}

func TestDamageCostsOnlyItsInterval(t *testing.T) {
	whole := testkit.Cjpeg(t, testkit.Photo(t, 160, 96, 0), "-restart", "1")
	_, scan := parse(t, whole)
	markers, _ := asm.IndexRestarts(nil, scan)
	start, end := len(whole)-len(scan)+markers[1], len(whole)-len(scan)+markers[2] // of the third row
	middle := (start + end) / 2
	for name, c := range map[string]struct {
		file    []byte
		resumes bool
	}{
		"truncated":           {whole[:middle], false},
		"cut at a marker":     {whole[:start], false},
		"bytes lost":          {slices.Concat(whole[:middle], whole[end:]), true},
		"interval lost":       {slices.Concat(whole[:start], whole[end:]), true},
		"a segment's marker":  {slices.Concat(whole[:middle], []byte{0xFF, marker.DHT}, whole[middle:]), true},
		"a false EOI":         {slices.Concat(whole[:middle], []byte{0xFF, marker.EOI}, whole[middle:]), true},
		"a false SOI":         {slices.Concat(whole[:middle], []byte{0xFF, 0xD8}, whole[middle:]), true},
		"a false restart":     {slices.Concat(whole[:middle], []byte{0xFF, marker.Restart(4)}, whole[middle:]), true},
		"a marker of no kind": {slices.Concat(whole[:middle], []byte{0xFF, 0x17}, whole[middle:]), true},
	} {
		for _, backend := range withTurbo(BackendSIMD) {
			d := newDecoder(t, DecoderOptions{Backend: backend})
			var got image.YCbCr
			if err := d.DecodeYCbCr(&got, c.file); !errors.Is(err, ErrDamaged) {
				t.Fatalf("%s on %s: %v", name, backend, err)
			}
			want := decodeYCbCr(t, d, whole)
			above, below := image.Rect(0, 0, 160, 32), image.Rect(0, 48, 160, 96)
			var rest image.Image = want.SubImage(below)
			if !c.resumes {
				rest = drawn(image.NewGray(below), image.NewUniform(color.Gray{Y: 128}))
			}
			if testkit.MaxDifference(got.SubImage(above), want.SubImage(above)) != 0 || testkit.MaxDifference(got.SubImage(below), rest) != 0 {
				t.Errorf("%s on %s: wrong pixels outside the damaged row", name, backend)
			}
		}
	}
}

func TestDecodingResumesBehindAnyGapThatMarkersCanCount(t *testing.T) {
	whole := testkit.Cjpeg(t, testkit.Photo(t, 48, 12*16, 0), "-restart", "1")
	_, scan := parse(t, whole)
	markers, _ := asm.IndexRestarts(nil, scan)
	header := len(whole) - len(scan)
	for _, backend := range withTurbo(BackendSIMD) {
		d := newDecoder(t, DecoderOptions{Backend: backend})
		want := decodeYCbCr(t, d, whole)
		for lost := 1; lost < 7; lost++ {
			var got image.YCbCr
			err := d.DecodeYCbCr(&got, slices.Concat(whole[:header+markers[1]], whole[header+markers[1+lost]:]))
			below := image.Rect(0, 16*(2+lost), 48, 12*16)
			if !errors.Is(err, ErrDamaged) || testkit.MaxDifference(got.SubImage(below), want.SubImage(below)) != 0 {
				t.Errorf("%s: wrong pixels behind %d lost intervals, or %v", backend, lost, err)
			}
		}
	}
}

// Wherever a file with several scans is cut, the scans before that show.
func TestTruncatedScansGiveAPicture(t *testing.T) {
	photo := testkit.Photo(t, 40, 24, 0)
	d := newDecoder(t, DecoderOptions{})
	for _, flags := range [][]string{{"-progressive"}, {"-progressive", "-arithmetic"}} {
		if len(flags) > 1 {
			needTurbo(t)
		}
		file := testkit.Cjpeg(t, photo, flags...)
		var img image.RGBA
		for n := testkit.Scans(file)[1]; n < len(file)-2; n++ {
			clear(img.Pix)
			if err := d.DecodeRGBA(&img, file[:n]); !errors.Is(err, ErrDamaged) || flags[len(flags)-1] != "-arithmetic" && testkit.MeanDifference(&img, photo) > 20 {
				t.Fatalf("%v cut at %d of %d: %v, off by %.1f", flags, n, len(file), err, testkit.MeanDifference(&img, photo))
			}
		}
	}
}

func TestDefaultBackendTakesSidesBeyondLibjpegs(t *testing.T) {
	luma, _ := jfif.QualityTables(DefaultQuality)
	h := jfif.NewHeader(math.MaxUint16, 8, jfif.SamplingGray, &luma, nil)
	file := append(h.Append(nil), hwselect.KnownScan(&h)...)
	for scale, want := range map[int]image.Point{1: {65535, 8}, 8: {8192, 1}} {
		if got := decodeRGBA(t, newDecoder(t, DecoderOptions{Scale: scale}), file).Rect.Max; got != want {
			t.Errorf("at 1/%d: %v, want %v", scale, got, want)
		}
	}
}

func TestScale(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 203, 131, 0))
	for _, scale := range []int{2, 4, 8} {
		want := testkit.Djpeg(t, file, "-scale", fmt.Sprint("1/", scale))
		for _, backend := range withTurbo("", BackendSIMD) {
			d := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale})
			planes, pixels := testkit.MeanDifference(decodeYCbCr(t, d, file), want), testkit.MeanDifference(decodeRGBA(t, d, file), want)
			if planes > 4 || pixels > 0 {
				t.Errorf("1/%d on %s: planes are off by %.2f on average, and pixels by %.2f", scale, d.Backend(), planes, pixels)
			}
		}
	}
}

// withSize returns a file that claims another size.
func withSize(file []byte, width, height int) []byte {
	file = bytes.Clone(file)
	at := max(bytes.Index(file, []byte{0xFF, 0xC0}), bytes.Index(file, []byte{0xFF, 0xC2}))
	copy(file[at+5:], []byte{byte(height >> 8), byte(height), byte(width >> 8), byte(width)})
	return file
}

// withScans returns a progressive file whose last scan is repeated, with no data.
func withScans(file []byte, count int) []byte {
	scans := testkit.Scans(file)
	last := file[scans[len(scans)-1]:]
	return slices.Concat(file[:len(file)-2], bytes.Repeat(last[:marker.SegmentLength(last)], count-len(scans)), file[len(file)-2:])
}

func TestCostlyFilesAreRefusedBeforeAnyWork(t *testing.T) {
	photo := testkit.Photo(t, 16, 16, 0)
	plain, progressive := testkit.Cjpeg(t, photo), testkit.Cjpeg(t, photo, "-progressive")
	for name, file := range map[string][]byte{
		"65535x65535":               withSize(plain, 65535, 65535),
		"a row over the limit":      withSize(progressive, 8192, 8193),
		"8192x8192 in a few bytes":  withSize(progressive, 8192, 8192),
		"and in one scan":           withSize(plain, 8192, 8192),
		"and behind much metadata":  slices.Insert(withSize(plain, 8192, 8192), 2, bytes.Repeat(append([]byte("\xFF\xFE\xFF\xFF"), make([]byte, 0xFFFD)...), 3)...),
		"257 scans":                 withScans(progressive, 257),
		"100000 scans":              withScans(progressive, 100_000),
		"many scans in a few bytes": withSize(withScans(progressive, 50), 3000, 3000),
	} {
		for _, backend := range withTurbo("", BackendSIMD) {
			d := newDecoder(t, DecoderOptions{Backend: backend})
			var img image.RGBA
			if err := d.DecodeRGBA(&img, file); !errors.Is(err, ErrTooLarge) || img.Pix != nil || d.Backend() != "" {
				t.Errorf("%s on %q: %v, after %q got to work", name, backend, err, d.Backend())
			}
		}
		if _, err := Decode(bytes.NewReader(file)); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s through Decode: %v", name, err)
		}
	}
	if err := newDecoder(t, DecoderOptions{}).DecodeRGBA(new(image.RGBA), withScans(progressive, 256)); errors.Is(err, ErrTooLarge) {
		t.Errorf("256 scans: %v", err)
	}
}

// No real file is smaller for its size than a blank progressive one.
func TestABlankPictureIsNotTooLargeForItsBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("the picture is large")
	}
	file := testkit.Run(t, append([]byte("P5 6000 4000 255\n"), make([]byte, 6000*4000)...), "cjpeg", "-progressive")
	if err := newDecoder(t, DecoderOptions{Scale: 8}).DecodePacked(&Packed{Format: FormatGray}, file); err != nil {
		t.Error(err)
	}
}

func TestDecoderRefusals(t *testing.T) {
	for says, o := range map[string]DecoderOptions{
		"Scale is 3":      {Scale: 3},
		"Range is 2":      {Range: 2},
		"Scale is -2":     {Scale: -2},
		"MaxPixels is -1": {MaxPixels: -1},
		"Hardware is 9":   {Hardware: 9},
		"has no Strict":   {Backend: BackendVAAPI, Strict: true},
		"forbids":         {Backend: BackendVAAPI, Hardware: HardwareNever},
	} {
		if _, err := NewDecoder(o); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want unsupported with %q", err, says)
		}
	}
	if _, err := NewDecoder(DecoderOptions{Backend: BackendTurbo}); !turbo.Available && !errors.Is(err, ErrUnsupported) {
		t.Errorf("libjpeg-turbo without cgo: %v", err)
	}
	photo := testkit.Photo(t, 32, 32, 0)
	plain := testkit.Cjpeg(t, photo)
	for _, c := range []struct {
		options DecoderOptions
		file    []byte
		kind    error
		says    string
	}{
		{DecoderOptions{}, nil, ErrMalformed, "start-of-image"},
		{DecoderOptions{}, plain[:200], ErrMalformed, "cut short"},
		{DecoderOptions{}, testkit.WithoutSegments(plain, 0xDB), ErrMalformed, "table"},
		{DecoderOptions{MaxPixels: 1024}, withSize(plain, 33, 32), ErrTooLarge, "(MaxPixels)"},
		{DecoderOptions{}, testkit.Cjpeg(t, photo, "-rgb"), ErrUnsupported, "hold RGB; use DecodeRGBA"},
		{DecoderOptions{}, testkit.Cjpeg(t, photo, "-sample", "1x3"), ErrUnsupported, "1x3,1x1,1x1; use DecodeRGBA"},
		{DecoderOptions{Backend: BackendSIMD}, testkit.Cjpeg(t, photo, "-arithmetic"), ErrUnsupported, "arithmetic"},
	} {
		d := newDecoder(t, c.options)
		var img image.YCbCr
		if err := d.DecodeYCbCr(&img, c.file); !errors.Is(err, c.kind) || errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.says)
		}
		decodeYCbCr(t, d, plain)
		if err := errors.Join(d.Close(), d.Close()); err != nil {
			t.Error(err)
		}
		for _, err := range []error{d.DecodeYCbCr(&img, plain), d.DecodeSpans(&img, new(jfif.Header), nil)} {
			if !errors.Is(err, fs.ErrClosed) {
				t.Errorf("after Close: %v", err)
			}
		}
	}
}

func TestNilZeroAndBoundlessArguments(t *testing.T) {
	photo := testkit.Photo(t, 32, 32, 0)
	file := mustEncode(t, newEncoder(t, EncoderOptions{Threads: math.MaxInt}), photo)
	h, _ := parse(t, file)
	d := newDecoder(t, DecoderOptions{Threads: math.MaxInt, MaxPixels: math.MaxInt})
	for i, err := range []error{d.DecodeYCbCr(nil, file), d.DecodeRGBA(nil, file), d.DecodeSpans(nil, h, nil), d.DecodeSpans(canvas(h), nil, nil)} {
		if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), "nil") {
			t.Errorf("nil argument %d: %v", i, err)
		}
	}
	decodeRGBA(t, d, file)

	_, encodeErr := new(Encoder).Append(nil, photo)
	_, recodeErr := new(Recoder).Append(nil, file, 0)
	for i, err := range []error{new(Decoder).DecodeRGBA(photo, file), encodeErr, recodeErr} {
		if !errors.Is(err, fs.ErrClosed) {
			t.Errorf("zero value %d: %v", i, err)
		}
	}
	if err := errors.Join(new(Decoder).Close(), new(Encoder).Close(), new(Recoder).Close()); err != nil {
		t.Error(err)
	}
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	photo := testkit.Photo(t, 160, 120, 0)
	plain := testkit.Cjpeg(t, photo, "-restart", "1")
	h, scan := parse(t, plain)
	files := [][]byte{plain, testkit.Cjpeg(t, photo, "-progressive"), testkit.Cjpeg(t, photo, "-optimize")}
	for _, backend := range withTurbo("") {
		for _, scale := range []int{1, 2} {
			d := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale})
			var planes image.YCbCr
			var pixels image.RGBA
			tiles, spans := canvas(h), make([]Span, 1)
			allocs := testing.AllocsPerRun(2*framesBeforeTrial, func() {
				var errs [3]error
				for _, file := range files {
					errs[0], errs[1] = d.DecodeYCbCr(&planes, file), d.DecodeRGBA(&pixels, file)
				}
				spans[0] = (Span{Data: scan[:len(scan)/2]})
				if scale == 1 {
					errs[2] = d.DecodeSpans(tiles, h, spans)
				}
				if err := errors.Join(errs[:]...); err != nil {
					t.Fatal(err)
				}
			})
			if allocs != 0 {
				t.Errorf("%q at 1/%d: %v allocations", backend, scale, allocs)
			}
		}
	}
}
