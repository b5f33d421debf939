package codec

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

func newRecoder(tb testing.TB, o RecoderOptions) *Recoder {
	tb.Helper()
	r, err := NewRecoder(o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { r.Close() })
	return r
}

func TestRecodingPublicFilesKeepsTheirPixels(t *testing.T) {
	needTurbo(t)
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

func TestRecodedFilesAreJpegtrans(t *testing.T) {
	r, photo := newRecoder(t, RecoderOptions{}), testkit.Photo(t, 75, 53, 0)
	for _, flags := range []string{"-optimize", "-optimize -restart 1 -sample 2x2,1x2,1x2", "-grayscale -quality 2"} {
		file := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		copy(file[11:], "\x01\x02\x00\x00\x10\x00\x0B") // JFIF 1.02, with pixels of 16 to 11
		want := testkit.Run(t, file, "jpegtran", "-restart", "3B")
		if got, err := r.Append([]byte("kept"), file, 3); err != nil || string(got) != "kept"+string(want) {
			t.Errorf("cjpeg %s: the files differ (%v)", flags, err)
		}
	}
}

func TestRecodingKeepsTheDensityWhereverItStands(t *testing.T) {
	r, file := newRecoder(t, RecoderOptions{StripMetadata: true}), testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0))
	segment := func(code byte, body string) string { return string([]byte{0xFF, code, 0, byte(2 + len(body))}) + body }
	const density = "\x00\x00\x10\x00\x0B\x00\x00" // pixels of 16 to 11
	jfif102 := segment(marker.APP0, "JFIF\x00\x01\x02"+density)
	for name, segments := range map[string]string{
		"behind a webcam's AVI1": segment(marker.APP0, "AVI1\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00") + jfif102,
		"behind fill":            "\xFF\xFF" + jfif102,
		"in the later of two":    string(file[2:20]) + jfif102,
		"in a thumbnail only":    segment(marker.APP0+1, "Exif\x00\x00\xFF\xD8"+jfif102),
		"in a short segment":     segment(marker.APP0, "JFIF\x00\x01\x02"),
	} {
		in := []byte(string(file[:2]) + segments + string(file[20:]))
		if got, err := r.Append(nil, in, 0); err != nil || !bytes.Equal(got, testkit.Run(t, in, "jpegtran", "-copy", "none")) {
			t.Errorf("%s: the file is not jpegtran's (%v)", name, err)
		}
	}
}

func TestRecoderErrors(t *testing.T) {
	r := newRecoder(t, RecoderOptions{MaxPixels: 64 * 48})
	photo := testkit.Photo(t, 64, 48, 0)
	file, progressive := testkit.Cjpeg(t, photo, "-optimize"), testkit.Cjpeg(t, photo, "-progressive")
	files := [][]byte{file, progressive}
	if _, err := r.Append(nil, testkit.Cjpeg(t, photo, "-arithmetic"), 0); !turbo.Available && !errors.Is(err, ErrUnsupported) {
		t.Errorf("arithmetic coding without libjpeg-turbo: %v", err)
	}
	for _, c := range []struct {
		file     []byte
		interval int
		kind     error
	}{
		{file[:50], 0, ErrMalformed},
		{withSize(file, 65, 48), 0, ErrTooLarge},
		{withScans(progressive, 1000), 0, ErrTooLarge},
		{file, 65536, ErrUnsupported},
	} {
		if out, err := r.Append([]byte("kept"), c.file, c.interval); !errors.Is(err, c.kind) || string(out) != "kept" {
			t.Errorf("got %d bytes and %v, want %v", len(out), err, c.kind)
		}
	}
	for i, file := range files {
		out, err := r.Append(nil, file[:len(file)-20], 1)
		if diff := testkit.MeanDifference(testkit.Djpeg(t, out), testkit.Djpeg(t, file)); !errors.Is(err, ErrDamaged) || diff > []float64{10, 2}[i] {
			t.Errorf("truncated file %d: off by %.1f, or %v", i, diff, err)
		}
	}
	r.Close()
	if _, err := r.Append(nil, file, 0); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestRecoderKeepsMetadataUnlessToldToStripIt(t *testing.T) {
	segment := func(code byte, body string) string { return string([]byte{0xFF, code, 0, byte(2 + len(body))}) + body }
	kept := segment(0xE1, "Exif\x00\x00MM") + segment(0xE2, "ICC_PROFILE\x00\x01\x01") + segment(0xED, "Photoshop 3.0") + segment(0xFE, "a comment")
	levels, index := segment(0xFE, "CS=ITU601\x00"), segment(0xE2, "MPF\x00MM")
	for _, flags := range []string{"-optimize", "-progressive"} {
		plain := testkit.Cjpeg(t, testkit.Photo(t, 40, 24, 0), flags)
		file := []byte(string(plain[:2]) + kept + index + levels + string(plain[2:]))
		bare := string(testkit.Run(t, plain, "jpegtran"))
		for strip, metadata := range map[bool]string{false: kept + levels, true: levels} {
			got, err := newRecoder(t, RecoderOptions{StripMetadata: strip}).Append([]byte("kept"), file, 0)
			if want := "kept" + bare[:20] + metadata + bare[20:]; err != nil || string(got) != want {
				t.Errorf("%s, StripMetadata %t: got %.150q, or %v", flags, strip, got, err)
			}
		}
	}
}
