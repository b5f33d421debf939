//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"errors"
	"flag"
	"image"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// These tests run in the guest that vmtest.sh boots. vicodec's format is FWHT,
// so they enter below the two methods that know JPEG.

var vicodecAPI = flag.String("vicodec", "", "vicodec is loaded, with the `single` or multi-planar API")

func soon() time.Time { return time.Now().Add(20 * time.Second) }

func needVicodec(t *testing.T) {
	t.Helper()
	if *vicodecAPI == "" {
		t.Skip("needs the kernel's virtual codec: run make test-vm")
	}
}

// openVicodec opens the encoder or the decoder, held to the given raw formats, if any.
func openVicodec(t *testing.T, encoder bool, raw ...rawFormat) *conn {
	t.Helper()
	path := "/dev/video1"
	if encoder {
		path = "/dev/video0"
	}
	p, err := newProber(path, openKernelNode)
	hwtest.Must(t, err)
	defer p.node.close()
	coded, pictures := p.output, p.capture
	if encoder {
		coded, pictures = pictures, coded
	}
	dir := p.direction(coded, pictures, driver.FourCC("FWHT"))
	const takes = "4:2:0, 4:2:2, 4:4:4, grey from 640x360 to 4096x2160"
	if dir.multiplanar != (*vicodecAPI == "multi") || encoder && dir.capability.String() != takes {
		t.Fatalf("%s: multi-planar %v, %v", p.name, dir.multiplanar, dir.capability)
	}
	if raw != nil {
		dir.raw = raw
	}
	c, err := dir.open()
	hwtest.Must(t, err)
	t.Cleanup(c.Close)
	return c.(*conn)
}

// ramps returns a picture whose planes differ, and slope in both directions.
func ramps(s driver.Shape, phase int) *image.YCbCr {
	img := image.NewYCbCr(image.Rect(0, 0, s.Width, s.Height), map[jfif.Sampling]image.YCbCrSubsampleRatio{
		jfif.Sampling420: image.YCbCrSubsampleRatio420,
		jfif.Sampling422: image.YCbCrSubsampleRatio422,
	}[s.Sampling])
	wave := func(n int) byte { return byte(64 + max(n%256-128, 128-n%256)) }
	for y := range s.Height {
		for x := range s.Width {
			c := img.COffset(x, y)
			img.Y[img.YOffset(x, y)], img.Cb[c], img.Cr[c] = wave(x+2*y+phase), wave(x+y/2+phase), wave(x/2+y+phase+128)
			if s.Sampling == jfif.SamplingGray {
				img.Cb[c], img.Cr[c] = 128, 128
			}
		}
	}
	return img
}

func encodeFWHT(t *testing.T, c *conn, s driver.Shape, src *image.YCbCr) []byte {
	t.Helper()
	if c.shape != s {
		hwtest.Must(t, c.setEncoderFormats(s))
		const gopSize = 0x009909CB // V4L2_CID_MPEG_VIDEO_GOP_SIZE: each frame stands alone, as in JPEG
		hwtest.Must(t, c.setControl(gopSize, 1))
		hwtest.Must(t, c.startEncoder(s))
	}
	coded, err := c.encode(nil, src, soon())
	hwtest.Must(t, err)
	return coded
}

func roundTrip(t *testing.T, encoder, decoder *conn, s driver.Shape, phase int) {
	t.Helper()
	want := ramps(s, phase)
	coded := encodeFWHT(t, encoder, s, want)
	got := image.NewYCbCr(want.Rect, want.SubsampleRatio)
	hwtest.Must(t, decoder.decode(got, s, codedFrame{data: coded}, soon()))
	_, mean := hwtest.Difference(got, want)
	t.Logf("%v: %s to %d bytes to %s, off by %.2f", s, driver.FourCCName(encoder.output.format.fourcc), len(coded), driver.FourCCName(decoder.capture.format.fourcc), mean)
	if mean > 2 {
		t.Error("that is another picture")
	}
}

func TestVicodecIsNoJPEGDevice(t *testing.T) {
	needVicodec(t)
	if _, err := Devices(); !errors.Is(err, hwaccel.ErrNoJPEG) || !strings.Contains(err.Error(), "vicodec") {
		t.Errorf("got %v", err)
	}
}

// The decoder chooses its own format, so that a mistake in the encoder's does not cancel out.
func TestVicodecFormats(t *testing.T) {
	needVicodec(t)
	decoder := openVicodec(t, false)
	for _, r := range openVicodec(t, true).raw {
		roundTrip(t, openVicodec(t, true, r), decoder, driver.Shape{Width: 656, Height: 368, Sampling: r.layout.Sampling}, int(r.fourcc%251))
	}
}

func TestVicodecStreamChangesSize(t *testing.T) {
	needVicodec(t)
	encoder, decoder := openVicodec(t, true), openVicodec(t, false)
	files, _ := os.ReadDir("/proc/self/fd")
	for i, width := range []int{640, 640, 640, 800, 800, 640} {
		roundTrip(t, encoder, decoder, driver.Shape{Width: width, Height: width * 3 / 5, Sampling: jfif.Sampling420}, 40*i)
	}
	encoder.Close()
	decoder.Close()
	after, _ := os.ReadDir("/proc/self/fd")
	if maps, err := os.ReadFile("/proc/self/maps"); err != nil || strings.Contains(string(maps), "/dev/video") || len(after) != len(files)-2 {
		t.Errorf("%d files, then %d (%v); mappings:\n%s", len(files), len(after), err, maps)
	}
}

// The decoder is not told of the new size, so the kernel's event has to do it.
func TestVicodecSourceChangeInMidStream(t *testing.T) {
	needVicodec(t)
	encoder, decoder := openVicodec(t, true), openVicodec(t, false)
	small, large := driver.Shape{Width: 640, Height: 368, Sampling: jfif.Sampling420}, driver.Shape{Width: 704, Height: 400, Sampling: jfif.Sampling420}
	roundTrip(t, encoder, decoder, small, 0)
	node := decoder.node
	decoder.shape = large
	roundTrip(t, encoder, decoder, large, 80)
	if decoder.node != node || decoder.output.format.width != small.Width {
		t.Error("the decoder started afresh")
	}
}

// vicodec flags the OUTPUT buffer of rubbish, and waits for the rest of half a frame.
func TestVicodecBadFrames(t *testing.T) {
	needVicodec(t)
	encoder, decoder := openVicodec(t, true), openVicodec(t, false)
	s := driver.Shape{Width: 640, Height: 368, Sampling: jfif.Sampling420}
	dst := ramps(s, 0)
	coded := encodeFWHT(t, encoder, s, dst)
	roundTrip(t, encoder, decoder, s, 0)
	if err := decoder.decode(dst, s, codedFrame{data: make([]byte, 1000)}, soon()); !errors.Is(err, hwaccel.ErrDevice) || errors.Is(err, hwaccel.ErrTimeout) {
		t.Errorf("rubbish: %v", err)
	}
	roundTrip(t, encoder, decoder, s, 40)
	if err := decoder.decode(dst, s, codedFrame{data: coded[:len(coded)/2]}, time.Now().Add(time.Second/2)); !errors.Is(err, hwaccel.ErrTimeout) {
		t.Errorf("half a frame: %v", err)
	}
	roundTrip(t, encoder, decoder, s, 80)
}

func TestVicodecSteadyStateDoesNotAllocate(t *testing.T) {
	needVicodec(t)
	encoder, decoder := openVicodec(t, true), openVicodec(t, false)
	s := driver.Shape{Width: 640, Height: 368, Sampling: jfif.Sampling420}
	src, dst := ramps(s, 0), ramps(s, 0)
	coded := encodeFWHT(t, encoder, s, src)
	allocations := testing.AllocsPerRun(5, func() {
		var err error
		if coded, err = encoder.encode(coded[:0], src, soon()); err == nil {
			err = decoder.decode(dst, s, codedFrame{data: coded}, soon())
		}
		hwtest.Must(t, err)
	})
	if allocations != 0 {
		t.Errorf("%v allocations for a frame", allocations)
	}
}
