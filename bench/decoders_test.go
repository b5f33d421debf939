package main

import (
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/testkit"
)

// flawedDecoder gets the last sample wrong by one.
type flawedDecoder struct{ decoder }

func (d flawedDecoder) DecodeYCbCr(dst *image.YCbCr, file []byte) error {
	err := d.decoder.DecodeYCbCr(dst, file)
	dst.Cr[dst.COffset(dst.Rect.Dx()-1, dst.Rect.Dy()-1)] ^= 1
	return err
}

func (d flawedDecoder) DecodeRGBA(dst *image.RGBA, file []byte) error {
	err := d.decoder.DecodeRGBA(dst, file)
	dst.Pix[dst.PixOffset(dst.Rect.Dx()-1, dst.Rect.Dy()-1)] ^= 1
	return err
}

func TestWrongPixelsAreNotTimed(t *testing.T) {
	f, err := encodeFrame("photo", testkit.Photo(t, 35, 19, 0))
	if err != nil {
		t.Fatal(err)
	}
	l, err := openDecoders(oursKind, decoderKind{name: "flawed", open: func() (decoder, error) {
		d, err := oursKind.open()
		return flawedDecoder{d}, err
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	for _, job := range []decodeJob{toPlanes, toRGBA} {
		var r timing.Result
		if err := r.Measure(0, job(l, f)); err != nil || !r.Has(ours) || r.Has("flawed") {
			t.Errorf("got %+v and %v", r, err)
		}
		var s suite
		s.noteFailures("decode", r.Failures)
		if rows := s.failureTable().Rows; len(rows) != 1 || !strings.Contains(rows[0][3], "pixels disagree") || s.ourFault() == nil {
			t.Errorf("the failures are %q", rows)
		}
	}
}
