//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
)

// film captures some pictures, and checks that nothing stays open.
func film(t *testing.T, w *fakeWebcam, options CaptureOptions, count int, look func(Captured)) error {
	t.Helper()
	if w.fill == nil {
		w.fill = func(_ int, memory []byte) (int, uint32) { return len(memory), 0 }
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := captureFrom(ctx, "/dev/fake", w.openNode, options, func(picture Captured) {
		look(picture)
		if count--; count == 0 {
			cancel()
		}
	})
	if w.open || w.mappings != 0 {
		t.Errorf("open: %v, with %d mappings", w.open, w.mappings)
	}
	if err == context.Canceled {
		return nil
	}
	return err
}

func ignore(Captured) {}

func TestWebcamListsItsUsableModes(t *testing.T) {
	w, err := openWebcam("/dev/fake", (&fakeWebcam{modes: c920}).openNode)
	if err != nil {
		t.Fatal(err)
	}
	want := slices.DeleteFunc(slices.Clone(c920), func(m Mode) bool { return m.Format == "H264" })
	if got := w.modes(image.Point{}); !reflect.DeepEqual(got, want) || w.name != "HD Webcam" {
		t.Errorf("%s has %v", w.name, got)
	}
}

func TestWebcamModeIsChosen(t *testing.T) {
	for _, c := range []struct {
		modes []Mode
		CaptureOptions
		want string
	}{
		{c920, CaptureOptions{}, "MJPG 640x480 30"},
		{c920, CaptureOptions{1280, 720, 0}, "MJPG 1280x720 30"},
		{c920, CaptureOptions{1280, 720, 10}, "MJPG 1280x720 30"},
		{c920, CaptureOptions{1280, 720, 7.5}, "MJPG 1280x720 7.5"},
		{c920, CaptureOptions{1280, 720, 59.94}, "MJPG 1280x720 60"},
		{c920, CaptureOptions{1920, 1200, 60}, "MJPG 1920x1080 30"},
		{c920, CaptureOptions{2304, 1536, 0}, "YUYV 2304x1536 2"},
		{c920[:4], CaptureOptions{}, "YUYV 640x480 30"},
		{slices.Delete(slices.Clone(c920), 4, 5), CaptureOptions{}, "MJPG 1280x720 30"},
	} {
		w := &fakeWebcam{modes: c.modes}
		err := film(t, w, c.CaptureOptions, 1, ignore)
		if got := fmt.Sprintf("%s %dx%d %g", w.mode.Format, w.mode.Width, w.mode.Height, w.rate); err != nil || got != c.want {
			t.Errorf("%+v: %s, %v; want %s", c.CaptureOptions, got, err, c.want)
		}
	}
}

func TestWebcamFilesPassUntouched(t *testing.T) {
	w := &fakeWebcam{modes: c920, fill: func(n int, memory []byte) (int, uint32) {
		switch used := copy(memory, fmt.Sprint("file ", n)); n % 3 {
		case 1:
			return used, bufferError
		case 2:
			return 0, 0
		default:
			return used, 0
		}
	}}
	var got []string
	start := time.Now()
	err := film(t, w, CaptureOptions{}, 4, func(p Captured) {
		got = append(got, string(p.JPEG))
		const stall = 4 * time.Second
		if time.Since(p.Time) < exposureAge-time.Millisecond && time.Since(start) < stall || p.Image != nil {
			t.Errorf("%s is %v old", p.JPEG, time.Since(p.Time))
		}
	})
	if want := []string{"file 0", "file 3", "file 6", "file 9"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWebcamRawPicturesGetJPEGsColours(t *testing.T) {
	const r, g, b = 200.0, 90.0, 40.0
	for encoding, weights := range map[uint32][2]float64{encoding601: {0.299, 0.114}, encoding709: {0.2126, 0.0722}} {
		kr, kb := weights[0], weights[1]
		luma := kr*r + (1-kr-kb)*g + kb*b
		y := byte(math.Round(16 + luma*219/255))
		cb, cr := byte(math.Round(128+(b-luma)/(1-kb)*112/255)), byte(math.Round(128+(r-luma)/(1-kr)*112/255))
		for format, frame := range map[string][]byte{
			"YUYV": slices.Repeat([]byte{y, cb, y, cr}, 16),
			"NV12": slices.Concat(slices.Repeat([]byte{y}, 32), slices.Repeat([]byte{cb, cr}, 8)),
		} {
			w := &fakeWebcam{modes: []Mode{{Format: format, Width: 8, Height: 4, FrameRates: []float64{30}}}, encoding: encoding}
			w.fill = func(_ int, memory []byte) (int, uint32) { return copy(memory, frame), 0 }
			err := film(t, w, CaptureOptions{}, 2, func(p Captured) {
				gotR, gotG, gotB, _ := p.Image.At(7, 3).RGBA()
				if max(math.Abs(float64(gotR>>8)-r), math.Abs(float64(gotG>>8)-g), math.Abs(float64(gotB>>8)-b)) > 2 {
					t.Errorf("%s, encoding %d: %d,%d,%d", format, encoding, gotR>>8, gotG>>8, gotB>>8)
				}
			})
			if err != nil {
				t.Error(err)
			}
		}
	}
}

func TestWebcamFailuresAreNamed(t *testing.T) {
	for _, c := range []struct {
		fakeWebcam
		says string
		kind error
	}{
		{fakeWebcam{modes: c920, refusals: map[uintptr]unix.Errno{vidiocSetFormat: unix.EBUSY}}, "busy", unix.EBUSY},
		{fakeWebcam{modes: c920, refusals: map[uintptr]unix.Errno{vidiocRequestBuffers: unix.EBUSY}}, "busy", unix.EBUSY},
		{fakeWebcam{modes: c920, refusals: map[uintptr]unix.Errno{vidiocStreamOn: unix.ENOSPC}}, "USB bus", unix.ENOSPC},
		{fakeWebcam{modes: c920, metadataNode: true}, "metadata", hwaccel.ErrNoJPEG},
		{fakeWebcam{modes: c920[3:4]}, "H264", hwaccel.ErrNoJPEG},
	} {
		if err := film(t, &c.fakeWebcam, CaptureOptions{}, 1, ignore); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %q", err, c.says)
		}
	}
}

func TestWebcamIsUnpluggedAtEveryCall(t *testing.T) {
	whole := &fakeWebcam{modes: c920}
	if err := film(t, whole, CaptureOptions{}, 3, ignore); err != nil {
		t.Fatal(err)
	}
	for at := 1; at <= whole.calls; at++ {
		err := film(t, &fakeWebcam{modes: c920, unplugAt: at}, CaptureOptions{}, 3, ignore)
		if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "unplugged") {
			t.Errorf("at call %d: %v", at, err)
		}
	}
}
