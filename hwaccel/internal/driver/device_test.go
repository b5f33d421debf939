package driver

import (
	"bytes"
	"errors"
	"image"
	"io/fs"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// A stubConn notes what reaches it, and answers as it is told.
type stubConn struct {
	calls  int
	header jfif.Header
	data   []byte

	file   []byte
	err    error
	closed chan struct{}
}

func (c *stubConn) Decode(_ *image.YCbCr, h *jfif.Header, data []byte, _ time.Time) error {
	c.calls, c.header, c.data = c.calls+1, *h, data
	return c.err
}

func (c *stubConn) Encode(dst []byte, _ *image.YCbCr, _ *jfif.Header, _ time.Time) ([]byte, error) {
	c.calls++
	return append(dst, c.file...), c.err
}

func (c *stubConn) Close() {
	if c.closed != nil {
		close(c.closed)
	}
}

func (c *stubConn) device() *Device {
	all := hwaccel.Capability{
		Samplings: []jfif.Sampling{jfif.Sampling420, jfif.Sampling422, jfif.Sampling444, jfif.Sampling440, jfif.SamplingGray},
		Max:       image.Pt(512, 512),
	}
	open := func() (Conn, error) { return c, nil }
	return &Device{hwaccel.Info{Path: "stub", Decode: all, Encode: all}, open, open}
}

var patient = hwaccel.Options{Timeout: time.Minute}

func expect(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, kind, text)
	}
}

func TestTablesBeyondHardware(t *testing.T) {
	f := hwtest.NewFrame(t, 64, 48, jfif.Sampling420)
	for text, change := range map[string]func(*jfif.Header){
		"16-bit":    func(h *jfif.Header) { h.Quant[1][63] = 256 },
		"Cb and Cr": func(h *jfif.Header) { h.Components[2].AC = 0 },
		"12 DC":     func(h *jfif.Header) { h.DC[0].Counts[9]++ },
		"12 bits":   func(h *jfif.Header) { h.DC[0].Counts[8], h.DC[0].Counts[12] = 0, 1 },
	} {
		var c stubConn
		h := f.Header
		change(&h)
		expect(t, hwtest.NewDecoder(t, c.device(), patient).Decode(f.Blank(), &h, f.Scan), jfif.ErrUnsupported, text)
		if c.calls != 0 {
			t.Errorf("%s: the frame reached the device", text)
		}
	}
}

func TestImageMustFitTheHeader(t *testing.T) {
	f := hwtest.NewFrame(t, 64, 48, jfif.Sampling420)
	short := f.Blank()
	short.Cr = short.Cr[1:]
	var c stubConn
	d, e := hwtest.NewDecoder(t, c.device(), patient), hwtest.NewEncoder(t, c.device(), patient)
	for _, test := range []struct {
		img  *image.YCbCr
		kind error
		text string
	}{
		{nil, jfif.ErrMalformed, "size"},
		{new(image.YCbCr), jfif.ErrMalformed, "size"},
		{short, jfif.ErrMalformed, "too small"},
		{image.NewYCbCr(f.Picture.Rect, image.YCbCrSubsampleRatio422), jfif.ErrUnsupported, "for a 4:2:0 frame"},
		{image.NewYCbCr(image.Rect(0, -2, 64, 46), image.YCbCrSubsampleRatio420), jfif.ErrUnsupported, "origin"},
		{image.NewYCbCr(image.Rect(1, 0, 65, 48), image.YCbCrSubsampleRatio420), jfif.ErrUnsupported, "origin"},
	} {
		expect(t, d.Decode(test.img, &f.Header, f.Scan), test.kind, test.text)
		_, err := e.Append(nil, test.img, &f.Header)
		expect(t, err, test.kind, test.text)
	}
	if c.calls != 0 {
		t.Error("an image reached the device")
	}
}

func TestEncoderOutputIsChecked(t *testing.T) {
	f := hwtest.NewFrame(t, 62, 46, jfif.Sampling420, "-restart", "5B")
	for _, test := range []struct {
		file []byte
		kind error
		text string
	}{
		{nil, hwaccel.ErrDevice, "bad header"},
		{f.Scan, hwaccel.ErrDevice, "bad header"},
		{f.File[:len(f.File)-20], hwaccel.ErrDevice, "bad scan"},
		{hwtest.NewFrame(t, 62, 46, jfif.Sampling422).File, jfif.ErrUnsupported, "4:2:0 into 4:2:2"},
		{hwtest.NewFrame(t, 60, 46, jfif.Sampling420).File, jfif.ErrUnsupported, "into 60x46"},
		{hwtest.NewFrame(t, 80, 46, jfif.Sampling420).File, jfif.ErrUnsupported, "into 80x46"},
		{hwtest.NewFrame(t, 62, 46, jfif.Sampling420).File, jfif.ErrUnsupported, "interval 5 into 0"},
	} {
		c := stubConn{file: test.file}
		_, err := f.Encode(t, hwtest.NewEncoder(t, c.device(), patient))
		expect(t, err, test.kind, test.text)
	}

	rounded := f.Header
	rounded.Width, rounded.Height = 64, 48
	c := stubConn{file: append(rounded.Append(nil), bytes.TrimSuffix(f.Scan, []byte(EOI))...)}
	got, err := f.Encode(t, hwtest.NewEncoder(t, c.device(), patient))
	hwtest.Must(t, err)
	if got.Header != f.Header || !bytes.Equal(got.Scan, f.Scan) {
		t.Error("a rounded size and a missing EOI were not mended")
	}
}

func TestRefusalCostsOneAttempt(t *testing.T) {
	c := stubConn{err: Unsupported("just this")}
	d, f := hwtest.NewDecoder(t, c.device(), patient), hwtest.NewFrame(t, 64, 48, jfif.Sampling420)
	for range 3 {
		expect(t, d.Decode(f.Blank(), &f.Header, f.Scan), jfif.ErrUnsupported, "stub: unsupported in hardware: just this")
	}
	c.err, f = nil, hwtest.NewFrame(t, 64, 48, jfif.Sampling422)
	if err := d.Decode(f.Blank(), &f.Header, f.Scan); err != nil || c.calls != 2 {
		t.Errorf("%v, after %d calls", err, c.calls)
	}
}

func TestOpenAndClose(t *testing.T) {
	c := stubConn{closed: make(chan struct{})}
	_, err := c.device().NewDecoder(hwaccel.Options{Timeout: -1})
	expect(t, err, jfif.ErrUnsupported, "negative timeout")

	d, f := hwtest.NewDecoder(t, c.device(), patient), hwtest.NewFrame(t, 64, 48, jfif.Sampling420)
	hwtest.Must(t, d.Close()) // and again when the test ends
	<-c.closed
	expect(t, d.Decode(f.Blank(), &f.Header, f.Scan), fs.ErrClosed, "stub")
}

func TestForgottenDecoderIsClosed(t *testing.T) {
	c := stubConn{closed: make(chan struct{})}
	_, err := c.device().NewDecoder(patient)
	hwtest.Must(t, err)
	for range 1000 {
		runtime.GC()
		select {
		case <-c.closed:
			return
		case <-time.After(10 * time.Millisecond):
		}
	}
	t.Error("the device stays open")
}
