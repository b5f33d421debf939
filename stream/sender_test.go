package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func openSender(tb testing.TB, options SenderOptions) *Sender {
	tb.Helper()
	s, err := NewSender(options)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { s.Close() })
	return s
}

func sendPhoto(tb testing.TB, flags ...string) []byte {
	tb.Helper()
	return testkit.Cjpeg(tb, testkit.Photo(tb, 203, 117, 0), flags...)
}

// A sentStream collects frames, and checks them against what GStreamer makes
// of their packets.
type sentStream struct {
	framed   []byte // as in RFC 4571
	oversize image.Point
	frames   []sentPicture
}

type sentPicture struct {
	name   string
	want   *image.RGBA
	report Report
}

func (st *sentStream) add(tb testing.TB, packets []*rtp.Packet, picture sentPicture) {
	tb.Helper()
	for _, packet := range packets {
		wire, err := packet.Marshal()
		if err != nil {
			tb.Fatal(err)
		}
		st.framed = append(binary.BigEndian.AppendUint16(st.framed, uint16(len(wire))), wire...)
	}
	if packets[0].Extension {
		st.oversize = image.Pt(picture.report.Width, picture.report.Height)
	}
	st.frames = append(st.frames, picture)
}

// addJPEG sends a file. Exact pixels are compared with no smoothing of chroma,
// so that they do not depend on the padding that a rounded size lays bare.
func (st *sentStream) addJPEG(tb testing.TB, s *Sender, name string, file []byte) Report {
	tb.Helper()
	packets, err := s.SendJPEG(file, 3000*uint32(len(st.frames)))
	if err != nil {
		tb.Fatalf("%s: %v", name, err)
	}
	if s.Report().Reason == "progressive coding" {
		// Nor may djpeg guess at the coefficients that an unfinished file lacks.
		file = testkit.Run(tb, file, "jpegtran")
	}
	flags := []string{"-nosmooth"}
	if s.Report().Treatment == Reencoded {
		flags = nil
	}
	st.add(tb, packets, sentPicture{name, testkit.Djpeg(tb, file, flags...), s.Report()})
	return s.Report()
}

// check wants exact pixels or, of an encoded frame, about the error that cjpeg
// makes at the same quality.
func (st *sentStream) check(t *testing.T) {
	t.Helper()
	caps := fmt.Sprintf(`application/x-rtp-stream,media=video,clock-rate=90000,encoding-name=JPEG,x-dimensions="%d,%d"`, st.oversize.X, st.oversize.Y)
	files := testkit.Run(t, st.framed, "gst-launch-1.0", "-q", "fdsrc", "!", caps, "!", "rtpstreamdepay", "!", "rtpjpegdepay", "!", "fdsink", "sync=false")
	for _, frame := range st.frames {
		n, err := jfif.FileLength(files)
		if err != nil {
			t.Fatalf("%s did not come out of GStreamer: %v", frame.name, err)
		}
		got := testkit.Djpeg(t, files[:n], "-nosmooth")
		files = files[n:]
		limit := 0.0
		if quality := frame.report.Quality; quality > 0 {
			peer := testkit.Cjpeg(t, frame.want, "-baseline", "-quality", fmt.Sprint(quality), "-sample", "2x2")
			limit = 0.5 + 1.2*testkit.MeanDifference(testkit.Djpeg(t, peer, "-nosmooth"), frame.want)
		}
		padding := got.Rect.Max.Sub(frame.want.Rect.Max)
		if diff := testkit.MeanDifference(got.SubImage(frame.want.Rect), frame.want); diff > limit || max(padding.X, padding.Y) > 7 {
			t.Errorf("%s, %v: %v pixels, off by %.2f, limit %.2f", frame.name, frame.report.Treatment, got.Rect.Max, diff, limit)
		}
	}
}

func TestSenderTreatments(t *testing.T) {
	const auto = -1 // any interval above 0
	cases := []struct {
		flags     string
		options   SenderOptions
		treatment Treatment
		reason    string
		interval  int
	}{
		{"", SenderOptions{Quality: 20}, Passed, "", 0},
		{"-optimize -restart 3B", SenderOptions{}, Recoded, "custom Huffman", 3},
		{"-grayscale", SenderOptions{}, Reencoded, "grey", 0},
		{"-restart 1 -sample 2x1", SenderOptions{}, Passed, "", 13},
		{"-quality 80,30 -restart 5B", SenderOptions{RestartInterval: 5}, Passed, "", 5},
		{"-progressive", SenderOptions{}, Recoded, "progressive", 0},
		{"-restart 1", SenderOptions{RestartInterval: 4}, Recoded, "restart interval", 4},
		{"-restart 1", SenderOptions{RestartInterval: RestartNone}, Recoded, "restart interval", 0},
		{"", SenderOptions{RestartInterval: RestartAuto}, Recoded, "restart interval", auto},
		{"-sample 1x1 -restart 1", SenderOptions{}, Reencoded, "4:4:4", auto},
		{"-sample 4x1", SenderOptions{RestartInterval: 2}, Reencoded, "sampling", 2},
		{"-rgb", SenderOptions{}, Reencoded, "RGB", 0},
		{"-qslots 0,1,0", SenderOptions{}, Reencoded, "Cb and Cr", 0},
		{"-quality 80,30", SenderOptions{Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}}, Reencoded, "RFC 2035", 0},
		{"", SenderOptions{Reencode: true}, Reencoded, "Reencode", 0},
		{"-quality 99", SenderOptions{Bitrate: 2e6}, Reencoded, "bitrate", 0},
		{"", SenderOptions{Bitrate: 1e8}, Passed, "", 0},
	}
	if testing.Short() {
		cases = cases[:3]
	}
	var stream sentStream
	for _, c := range cases {
		s := openSender(t, c.options)
		if c.flags == "-progressive" && !turbo.Available {
			c.treatment = Reencoded
		}
		r := stream.addJPEG(t, s, c.flags, sendPhoto(t, strings.Fields(c.flags)...))
		if r.Treatment != c.treatment || !strings.Contains(r.Reason, c.reason) || (r.Reason == "") != (c.reason == "") ||
			(r.Quality > 0) != (c.treatment == Reencoded) || r.Width != 203 || r.Height != 117 ||
			r.RestartInterval != c.interval && (c.interval != auto || r.RestartInterval == 0) {
			t.Errorf("%+v: %+v", c, r)
		}
	}
	stream.check(t)
}

func TestSenderKeepsTheChromaOfFFmpegs422(t *testing.T) {
	s := openSender(t, SenderOptions{})
	var stream sentStream
	stream.addJPEG(t, s, "2x2,1x2,1x2", sendPhoto(t, "-sample", "2x2,1x2,1x2"))
	if s.header.Sampling() != jfif.Sampling422 {
		t.Errorf("it went as %v", s.header.Sampling())
	}
	stream.check(t)
}

func TestSenderCorpusThroughGStreamer(t *testing.T) {
	if testing.Short() {
		t.Skip("converts 83 files")
	}
	paths := testkit.Corpus(t, "jpegs/*.jpg")
	s := openSender(t, SenderOptions{})
	if !turbo.Available {
		t.Skip("some of the files need libjpeg-turbo")
	}
	var stream sentStream
	counts := map[Treatment]int{}
	for _, path := range paths {
		counts[stream.addJPEG(t, s, filepath.Base(path), testkit.Read(t, path)).Treatment]++
	}
	stream.check(t)
	t.Log(counts)
}

func TestSenderImages(t *testing.T) {
	photo := testkit.Photo(t, 2050, 21, 0)
	small := testkit.Photo(t, 99, 45, 1)
	gray := image.NewGray(small.Rect)
	draw.Draw(gray, gray.Rect, small, image.Point{}, draw.Src)
	s := openSender(t, SenderOptions{Quality: 95})
	var stream sentStream
	for name, c := range map[string]struct {
		img   image.Image
		as422 bool
	}{
		"RGBA":     {small, false},
		"oversize": {photo, false},
		"grey":     {gray, false},
		"4:4:0":    {sendPlanes(small, image.YCbCrSubsampleRatio440), false},
		"4:2:2":    {sendPlanes(small, image.YCbCrSubsampleRatio422), true},
		"4:4:4":    {sendPlanes(small, image.YCbCrSubsampleRatio444), true},
	} {
		packets, err := s.SendImage(c.img, 3000*uint32(len(stream.frames)))
		if err != nil {
			t.Fatal(name, err)
		}
		r, before := s.Report(), len(stream.framed)
		want := image.NewRGBA(c.img.Bounds())
		draw.Draw(want, want.Rect, c.img, image.Point{}, draw.Src)
		stream.add(t, packets, sentPicture{name, want, r})
		if typ, q := packets[0].Payload[4], packets[0].Payload[5]; typ&^1 != 64 || typ == 64 != c.as422 || q != 95 ||
			r.Treatment != Encoded || r.Quality != 95 || r.Backend == "" || r.Bytes != len(stream.framed)-before-2*len(packets) {
			t.Errorf("%s: type %d, Q %d, %+v", name, typ, q, r)
		}
	}
	stream.check(t)
}

func sendPlanes(src *image.RGBA, ratio image.YCbCrSubsampleRatio) *image.YCbCr {
	dst := image.NewYCbCr(src.Rect, ratio)
	for y := range src.Rect.Dy() {
		for x := range src.Rect.Dx() {
			c, i := src.RGBAAt(x, y), dst.COffset(x, y)
			dst.Y[dst.YOffset(x, y)], dst.Cb[i], dst.Cr[i] = color.RGBToYCbCr(c.R, c.G, c.B)
		}
	}
	return dst
}

func TestSenderGoesOnAfterBadFrames(t *testing.T) {
	good := sendPhoto(t)
	cut := func(file []byte) []byte { return file[:len(file)*3/4] }
	s := openSender(t, SenderOptions{MaxPixels: 203 * 117, Packets: rtpjpeg.PacketizerOptions{FirstSequence: 1}})
	next := uint16(1)
	for name, c := range map[string]struct {
		file []byte
		kind error
	}{
		"text":           {[]byte("no picture"), ErrMalformed},
		"cut":            {cut(good), ErrMalformed},
		"cut, recoded":   {cut(sendPhoto(t, "-optimize")), ErrMalformed},
		"cut, reencoded": {cut(sendPhoto(t, "-sample", "1x1")), ErrMalformed},
		"large":          {testkit.Cjpeg(t, testkit.Photo(t, 204, 117, 0), "-optimize"), ErrTooLarge},
	} {
		if packets, err := s.SendJPEG(c.file, 0); packets != nil || !errors.Is(err, c.kind) {
			t.Errorf("%s: %d packets, %v", name, len(packets), err)
		}
		packets, err := s.SendJPEG(good, 0)
		if err != nil || packets[0].SequenceNumber != next {
			t.Fatalf("after %s: %v", name, err)
		}
		next += uint16(len(packets))
	}
	for _, img := range []image.Image{nil, (*image.YCbCr)(nil), &image.RGBA{}, image.Black} {
		if _, err := s.SendImage(img, 0); err == nil {
			t.Errorf("%T was sent", img)
		}
	}
	if err := errors.Join(s.Close(), s.Close()); err != nil {
		t.Error(err)
	}
	_, jpegErr := s.SendJPEG(good, 0)
	_, imageErr := s.SendImage(testkit.Photo(t, 8, 8, 0), 0)
	s.Skip(0)
	for i, err := range []error{jpegErr, imageErr, s.SetBitrate(1e6)} {
		if !errors.Is(err, fs.ErrClosed) {
			t.Errorf("call %d after Close: %v", i, err)
		}
	}
}

func TestSenderKeepsRFC2035sType(t *testing.T) {
	photo := testkit.Photo(t, 320, 240, 0) // at least 300 MCUs, which is more than types 4 and 5 can number
	plain, marked422 := sendPhoto(t), sendPhoto(t, "-sample", "2x1", "-restart", "1")
	files := [][]byte{plain, sendPhoto(t, "-restart", "1"), marked422, testkit.Cjpeg(t, photo, "-restart", "1B")}
	for _, c := range []struct {
		first    []byte
		restart  int
		wantType byte
	}{{plain, 0, 1}, {files[1], 0, 5}, {files[3], 0, 3}, {plain, 1, 5}, {marked422, 0, 4}} {
		s := openSender(t, SenderOptions{RestartInterval: c.restart, Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}})
		check := func(packets []*rtp.Packet, err error) {
			t.Helper()
			if err != nil {
				t.Fatalf("type %d: %v", c.wantType, err)
			}
			if got := packets[0].Payload[4]; got != c.wantType {
				t.Errorf("type %d in a stream of type %d: %+v", got, c.wantType, s.Report())
			}
		}
		check(s.SendJPEG(c.first, 0))
		for _, file := range files {
			check(s.SendJPEG(file, 0))
			sameSampling := bytes.Equal(file, marked422) == (c.wantType == 4)
			if r := s.Report(); sameSampling && r.Treatment == Reencoded {
				t.Errorf("type %d: needless loss: %+v", c.wantType, r)
			}
		}
		check(s.SendImage(photo, 0))
	}
}

// A preferred device may write its own tables and restart markers, which these streams cannot have.
func TestSenderPrefersHardwareOnlyWhereAnyFrameWillDo(t *testing.T) {
	old := rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}
	for _, c := range []struct {
		options SenderOptions
		want    codec.HardwareUse
	}{
		{SenderOptions{Hardware: codec.HardwarePreferred}, codec.HardwarePreferred},
		{SenderOptions{Hardware: codec.HardwarePreferred, RestartInterval: RestartAuto}, codec.HardwarePreferred},
		{SenderOptions{Hardware: codec.HardwarePreferred, RestartInterval: RestartNone}, codec.HardwareIfFaster},
		{SenderOptions{Hardware: codec.HardwarePreferred, Packets: old}, codec.HardwareIfFaster},
		{SenderOptions{Hardware: codec.HardwareNever, Packets: old, RestartInterval: RestartNone}, codec.HardwareNever},
	} {
		if got := c.options.encoderHardware(); got != c.want {
			t.Errorf("%+v: the encoder's Hardware is %d, want %d", c.options, got, c.want)
		}
	}
}

func TestSenderRefusesOptions(t *testing.T) {
	for says, options := range map[string]SenderOptions{
		"Quality is 101":           {Quality: 101},
		"RFC 2035 has":             {Quality: 100, Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}},
		"RestartInterval is -3":    {RestartInterval: -3},
		"RestartInterval is 65536": {RestartInterval: 65536},
		"Sampling is 4:4:4":        {Sampling: jfif.Sampling444},
		"Bitrate is -1":            {Bitrate: -1},
		"MaxPixels is -1":          {MaxPixels: -1},
		"Adapt is 5":               {Adapt: 5},
		"MinQuality is 100":        {MinQuality: 100},
		"MTU of 5":                 {Packets: rtpjpeg.PacketizerOptions{MTU: 5}},
		`called "nvjpeg"`:          {Backend: "nvjpeg"},
	} {
		if _, err := NewSender(options); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), says) {
			t.Errorf("want %q, got %v", says, err)
		}
	}
}

func TestSenderDoesNotAllocate(t *testing.T) {
	s := openSender(t, SenderOptions{Bitrate: 2e6, Hardware: codec.HardwareNever})
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	img := testkit.Photo(t, 203, 117, 0)
	files := [][]byte{sendPhoto(t, "-quality", "30"), sendPhoto(t, "-quality", "30", "-optimize"), sendPhoto(t, "-sample", "1x1")}
	var timestamp uint32
	var seen [Encoded + 1]bool
	note := func(_ []*rtp.Packet, err error) {
		if err != nil {
			t.Fatal(err)
		}
		seen[s.Report().Treatment], timestamp = true, timestamp+3000
	}
	round := func() {
		note(s.SendImage(img, timestamp))
		for _, file := range files {
			note(s.SendJPEG(file, timestamp))
		}
	}
	for range 12 { // on arm64, a speed trial sets up a second backend in these
		round()
	}
	allocations := testing.AllocsPerRun(30, round)
	if allocations != 0 || seen != [...]bool{true, true, true, true} {
		t.Errorf("%v allocations; treatments %v", allocations, seen)
	}
}

// FuzzSender wants no file left unfit, and every refusal to have a kind.
func FuzzSender(f *testing.F) {
	for i, flags := range []string{"", "-restart 1B", "-progressive", "-arithmetic", "-grayscale", "-rgb", "-optimize -quality 2"} {
		f.Add(testkit.Cjpeg(f, testkit.Photo(f, 40, 24, i), strings.Fields(flags)...), uint8(i))
	}
	f.Fuzz(func(t *testing.T, file []byte, flags uint8) {
		s := openSender(t, SenderOptions{
			MaxPixels: 1 << 16, Threads: 1, Hardware: codec.HardwareNever, RestartInterval: int(flags&3) - 2, Bitrate: int(flags>>5) * 1e4,
			Adapt:   AdaptQuality + Adaptation(flags>>3&3),
			Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.Format(flags >> 2 & 1)},
		})
		before := bytes.Clone(file)
		_, err := s.SendJPEG(file, 0)
		if errors.As(err, new(rtpjpeg.UnfitError)) ||
			err != nil && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrTooLarge) {
			t.Fatal(err)
		}
		if _, err := s.SendImage(testkit.Photo(t, 16, 16, 0), 3000); err != nil || !bytes.Equal(file, before) {
			t.Fatalf("the file changed, or the next frame failed: %v", err)
		}
	})
}
