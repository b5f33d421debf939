package codec

import (
	"bytes"
	"errors"
	"image"
	"io"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestAFileThatEndsEarlyMatchesUnexpectedEOF(t *testing.T) {
	photo, recoder := testkit.Photo(t, 24, 16, 0), newRecoder(t, RecoderOptions{})
	for _, flags := range [][]string{{"-restart", "1B"}, {"-progressive"}} {
		file := testkit.Cjpeg(t, photo, flags...)
		h, _ := parse(t, file)
		var decoders []*Decoder
		for _, backend := range withTurbo("") {
			decoders = append(decoders, newDecoder(t, DecoderOptions{Backend: backend}))
		}
		for n := 0; n < len(file)-3; n += 1 + n/40 {
			_, err := Decode(bytes.NewReader(file[:n]))
			errs := []error{err}
			for _, d := range decoders {
				errs = append(errs, d.DecodeRGBA(new(image.RGBA), file[:n]), d.DecodeYCbCr(new(image.YCbCr), file[:n]),
					d.DecodePacked(new(Packed), file[:n]), d.DecodeNV12(new(NV12), file[:n]))
			}
			if turbo.Available || !h.Progressive {
				_, err := recoder.Append(nil, file[:n], 0)
				errs = append(errs, err)
			}
			if n < frameHeader(file).End {
				_, err := DecodeConfig(bytes.NewReader(file[:n]))
				errs = append(errs, err)
			}
			for i, err := range errs {
				if !errors.Is(err, io.ErrUnexpectedEOF) || !errors.Is(err, ErrMalformed) {
					t.Fatalf("%v cut at %d of %d, call %d: %v", flags, n, len(file), i, err)
				}
			}
		}
	}
}

func TestOtherFaultsDoNotMatchUnexpectedEOF(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 64, 64, 0))
	for name, file := range map[string][]byte{
		"no JPEG":             []byte("GIF89a"),
		"a gap before EOI":    slices.Concat(file[:len(file)-200], file[len(file)-2:]),
		"no width and no EOI": withSize(file, 0, 64)[:len(file)-2],
	} {
		if _, err := Decode(bytes.NewReader(file)); err == nil || errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
