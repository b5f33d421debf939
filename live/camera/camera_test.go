package camera

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/v4l2"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func TestAddresses(t *testing.T) {
	for address, name := range map[string]string{
		"RTSP://" + account + "cam:8554/s3cret": "rtsp://cam:8554",
		"rtsps://" + account + "[fe80::1%e0]/a": "rtsps://[fe80::1%e0]",
		"https://cam/snap?user=viewer":          "https://cam",
		"http://127.0.0.1/snap?pwd=s3cret@1":    "http://127.0.0.1",
		"rtsp://" + account + "cam.local/a%40b": "rtsp://cam.local",
		"/dev/video12":                          "/dev/video12",
		"/dev/v4l/by-id/usb-cam":                "/dev/v4l/by-id/usb-cam",
	} {
		if c, err := New(address, Options{}); err != nil || c.String() != name || !IsAddress(address) {
			t.Errorf("%s: %v, %v", address, c, err)
		}
	}
	for _, address := range []string{"clip.mjpeg", "-", "/dev/stdin", "rtp://cam:5004"} {
		if IsAddress(address) {
			t.Errorf("%s is taken for a camera", address)
		}
	}
	for _, address := range []string{"", "ftp://" + account + "cam", "http://", "http://viewer:s3cret/@cam", "rtsp://viewer:1/s3cret@cam",
		"rtsp://viewer:p@s3cret/1@cam", "http://viewer:p@s3cret#1@cam/a", "http://a.viewer:1?s3cret@cam",
		"http://viewer:p@s3cret.2024#1@cam", "rtsp://viewer:p@s3cret.org/1@cam/a", "http://viewer:p@1.2.3.4#s3cret@cam", "http://viewer:a s3cret@cam"} {
		if _, err := New(address, Options{}); err == nil {
			t.Errorf("%q is taken", address)
		} else {
			wantNoSecret(t, err)
		}
	}
	for _, o := range []Options{{Width: 8}, {FrameRate: -1}, {FrameRate: math.NaN()}, {Timeout: -1}, {MaxFrameBytes: -1}, {Transport: 9}} {
		if _, err := New("/dev/video0", o); err == nil {
			t.Errorf("%+v is taken", o)
		}
	}
}

func TestPrintingACameraShowsNoCredentials(t *testing.T) {
	c := must(New("http://"+account+"cam/", Options{}))
	wantNoSecret(t, fmt.Errorf("%v %+v %#v", c, c, c))
}

// onDevice runs a test on the fake clock, with capture as the device.
func onDevice(t *testing.T, options Options, capture func(ctx context.Context, deliver func(v4l2.Captured)) error, test func(*watcher)) {
	synctest.Test(t, func(t *testing.T) {
		w := watch(t, "/dev/video9", options)
		w.firstPause = firstPause
		w.capture = func(ctx context.Context, _ string, _ v4l2.CaptureOptions, deliver func(v4l2.Captured)) error {
			return capture(ctx, deliver)
		}
		test(w)
	})
}

// filming delivers buffer(n) at a rate, and overwrites it afterwards as a driver does.
func filming(rate float64, buffer func(n int) []byte) func(context.Context, func(v4l2.Captured)) error {
	return func(ctx context.Context, deliver func(v4l2.Captured)) error {
		for n := 0; sleep(ctx, interval(rate)); n++ {
			memory := bytes.Clone(buffer(n))
			deliver(v4l2.Captured{JPEG: memory, Time: time.Now()})
			clear(memory)
		}
		return ctx.Err()
	}
}

func TestDeviceFilesPassThrough(t *testing.T) {
	const codeDHT = 0xC4
	bare := func(n int) []byte { return testkit.WithoutSegments(picture(n), codeDHT) }
	onDevice(t, Options{}, filming(30, func(n int) []byte {
		if n%2 == 1 { // USB has lost the end
			return slices.Concat(bare(n)[:1000], make([]byte, 9000))
		}
		return slices.Concat(bare(n/2), []byte("\x00\x00stale\xff\xd9"))
	}), func(w *watcher) {
		for n, frame := range w.wantPictures(8) {
			if !bytes.Equal(frame.JPEG, bare(n)) {
				t.Errorf("frame %d was changed", n)
			}
		}
	})
}

func TestTwoFieldsMakeOneFrame(t *testing.T) {
	top, bottom := testkit.Field(1, 50), testkit.Field(2, 200)
	both := slices.Concat(top, []byte{0, 0}, bottom, []byte{0, 0})
	field := func(n int) []byte { return [][]byte{top, bottom}[n%2] }
	check := func(w *watcher) {
		for _, frame := range must(w.take(2)) {
			if height, top, bottom := testkit.Stripes(frame.JPEG); height != 32 || top != 5 || bottom != 20 || w.retries() != "" {
				t.Errorf("%v: %d lines, at %d0 and %d0; retries: %s", w, height, top, bottom, w.retries())
			}
		}
	}
	onDevice(t, Options{}, filming(25, func(int) []byte { return both }), check)
	onDevice(t, Options{}, filming(50, field), check)
	check(watch(t, rawCamera(t, multipartHead, func(int) string { return "--b\r\n\r\n" + string(both) }), Options{}))
	check(watch(t, rawCamera(t, multipartHead, func(n int) string { return "--b\r\n\r\n" + string(field(n)) }), Options{}))
	check(watch(t, rawCamera(t, "HTTP/1.0 200 OK\r\n\r\n"+string(both), nil), Options{FrameRate: 100}))
}

func TestATaggedCameraComesUpright(t *testing.T) {
	stored := testkit.Cjpeg(t, testkit.Photo(t, 48, 32, 0))
	tagged := testkit.WithOrientation(stored, 6)
	want := testkit.Djpeg(t, testkit.Run(t, stored, "jpegtran", "-rotate", "90"))
	check := func(w *watcher) {
		for _, frame := range must(w.take(2)) {
			if got := testkit.Djpeg(t, frame.JPEG); got.Rect != want.Rect || testkit.MaxDifference(got, want) > 0 || jfif.Orientation(frame.JPEG) > 1 {
				t.Errorf("%v: the picture is %v, with orientation %d", w, got.Rect, jfif.Orientation(frame.JPEG))
			}
		}
	}
	onDevice(t, Options{}, filming(25, func(int) []byte { return tagged }), check)
	check(watch(t, rawCamera(t, multipartHead, func(int) string { return "--b\r\n\r\n" + string(tagged) }), Options{}))
	check(watch(t, rawCamera(t, "HTTP/1.0 200 OK\r\n\r\n"+string(tagged), nil), Options{FrameRate: 100}))
}

func TestDeviceImagesAreCopied(t *testing.T) {
	onDevice(t, Options{}, func(ctx context.Context, deliver func(v4l2.Captured)) error {
		img := image.NewYCbCr(image.Rect(0, 0, 4, 2), image.YCbCrSubsampleRatio422)
		img.Y[7], img.Cb[3], img.Cr[3] = 1, 2, 3
		deliver(v4l2.Captured{Image: img, Time: time.Now()})
		img.Y[7], img.Cb[3], img.Cr[3] = 0, 0, 0
		<-ctx.Done()
		return ctx.Err()
	}, func(w *watcher) {
		for frame := range w.Frames(w.t.Context()) {
			synctest.Wait()
			if got := frame.Image.(*image.YCbCr).YCbCrAt(3, 1); got.Y != 1 || got.Cb != 2 || got.Cr != 3 || frame.JPEG != nil {
				t.Errorf("the last pixel is %v", got)
			}
			return
		}
	})
}

func TestFrameRateThinsOut(t *testing.T) {
	for _, c := range []struct{ camera, wanted, got float64 }{{30, 10, 10}, {25, 10, 10}, {30, 30, 30}, {10, 30, 10}} {
		onDevice(t, Options{FrameRate: c.wanted}, filming(c.camera, picture), func(w *watcher) {
			frames := must(w.take(101))
			if rate := 100 / frames[100].Time.Sub(frames[0].Time).Seconds(); math.Abs(rate/c.got-1) > 0.01 {
				t.Errorf("%+v: %.2f frames a second", c, rate)
			}
		})
	}
}

func TestASlowLoopStaysLive(t *testing.T) {
	onDevice(t, Options{}, filming(60, picture), func(w *watcher) {
		n := -1
		for frame := range w.Frames(w.t.Context()) {
			n += 1 + frame.Skipped
			time.Sleep(time.Second / 30)
			if age := time.Since(frame.Time); age > 150*time.Millisecond || !bytes.Equal(frame.JPEG, picture(n)) {
				t.Fatalf("frame %d is %v old, or another picture", n, age)
			}
			if n > 600 {
				return
			}
		}
	})
}

func TestPausesDoubleUntilVideoComes(t *testing.T) {
	calls := 0
	onDevice(t, Options{}, func(_ context.Context, deliver func(v4l2.Captured)) error {
		if calls++; calls == 1 || calls >= 9 {
			deliver(v4l2.Captured{JPEG: picture(0), Time: time.Now()})
		}
		return fs.ErrNotExist
	}, func(w *watcher) {
		must(w.take(3))
		if got := fmt.Sprint(w.pauses[:9]); got != "[250ms 500ms 1s 2s 4s 8s 16s 16s 250ms]" {
			t.Errorf("paused %s", got)
		}
	})
}

func TestPausesAfterRefusalsGrowToMinutes(t *testing.T) {
	const long = "[2s 4s 8s 16s 32s 1m4s 2m8s 4m16s 5m0s 5m0s 5m0s 5m0s 16s 250ms]"
	for refusal, want := range map[error]string{
		ErrUnauthorized: long, statusError{code: http.StatusForbidden}: long,
		webPageError{ErrNoJPEG}: "[250ms 500ms 1s 2s 4s 8s 16s 32s 1m4s 2m8s 4m16s 5m0s 16s 250ms]",
	} {
		synctest.Test(t, func(t *testing.T) {
			w := watch(t, "http://camera.invalid", Options{})
			w.firstPause = firstPause
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			var p progress
			p.started.Store(true)
			err := w.keepConnected(ctx, &p, func(context.Context) error {
				switch tries := len(w.pauses); {
				case tries < 12:
					return refusal
				case tries == 13:
					p.delivered.Store(true)
				case tries == 14:
					stop()
				}
				return errClosed
			})
			if got := fmt.Sprint(w.pauses); err != nil || got != want {
				t.Errorf("%v: paused %s, and then %v", refusal, got, err)
			}
		})
	}
}

func TestDeviceFailures(t *testing.T) {
	failing := func(err error) func(context.Context, func(v4l2.Captured)) error {
		return func(context.Context, func(v4l2.Captured)) error { return err }
	}
	onDevice(t, Options{}, failing(fs.ErrPermission), func(w *watcher) { w.wantFailure("/dev/video9: permission") })
	onDevice(t, Options{Retry: true}, failing(hwaccel.ErrNoJPEG), func(w *watcher) { w.wantFailure("no JPEG") })
	onDevice(t, Options{Retry: true}, failing(hwaccel.ErrNotBuilt), func(w *watcher) { w.wantFailure("unsupported") })
	onDevice(t, Options{Timeout: time.Second}, filming(0.1, picture), func(w *watcher) { w.wantFailure("no video for 1s") })
}

func TestRetryWaitsForACameraThatIsDown(t *testing.T) {
	var calls atomic.Int32
	host := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if calls.Add(1) <= 4 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		streamHandler(w, r)
	})
	watch(t, "http://"+host, Options{}).wantFailure("503")
	w := watch(t, "http://"+host, Options{Retry: true})
	w.wantPictures(2)
	if got := strings.Count(w.retries(), "503 Service Unavailable"); got != 3 {
		t.Errorf("retried for %q", w.retries())
	}
}

func TestCancellingIsNoError(t *testing.T) {
	silent := newMock(t, habits{beforeFrame: func(*mockSession, int) bool { return false }})
	for _, address := range []string{silent.url(), rawCamera(t, multipartHead, parts("junk")), "http://" + closedPort()} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		w := watch(t, address, Options{Retry: true})
		for _, err := range w.Frames(ctx) {
			t.Errorf("%v: an item with %v", w, err)
		}
		for _, err := range w.Packets(ctx) {
			t.Errorf("%v: an item with %v", w, err)
		}
		if !errors.Is(ctx.Err(), context.DeadlineExceeded) {
			t.Errorf("%v: the loop ended early", w)
		}
		cancel()
	}
}

func TestPacketsNameWhyNoFrameCanBeSent(t *testing.T) {
	cut := append(bytes.Clone(picture(0)[:len(picture(0))-len(scanOf(picture(0)))]), eoi...)
	cut[bytes.Index(cut, []byte{0xFF, 0xC0})+4] = 12 // bits for each sample
	onDevice(t, Options{Timeout: time.Second}, filming(10, func(int) []byte { return cut }), func(w *watcher) {
		ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
		defer cancel()
		var last error
		for _, last = range w.Packets(ctx) {
		}
		if last == nil || !strings.Contains(last.Error(), "no picture for 1s") {
			w.t.Errorf("got %v", last)
		}
	})
}
