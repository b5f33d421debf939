//go:build linux && cgo

package vaapi

import (
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// iHD takes its tables from the header, and i965 scales those in the matrix.
// Only if both agree with the header does a decoded frame encode to itself.
func TestEncoderCodesWithTheHeadersTables(t *testing.T) {
	for _, test := range []struct {
		model, fault string
		sampling     jfif.Sampling
		format       string
	}{
		{"ihd", "", jfif.Sampling420, "NV12"},
		{"ihd", "", jfif.Sampling422, "YUY2"},
		{"ihd", "no-derive", jfif.Sampling422, "YUY2"},
		{"ihd", "no-eoi", jfif.SamplingGray, "Y800"},
		{"i965", "no-derive", jfif.Sampling420, "NV12"},
		{"i965", "no-eoi", jfif.Sampling422, "UYVY"},
		{"i965", "no-derive", jfif.SamplingGray, "Y800"},
	} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			s := useSoftva(t, test.model)
			s.fault(test.fault)
			e := hwtest.NewEncoder(t, s.device(), patient)
			for _, quality := range []string{"30", "75"} {
				f := hwtest.NewFrame(t, 96, 48, test.sampling, "-quality", quality)
				got, err := f.Encode(t, e)
				hwtest.Must(t, err)
				if got.Header != f.Header {
					t.Errorf("quality %s: the header changed", quality)
				}
				if _, mean := hwtest.Difference(got.Picture, f.Picture); mean > 0.1 {
					t.Errorf("quality %s: samples are off by %.2f on average", quality, mean)
				}
			}
			frame := "encode " + test.format
			if test.fault == "no-derive" {
				frame = "put " + test.format + "; " + frame
			}
			s.expect("surface " + test.format + "; " + frame + "; " + frame)
		})
	}
}

// At quality 6, steps of 255 and 217 are neighbours, and read as EOI.
func TestTablesThatSpellEOI(t *testing.T) {
	f := hwtest.NewFrame(t, 96, 48, jfif.Sampling420, "-baseline", "-quality", "6")
	for model, want := range map[string]error{"ihd": nil, "i965": jfif.ErrUnsupported} {
		t.Run(model, func(t *testing.T) {
			e := hwtest.NewEncoder(t, useSoftva(t, model).device(), patient)
			if _, err := f.Encode(t, e); !errors.Is(err, want) || errors.Is(err, hwaccel.ErrDevice) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}

func TestNoiseFitsTheCodedBuffer(t *testing.T) {
	img := image.NewYCbCr(image.Rect(0, 0, 640, 480), image.YCbCrSubsampleRatio422)
	random := rand.NewChaCha8([32]byte{})
	for _, plane := range [][]byte{img.Y, img.Cb, img.Cr} {
		random.Read(plane)
		for i, v := range plane {
			plane[i] = 255 * (v & 1)
		}
	}
	luma, chroma := jfif.QualityTables(100)
	h := jfif.NewHeader(640, 480, jfif.Sampling422, &luma, &chroma)
	_, err := hwtest.NewEncoder(t, useSoftva(t, "ihd").device(), patient).Append(nil, img, &h)
	hwtest.Must(t, err)
}

func TestEncoderOutlivesFaults(t *testing.T) {
	f := hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
	for fault, want := range map[string]error{"hang": hwaccel.ErrTimeout, "error": hwaccel.ErrDevice, "overflow": jfif.ErrTooLarge} {
		t.Run(fault, func(t *testing.T) {
			s := useSoftva(t, "ihd")
			e, err := s.device().NewEncoder(hwaccel.Options{Timeout: 20 * time.Millisecond})
			hwtest.Must(t, err)
			s.fault(fault)
			if _, err := f.Encode(t, e); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
			s.fault("")
			hwtest.Eventually(t, func() error { _, err := f.Encode(t, e); return err })
			hwtest.Eventually(t, e.Close)
		})
	}
}

func TestEncoderRefusals(t *testing.T) {
	if _, err := useSoftva(t, "mesa").device().NewEncoder(patient); !errors.Is(err, jfif.ErrUnsupported) {
		t.Errorf("an encoder on Mesa: %v", err)
	}
	s := useSoftva(t, "i965")
	e := hwtest.NewEncoder(t, s.device(), patient)
	if _, err := hwtest.NewFrame(t, 97, 51, jfif.Sampling444).Encode(t, e); !errors.Is(err, jfif.ErrUnsupported) {
		t.Errorf("4:4:4, whose surface i965 lists but takes for RGB: %v", err)
	}
	s.expect("")
}
