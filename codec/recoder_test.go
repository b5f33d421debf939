package codec

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

func newRecoder(tb testing.TB, o RecoderOptions) *Recoder {
	tb.Helper()
	needTurbo(tb)
	r, err := NewRecoder(o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { r.Close() })
	return r
}

func TestRecodingPublicFilesKeepsTheirPixels(t *testing.T) {
	r := newRecoder(t, RecoderOptions{})
	d := newDecoder(t, DecoderOptions{Backend: BackendTurbo})
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file := testkit.Read(t, path)
		if testing.Short() && len(file) > 5000 {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			out, err := r.Append(nil, file, 5)
			if err != nil {
				t.Fatal(err)
			}
			if h, _ := parse(t, out); h.Progressive || h.Arithmetic || h.SeparateScans || h.RestartInterval != 5 || pixels.FitsYCbCr(h) && !h.StandardHuffman() {
				t.Errorf("the header is not as RTP needs it: %v", h.CheckBaseline())
			}
			// libjpeg smooths a progressive file that lacks scans; jpegtran's output says what it holds.
			if want := testkit.Run(t, file, "jpegtran"); !bytes.Equal(decodeRGBA(t, d, out).Pix, decodeRGBA(t, d, want).Pix) {
				t.Error("the pixels differ")
			}
		})
	}
}

func TestRecoderErrors(t *testing.T) {
	if _, err := NewRecoder(RecoderOptions{}); !turbo.Available && !(errors.Is(err, ErrUnsupported) && strings.Contains(err.Error(), "CGO_ENABLED=1")) {
		t.Errorf("without cgo: %v", err)
	}
	r := newRecoder(t, RecoderOptions{MaxPixels: 64 * 48})
	file := testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0), "-progressive")
	for _, c := range []struct {
		file     []byte
		interval int
		kind     error
	}{
		{file[:50], 0, ErrMalformed},
		{withSize(file, 65, 48), 0, ErrTooLarge},
		{withScans(file, 1000), 0, ErrTooLarge},
		{file, 65536, ErrUnsupported},
	} {
		if out, err := r.Append([]byte("kept"), c.file, c.interval); !errors.Is(err, c.kind) || string(out) != "kept" {
			t.Errorf("got %d bytes and %v, want %v", len(out), err, c.kind)
		}
	}
	out, err := r.Append(nil, file[:len(file)-20], 1)
	if !errors.Is(err, ErrDamaged) || testkit.MeanDifference(testkit.Djpeg(t, out), testkit.Djpeg(t, file)) > 2 {
		t.Errorf("a truncated file: a poor picture, or %v", err)
	}
	r.Close()
	if _, err := r.Append(nil, file, 0); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
