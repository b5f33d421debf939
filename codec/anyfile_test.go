package codec

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/launch"
	"github.com/tilecast/tilecast/jfif"
)

func segment(code byte, body string) []byte {
	return append([]byte{0xFF, code, byte((len(body) + 2) >> 8), byte(len(body) + 2)}, body...)
}

func adobe(transform byte) []byte {
	return segment(marker.APP14, "Adobe\x00\x64\x00\x00\x00\x00"+string([]byte{transform}))
}

// firstSegment returns the first segment of a file that has one of the codes.
func firstSegment(file []byte, codes ...byte) jfif.Segment {
	for s := range jfif.Segments(file) {
		if slices.Contains(codes, s.Code) {
			return s
		}
	}
	panic("the file has no such segment")
}

func frameHeader(file []byte) jfif.Segment {
	return firstSegment(file, marker.SOF0, marker.SOF2, marker.SOF9)
}

// withDNL returns a file whose frame header claims a height, and whose real one is in a DNL segment.
func withDNL(file []byte, claimed int) []byte {
	file = bytes.Clone(file)
	height := frameHeader(file).Body[1:3]
	dnl := segment(marker.DNL, string(height))
	height[0], height[1] = byte(claimed>>8), byte(claimed)
	next, _ := jfif.NextSegment(file, firstSegment(file, marker.SOS).End)
	return slices.Insert(file, next.Start, dnl...)
}

// cmykFile returns a file of four components with no Adobe segment. cjpeg writes
// none, but the scan of a grey picture four times as wide has the blocks for one.
func cmykFile(tb testing.TB, width, height int) []byte {
	h, scan := parse(tb, testkit.Cjpeg(tb, testkit.Photo(tb, 4*width, height, 0), "-grayscale", "-restart", "4B"))
	h.Width, h.NumComponents, h.Color, h.RestartInterval = width, 4, jfif.ColorCMYK, 1
	for i := range h.Components {
		h.Components[i] = jfif.Component{ID: byte(1 + i), H: 1, V: 1}
	}
	return append(testkit.WithoutSegments(h.Append(nil), marker.APP14), scan...)
}

func TestOddFilesDecodeAsTheirOrdinaryTwins(t *testing.T) {
	photo := testkit.Photo(t, 75, 53, 0)
	plain, cmyk := testkit.Cjpeg(t, photo), cmykFile(t, 24, 16)
	progressive := testkit.Cjpeg(t, photo, "-progressive", "-restart", "1")
	oneID := bytes.Clone(plain)
	for i := range 3 {
		frameHeader(oneID).Body[6+3*i], firstSegment(oneID, marker.SOS).Body[1+2*i] = 1, 1
	}
	afterJFIF := firstSegment(progressive, marker.APP0).End
	d := newDecoder(t, DecoderOptions{Backend: BackendSIMD})
	for name, c := range map[string]struct{ file, twin []byte }{
		"progressive with restart markers": {progressive, progressive},
		"CMYK without an Adobe segment":    {cmyk, slices.Insert(bytes.Clone(cmyk), 2, adobe(0)...)},
		"one number for all components":    {oneID, plain},
		"JFXX, and Adobe's word for RGB":   {slices.Concat(progressive[:afterJFIF], segment(marker.APP0, "JFXX\x00\x13\x00\x00"), adobe(0), progressive[afterJFIF:]), progressive},
	} {
		if !bytes.Equal(decodeRGBA(t, d, c.file).Pix, testkit.Djpeg(t, c.twin).Pix) {
			t.Errorf("%s: the pixels differ from djpeg's", name)
		}
	}
}

// libjpeg-turbo decodes such a file, but refuses to recode it.
func TestRecodingTakesATableThatChangesBetweenScans(t *testing.T) {
	script := filepath.Join(t.TempDir(), "scans")
	if err := os.WriteFile(script, []byte("0;1;2;"), 0o644); err != nil {
		t.Fatal(err)
	}
	file := testkit.Cjpeg(t, testkit.Photo(t, 40, 24, 0), "-scans", script, "-qslots", "0")
	behindLuma, _ := jfif.NextSegment(file, firstSegment(file, marker.SOS).End)
	file = slices.Insert(file, behindLuma.Start, segment(marker.DQT, "\x00"+strings.Repeat("\x09", 64))...)
	recoded, err := newRecoder(t, RecoderOptions{}).Append(nil, file, 0)
	if err != nil || !bytes.Equal(testkit.Djpeg(t, recoded).Pix, testkit.Djpeg(t, file).Pix) {
		t.Errorf("recoding changes the pixels, or %v", err)
	}
}

func TestDecodeGivesInks(t *testing.T) {
	for _, transform := range []byte{0, 2} {
		file := slices.Insert(cmykFile(t, 24, 16), 2, adobe(transform)...)
		files := [][]byte{file}
		if turbo.Available {
			files = append(files, testkit.Run(t, file, "jpegtran", "-arithmetic"))
		}
		for i, coded := range files {
			got, err := Decode(bytes.NewReader(coded))
			if _, ok := got.(*image.CMYK); !ok || err != nil || testkit.MaxDifference(got, decodeWithImageJPEG(t, file)) > 3 {
				t.Errorf("transform %d, coding %d: a %T that differs from image/jpeg's, or %v", transform, i, got, err)
			}
		}
	}
}

func TestADNLSegmentGivesOrCorrectsTheHeight(t *testing.T) {
	photo, recoder := testkit.Photo(t, 75, 53, 0), newRecoder(t, RecoderOptions{})
	for _, flags := range []string{"", "-restart 1", "-progressive", "-arithmetic"} {
		if flags == "-arithmetic" && !turbo.Available {
			continue
		}
		ordinary := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		want := testkit.Djpeg(t, ordinary)
		for _, claimed := range []int{0, 65535, 3508, 16} {
			file := withDNL(ordinary, claimed)
			for _, file := range [][]byte{file, append(file[:len(file):len(file)], make([]byte, 40)...)} {
				for _, backend := range withTurbo("") {
					if got := decodeRGBA(t, newDecoder(t, DecoderOptions{Backend: backend, Strict: true}), file); !bytes.Equal(got.Pix, want.Pix) {
						t.Errorf("%q claiming %d, on %q: wrong pixels in %v", flags, claimed, backend, got.Rect)
					}
				}
			}
			if config, err := DecodeConfig(bytes.NewReader(file)); err != nil || claimed%65535 == 0 && config.Height != 53 {
				t.Errorf("%q claiming %d: a height of %d, or %v", flags, claimed, config.Height, err)
			}
			if recoded, err := recoder.Append(nil, file, 0); err != nil || !bytes.Equal(testkit.Djpeg(t, recoded).Pix, want.Pix) {
				t.Errorf("%q claiming %d: recoding changes the pixels, or %v", flags, claimed, err)
			}
			var view Packed
			if err := newDecoder(t, DecoderOptions{}).DecodeView(&view, file, View{Crop: image.Rect(0, 20, 75, 53)}); err != nil || !bytes.Equal(view.Pix, want.Pix[20*want.Stride:]) {
				t.Errorf("%q claiming %d: a view has wrong pixels, or %v", flags, claimed, err)
			}
			if got, err := Decode(bytes.NewReader(file)); err != nil || got.Bounds() != want.Rect {
				t.Errorf("%q claiming %d: Decode gives another size, or %v", flags, claimed, err)
			}
		}
	}
	plain, nextPage := testkit.Cjpeg(t, photo), withDNL(testkit.Cjpeg(t, testkit.Photo(t, 75, 20, 0)), 0)
	for _, page := range [][]byte{plain, withDNL(plain, 3508)} {
		if got := decodeRGBA(t, newDecoder(t, DecoderOptions{}), slices.Concat(page, nextPage)); got.Rect.Dy() != 53 {
			t.Errorf("the DNL segment of a file behind EOI makes a picture of %v", got.Rect)
		}
	}
	if err := newDecoder(t, DecoderOptions{MaxPixels: 75 * 16}).DecodeRGBA(new(image.RGBA), withDNL(plain, 16)); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a DNL segment that breaks the limit: %v", err)
	}
	open := withDNL(plain, 0)
	_, decodeErr := Decode(bytes.NewReader(open[:len(open)-100]))
	_, configErr := DecodeConfig(bytes.NewReader(open[:len(open)-100]))
	for _, err := range []error{decodeErr, configErr} {
		if !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), "DNL") {
			t.Errorf("a file that ends before its DNL segment: %v", err)
		}
	}
}

// Programs sniff an upload from its first bytes.
func TestDecodeConfigNeedsNoMoreThanImageJPEG(t *testing.T) {
	photo := testkit.Photo(t, 40, 24, 0)
	plain := testkit.Cjpeg(t, photo)
	bare := testkit.WithoutSegments(plain, marker.APP0)
	for name, file := range map[string][]byte{
		"JFIF": plain, "no JFIF": bare, "grey": testkit.Cjpeg(t, photo, "-grayscale"), "RGB": testkit.Cjpeg(t, photo, "-rgb"),
		"progressive": testkit.Cjpeg(t, photo, "-progressive"), "CMYK": cmykFile(t, 24, 16),
		"RGB by a late Adobe segment": slices.Insert(bytes.Clone(bare), frameHeader(bare).End, adobe(0)...),
	} {
		unread := bytes.NewReader(file)
		want, err := jpeg.DecodeConfig(iotest.OneByteReader(unread))
		if err != nil {
			t.Fatal(err)
		}
		prefix := file[:len(file)-unread.Len()]
		stalling := io.MultiReader(bytes.NewReader(prefix), iotest.ErrReader(errors.New("a read that would block")))
		if got, err := DecodeConfig(iotest.OneByteReader(stalling)); err != nil || got != want {
			t.Errorf("%s, from %d bytes: %v, %v", name, len(prefix), got, err)
		}
		for n := range prefix {
			if got, err := DecodeConfig(bytes.NewReader(prefix[:n])); err == nil && got != want || err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Fatalf("%s, from %d bytes: %v, %v", name, n, got, err)
			}
		}
	}
	tall := withSize(plain, 40, 65535)
	if got, err := DecodeConfig(bytes.NewReader(tall[:frameHeader(tall).End])); err != nil || got != (image.Config{ColorModel: color.YCbCrModel, Width: 40, Height: 65535}) {
		t.Errorf("an open height, and nothing behind it: %v, %v", got, err)
	}
}

func TestStrictReportsWhatDjpegWarnsOf(t *testing.T) {
	const junk = "more bytes than libjpeg reads ahead"
	for _, flags := range []string{"", "-restart 1", "-progressive -restart 1", "-arithmetic"} {
		if flags == "-arithmetic" && !turbo.Available {
			continue
		}
		tidy := testkit.Cjpeg(t, testkit.Photo(t, 40, 40, 0), strings.Fields(flags)...)
		scan, end := firstSegment(tidy, marker.SOS), len(tidy)-2
		behindScan, _ := jfif.NextSegment(tidy, scan.End)
		with := func(at int, text string) []byte { return slices.Concat(tidy[:at], []byte(text), tidy[at:]) }
		changed := func(at int, value byte) []byte { return slices.Concat(tidy[:at], []byte{value}, tidy[at+1:]) }
		files := map[string][]byte{
			"tidy":                         tidy,
			"fill bytes":                   with(scan.Start, "\xFF\xFF"),
			"a comment behind the scans":   with(end, string(segment(marker.COM, junk))),
			"bytes behind EOI":             with(end+2, junk),
			"a closing restart marker":     with(end, "\xFF\xD2"),
			"bytes in the header":          with(scan.Start, "\x00"),
			"bytes behind the first scan":  with(behindScan.Start, junk),
			"bytes behind the last scan":   with(end, junk),
			"bytes behind a closing RST":   with(end, "\xFF\xD2"+junk),
			"bytes behind a later segment": with(end, string(segment(marker.COM, ""))+junk),
			"no EOI":                       tidy[:end],
			"another file for EOI":         with(end, string(tidy)),
			"a second frame header":        with(end, string(tidy[frameHeader(tidy).Start:frameHeader(tidy).End])),
			"a broken table at the end":    with(end, string(segment(marker.DQT, "\x07"))),
			"an unknown marker at the end": with(end, string(segment(0xF3, ""))),
			"JFIF 2":                       changed(11, 2),
			"Adobe's transform 1":          slices.Insert(testkit.WithoutSegments(tidy, marker.APP0), 2, adobe(1)...),
			"Adobe's transform 3":          slices.Insert(testkit.WithoutSegments(tidy, marker.APP0), 2, adobe(3)...),
		}
		if at := bytes.Index(tidy, []byte{0xFF, marker.RST0}); at >= 0 {
			files["bytes before a restart marker"] = with(at, junk)
		}
		if !strings.Contains(flags, "progressive") {
			files["a band in a sequential scan"] = changed(scan.End-2, 0)
			files["a second scan"] = with(end, string(tidy[scan.Start:end]))
		}
		want := testkit.Djpeg(t, tidy)
		for name, file := range files {
			complains := launch.Run(launch.Job{Program: "djpeg", Stdin: file}).Failure != ""
			for _, backend := range withTurbo("") {
				var got image.RGBA
				err := newDecoder(t, DecoderOptions{Backend: backend, Strict: true}).DecodeRGBA(&got, file)
				if complains && !errors.Is(err, ErrDamaged) || !complains && err != nil || !bytes.Equal(got.Pix, want.Pix) {
					t.Errorf("%q, %s, on %q: wrong pixels, or %v where djpeg's complaint is %v", flags, name, backend, err, complains)
				}
			}
		}
	}
}
