package jfif

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
)

func mustParse(tb testing.TB, file []byte) (h Header, scan []byte) {
	tb.Helper()
	offset, err := h.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	return h, file[offset:]
}

func cjpeg(tb testing.TB, flags ...string) []byte {
	tb.Helper()
	return testkit.Cjpeg(tb, testkit.Photo(tb, 50, 35, 0), flags...)
}

// This covers the standard tables, Q scaling and zigzag order too.
func TestHeadersEqualCjpegs(t *testing.T) {
	flags := map[Sampling]string{Sampling420: "-sample 2x2", Sampling422: "-sample 2x1", Sampling444: "-sample 1x1", Sampling440: "-sample 1x2", SamplingGray: "-grayscale"}
	for q := 1; q <= 100; q++ {
		if testing.Short() && q%11 != 1 {
			continue
		}
		s, interval := Sampling420+Sampling(q%5), q%3
		file := cjpeg(t, strings.Fields(fmt.Sprintf("-baseline -quality %d -restart %dB %s", q, interval, flags[s]))...)
		got, scan := mustParse(t, file)
		luma, chroma := QualityTables(q)
		want := NewHeader(50, 35, s, &luma, &chroma)
		want.RestartInterval = interval
		if got != want || got.Sampling() != s || !got.StandardHuffman() || got.CheckBaseline() != nil {
			t.Fatalf("quality %d, %v: parsed %+v", q, s, got.Components)
		}
		if written := append(want.Append(nil), scan...); !bytes.Equal(written, file) {
			t.Fatalf("quality %d, %v: the header written is not cjpeg's", q, s)
		}
		if found, ok := Quality(&luma, &chroma); ok != (q < 100) || ok && found != q {
			t.Errorf("the tables of quality %d are taken for %d, %v", q, found, ok)
		}
		chroma[63]++
		if found, ok := Quality(&luma, &chroma); ok {
			t.Errorf("changed tables are taken for quality %d", found)
		}
	}
}

func TestSixteenBitTablesAndCustomHuffmanSurviveRewriting(t *testing.T) {
	file := cjpeg(t, "-quality", "5", "-optimize")
	h, scan := mustParse(t, file)
	if !h.Quant[0].wide() || h.StandardHuffman() {
		t.Fatal("cjpeg wrote 8-bit or standard tables")
	}
	if written := append(h.Append(nil), scan...); !bytes.Equal(written, file) {
		t.Error("the header written is not cjpeg's")
	}
}

func TestUntidyHeadersReadTheSame(t *testing.T) {
	file := cjpeg(t)
	want, wantScan := mustParse(t, file)
	thumbnail := slices.Concat(appendSegmentStart(nil, marker.APP0+1, len(file)), file)
	inserting := func(extra []byte) []byte { return slices.Concat(file[:2], extra, file[2:]) }
	dht, sos := bytes.Index(file, []byte{0xFF, marker.DHT}), bytes.Index(file, []byte{0xFF, marker.SOS})
	for name, untidy := range map[string][]byte{
		"no DHT":      slices.Concat(file[:dht], file[sos:]),
		"fill":        inserting([]byte{0xFF, 0xFF}),
		"stray bytes": inserting([]byte{1, 0xFF, 0, 2}),
		"thumbnail":   inserting(thumbnail),
		"lone marker": inserting([]byte{0xFF, marker.RST0}),
	} {
		if got, scan := mustParse(t, untidy); got != want || !bytes.Equal(scan, wantScan) {
			t.Errorf("%s: the header differs", name)
		}
		if n, err := FileLength(slices.Concat(untidy, file)); n != len(untidy) || err != nil {
			t.Errorf("%s: length %d, %v; want %d", name, n, err, len(untidy))
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	file := cjpeg(t)
	frame := bytes.Index(file, []byte{0xFF, marker.SOF0})
	changing := func(marker byte, offset int, to ...byte) []byte {
		changed := slices.Clone(file)
		copy(changed[bytes.Index(file, []byte{0xFF, marker})+offset:], to)
		return changed
	}
	for _, c := range []struct {
		file  []byte
		kind  error
		cause string
	}{
		{[]byte("GIF89a"), ErrMalformed, "start-of-image"},
		{file[:100], ErrMalformed, "cut short"},
		{file[:20], ErrMalformed, "before its first scan"},
		{changing(marker.SOF0, 1, 0xC3), ErrUnsupported, "lossless"},
		{slices.Concat(file[:2], changing(marker.SOF0, 1, 0xDE)[frame:frame+19], file[2:]), ErrUnsupported, "hierarchical"},
		{changing(marker.SOF0, 1, 0xFE), ErrMalformed, "before the frame header"},
		{changing(marker.SOF0, 4, 12), ErrUnsupported, "12-bit"},
		{changing(marker.SOF0, 5, 0, 0), ErrMalformed, "DNL"},
		{changing(marker.SOF0, 7, 0, 0), ErrMalformed, "empty"},
		{changing(marker.SOF0, 11, 0x50), ErrMalformed, "5x0"},
		{changing(marker.SOF0, 12, 3), ErrMalformed, "quantization table 3 is not defined"},
		{changing(marker.DQT, 4, 0x04), ErrMalformed, "quantization table"},
		{slices.Concat(file[:2], []byte{0xFF, marker.DHT, 0, 4, 0x13, 0}, file[2:]), ErrMalformed, "Huffman table 3 is cut short"},
		{changing(marker.DHT, 5, 1, 1, 4), ErrMalformed, "too many codes"},
		{changing(marker.DHT, 21, 16), ErrMalformed, "16-bit difference"},
		{changing(marker.SOS, 5, 9), ErrMalformed, "component 9"},
		{changing(marker.SOS, 6, 0x03), ErrMalformed, "AC Huffman table 3 is not defined"},
		{changing(marker.SOS, 5, 2, 0x11, 1, 0), ErrUnsupported, "separate scans"},
		{cjpeg(t, "-progressive"), ErrUnsupported, "progressive"},
		{cjpeg(t, "-arithmetic"), ErrUnsupported, "arithmetic"},
		{cjpeg(t, "-rgb"), ErrUnsupported, "RGB"},
		{cjpeg(t, "-sample", "4x1"), ErrUnsupported, "4x1,1x1,1x1"},
	} {
		var h Header
		_, err := h.Parse(c.file)
		if err == nil {
			err = h.CheckBaseline()
		}
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.cause)
		}
	}
	if !errors.Is(ErrDamaged, ErrMalformed) || errors.Is(ErrMalformed, ErrDamaged) {
		t.Error("damage must be a kind of malformation, and not the reverse")
	}
}

func TestUpdateReplacesOnlyWhatItsSegmentsHold(t *testing.T) {
	h, _ := mustParse(t, cjpeg(t, "-optimize"))
	want := h
	want.Width, want.Height, want.RestartInterval = 4000, 3000, 7
	frame := want.AppendFrameHeader(nil)
	segments := append(frame[bytes.Index(frame, []byte{0xFF, marker.SOF0}):], 0xFF, marker.DRI, 0, 4, 0, 7, 0xFF, 0xFF)
	if n, err := h.Update(segments); n != len(segments) || err != nil || h != want {
		t.Errorf("read %d of %d bytes, error %v, size %dx%d", n, len(segments), err, h.Width, h.Height)
	}
}

func TestGrid(t *testing.T) {
	h := NewHeader(648, 481, Sampling422, nil, nil)
	h.RestartInterval = 25
	if g := h.Grid(); g != (Grid{16, 8, 41, 61}) || g.Bounds(83) != image.Rect(16, 16, 32, 24) || h.Intervals() != 101 {
		t.Errorf("grid %+v with %d intervals", g, h.Intervals())
	}
	grey, _ := mustParse(t, cjpeg(t, "-grayscale", "-sample", "2x2"))
	if g := grey.Grid(); g != (Grid{8, 8, 7, 5}) || grey.Intervals() != 1 {
		t.Errorf("grey grid %+v", g)
	}
}

func TestFileLengthWithoutEOI(t *testing.T) {
	file := cjpeg(t, "-progressive")
	cut := file[:len(file)-2]
	if n, err := FileLength(slices.Concat(cut, file)); n != len(cut) || err != nil {
		t.Errorf("length %d, %v; want %d", n, err, len(cut))
	}
	for n := range file {
		if _, err := FileLength(file[:n]); err != io.ErrUnexpectedEOF {
			t.Fatalf("%d of %d bytes: %v", n, len(file), err)
		}
	}
}

func TestPublicFiles(t *testing.T) {
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file := testkit.Read(t, path)
		h, _ := mustParse(t, file)
		if want, err := jpeg.DecodeConfig(bytes.NewReader(file)); err == nil && (h.Width != want.Width || h.Height != want.Height) {
			t.Errorf("%s: %dx%d, image/jpeg says %dx%d", filepath.Base(path), h.Width, h.Height, want.Width, want.Height)
		}
		if n, err := FileLength(file); err != nil || n != bytes.LastIndex(file, []byte{0xFF, marker.EOI})+2 {
			t.Errorf("%s: length %d of %d, %v", filepath.Base(path), n, len(file), err)
		}
	}
}

func FuzzHeader(f *testing.F) {
	for _, flags := range []string{"-restart 1", "-progressive", "-grayscale -optimize", "-quality 3", "-rgb"} {
		f.Add(testkit.Cjpeg(f, testkit.Photo(f, 20, 9, 0), strings.Fields(flags)...))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if n, _ := FileLength(file); n > len(file) {
			t.Fatalf("length %d of %d", n, len(file))
		}
		updated := NewHeader(8, 8, Sampling420, nil, nil)
		if n, _ := updated.Update(file[min(len(file), 2):]); n > len(file) {
			t.Fatalf("read %d of %d", n, len(file))
		}
		var h Header
		offset, err := h.Parse(file)
		if err == nil {
			err = h.CheckBaseline()
		}
		if err != nil {
			if !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) {
				t.Fatalf("error of no kind: %v", err)
			}
			return
		}
		written := h.Append(nil)
		for i := range h.NumComponents {
			h.Components[i].ID = uint8(i + 1)
		}
		if again, _ := mustParse(t, written); again.Components != h.Components || again.Grid() != h.Grid() || !bytes.Equal(again.Append(nil), written) {
			t.Fatal("the header changes when it is written and read")
		}
		var w Walker
		if err := w.Reset(&h); err != nil {
			t.Fatal(err)
		}
		scan := file[offset:]
		mcus, length := w.Walk(scan, h.Grid().MCUs())
		if again, _ := w.Walk(scan[:max(length-1, 0)/8], mcus); length > 8*len(scan) || mcus > 0 && again == mcus && !bytes.Contains(scan, []byte{0xFF}) {
			t.Fatalf("%d MCUs in %d bits of %d bytes, and %d in a byte less", mcus, length, len(scan), again)
		}
	})
}

func TestAppendNumbersComponentsAsJFIFDoes(t *testing.T) {
	want, _ := mustParse(t, cjpeg(t))
	for _, ids := range []string{"\x00\x01\x02", "\x01\x01\x01", "RGB"} {
		h := want
		for i, id := range []byte(ids) {
			h.Components[i].ID = id
		}
		if got, _ := mustParse(t, h.Append(nil)); got != want {
			t.Errorf("the ids %q are written as %+v", ids, got.Components)
		}
	}
}
