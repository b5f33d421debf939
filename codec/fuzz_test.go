package codec

import (
	"bytes"
	"errors"
	"image"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

const fuzzPixels = 1 << 14

func seedFiles(f *testing.F) (files [][]byte) {
	photo := testkit.Photo(f, 35, 19, 0)
	for _, flags := range []string{
		"-restart 1B", "-optimize -sample 2x1", "-grayscale -restart 2B", "-sample 1x2 -quality 2",
		"-progressive -restart 2B", "-arithmetic", "-arithmetic -progressive", "-rgb", "-sample 4x1,2x1,2x2",
	} {
		files = append(files, testkit.Cjpeg(f, photo, strings.Fields(flags)...))
	}
	// cjpeg writes no four-component files.
	cmyk := jfif.NewHeader(16, 8, jfif.Sampling444, new(jfif.QuantTable), new(jfif.QuantTable))
	cmyk.Quant[0], cmyk.Quant[1] = jfif.QualityTables(75)
	cmyk.NumComponents, cmyk.Components[3] = 4, jfif.Component{ID: 4, H: 1, V: 1}
	file := cmyk.Append(nil)
	adobe := "\xFF\xEE\x00\x0EAdobe\x00\x64\x00\x00\x00\x00\x02"
	return append(files, withDNL(files[0], 0), withDNL(files[4], 65535), slices.Concat(file[:2], []byte(adobe), file[2:], []byte("\x28\x02\xA2\x80\x2B\xFF\xD9")))
}

func checkKind(t *testing.T, err error) {
	t.Helper()
	if err != nil && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrTooLarge) {
		t.Fatalf("an error of no kind: %v", err)
	}
}

// FuzzDecode gives any bytes, against a guard page, to every software backend
// and to the Recoder. Nothing of them may show in the next frame.
func FuzzDecode(f *testing.F) {
	files := seedFiles(f)
	for i, file := range files {
		f.Add(file, uint8(i))
	}
	good := testkit.WithoutSegments(files[0], marker.DHT)
	var decoders []*Decoder
	var expected []*image.RGBA
	for _, backend := range withTurbo("") {
		for _, scale := range allScales {
			d := newDecoder(f, DecoderOptions{Backend: backend, Scale: scale, MaxPixels: fuzzPixels, Threads: 1, Strict: scale == 4})
			decoders, expected = append(decoders, d), append(expected, decodeRGBA(f, d, good))
		}
	}
	var recoder *Recoder
	if turbo.Available {
		recoder = newRecoder(f, RecoderOptions{MaxPixels: fuzzPixels})
		if _, err := recoder.Append(nil, good, 0); err != nil { // so that it has tables to forget
			f.Fatal(err)
		}
	}
	guarded := testkit.Guarded(f, 1<<16)
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		file := guarded[max(len(guarded)-len(data), 0):]
		copy(file, data)
		d, want := decoders[int(choice)%len(decoders)], expected[int(choice)%len(decoders)]
		config, configErr := DecodeConfig(bytes.NewReader(file))
		if h := new(jfif.Header); configErr == nil && config.Height%math.MaxUint16 != 0 {
			if _, err := h.Parse(file); err == nil {
				config.Height = h.Height // a DNL segment may correct it
			}
		}
		size := image.Pt(ceilDiv(config.Width, d.options.Scale), ceilDiv(config.Height, d.options.Scale))
		var planes image.YCbCr
		var pixels image.RGBA
		packed, i420, nv12 := &Packed{Format: allFormats[len(data)%len(allFormats)]}, new(image.YCbCr), new(NV12)
		results := map[image.Image]error{
			&planes: d.DecodeYCbCr(&planes, file), &pixels: d.DecodeRGBA(&pixels, file),
			packed: d.DecodePacked(packed, file), i420: d.DecodeI420(i420, file), nv12: d.DecodeNV12(nv12, file),
		}
		if results[&pixels] == nil && packed.Format != FormatGray && !bytes.Equal(packed.Pix, packedBytes(&pixels, packed.Format)) {
			t.Fatalf("%v differs from DecodeRGBA's pixels: %v", packed.Format, results[packed])
		}
		for img, err := range results {
			checkKind(t, err)
			if intake.HasPicture(err) {
				if configErr != nil || img.Bounds().Max != size {
					t.Fatalf("%T has the bounds %v, but the configuration says %v and %v", img, img.Bounds(), size, configErr)
				}
				img.At(size.X-1, size.Y-1)
			}
		}
		if !bytes.Equal(decodeRGBA(t, d, good).Pix, want.Pix) {
			t.Fatal("the next frame changed")
		}
		if recoder != nil {
			checkRecoding(t, recoder, decoders[len(decoders)-len(allScales)], file, int(choice/8))
		}
	})
}

// checkRecoding holds that the output is a sound file, with the same pixels.
func checkRecoding(t *testing.T, r *Recoder, libjpeg *Decoder, file []byte, interval int) {
	out, err := r.Append(nil, file, interval)
	checkKind(t, err)
	if !intake.HasPicture(err) {
		return
	}
	var got, want image.RGBA
	gotErr := libjpeg.DecodeRGBA(&got, out)
	if errors.Is(gotErr, ErrUnsupported) {
		return // libjpeg recodes samplings that it cannot upsample
	}
	if gotErr != nil || libjpeg.backends[0].(*turboDecoder).libjpeg.Warnings() > 0 {
		t.Fatalf("the recoded file draws warnings, or %v", gotErr)
	}
	if h, _ := parse(t, file); err == nil && !h.Progressive && libjpeg.DecodeRGBA(&want, file) == nil && !bytes.Equal(got.Pix, want.Pix) {
		t.Fatal("recoding changed the pixels")
	}
}

// FuzzDecodeSpans holds every backend to painting as many MCUs as the SIMD
// decoder, and no others.
func FuzzDecodeSpans(f *testing.F) {
	for _, file := range seedFiles(f)[:4] {
		f.Add(file, uint8(0))
		f.Add(file[:len(file)-30], uint8(1))
	}
	var decoders []*Decoder
	for _, backend := range withTurbo(BackendSIMD) {
		decoders = append(decoders, newDecoder(f, DecoderOptions{Backend: backend, Threads: 1}))
	}
	f.Fuzz(func(t *testing.T, file []byte, interval uint8) {
		var h jfif.Header
		offset, err := h.Parse(file)
		if err != nil || h.CheckBaseline() != nil || h.Width*h.Height > fuzzPixels {
			return
		}
		span, grid, blank := Span{Interval: int(interval) % h.Intervals(), Data: file[offset:]}, h.Grid(), canvas(&h)
		whole := 0
		for _, d := range decoders {
			img, spans := canvas(&h), []Span{span}
			spans[0].Data, spans[0].More = span.Data[:len(span.Data)/2], true
			checkKind(t, d.DecodeSpans(img, &h, spans))
			spans[0].Data, spans[0].More = span.Data, false
			err := d.DecodeSpans(img, &h, spans)
			checkKind(t, err)
			if d.Backend() == BackendSIMD {
				whole = spans[0].MCUs
			} else if spans[0].MCUs != whole {
				t.Fatalf("%s painted %d MCUs, and simd %d (%v)", d.Backend(), spans[0].MCUs, whole, err)
			}
			first := span.Interval * h.RestartInterval
			for mcu := range grid.MCUs() {
				r := grid.Bounds(mcu)
				if (mcu < first || mcu >= first+spans[0].MCUs) && testkit.MaxDifference(img.SubImage(r), blank.SubImage(r)) > 0 {
					t.Fatalf("%s touched MCU %d", d.Backend(), mcu)
				}
			}
		}
	})
}
