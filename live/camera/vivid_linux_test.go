package camera

import (
	"errors"
	"flag"
	"image"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel/v4l2"
)

// These tests run in the guest that hwaccel/v4l2/vmtest.sh boots.

var hasVivid = flag.Bool("vivid", false, "the kernel's virtual camera is /dev/video0, and its metadata /dev/video1")

const vividPath = "/dev/video0"

// vivid's own controls, and their values.
const (
	vividEncoding     = 0x00F0F000 + 27
	vividQuantization = 0x00F0F000 + 28
	vividDisconnect   = 0x00F0F000 + 65

	vividBT709, vividFullRange = 2, 1
)

func needVivid(t *testing.T) {
	if !*hasVivid {
		t.Skip("needs the kernel's virtual camera: run make test-vm")
	}
}

func setVivid(t *testing.T, id, value uint32) {
	t.Helper()
	const setControl = 0xC008561C // VIDIOC_S_CTRL
	fd := must(syscall.Open(vividPath, syscall.O_RDWR, 0))
	defer syscall.Close(fd)
	control := [2]uint32{id, value}
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, uintptr(fd), setControl, uintptr(unsafe.Pointer(&control))); errno != 0 {
		t.Fatalf("control %#x: %v", id, errno)
	}
}

func TestVividIsListed(t *testing.T) {
	needVivid(t)
	devices, err := Devices()
	if err != nil || len(devices) != 1 || devices[0].Path != vividPath || devices[0].Name != "vivid" {
		t.Fatalf("%+v, %v", devices, err)
	}
	for _, format := range []string{"YUYV", "NV12"} {
		if !slices.ContainsFunc(devices[0].Modes, func(m v4l2.Mode) bool {
			return m.Format == format && m.Width == 640 && m.Height == 360 && slices.Contains(m.FrameRates, 25)
		}) {
			t.Errorf("no %s at 640x360 and 25 frames a second in %v", format, devices[0].Modes)
		}
	}
}

func TestVividColourBars(t *testing.T) {
	needVivid(t)
	const on = 191 // 75%
	bars := [][3]int{{on, on, on}, {on, on, 0}, {0, on, on}, {0, on, 0}, {on, 0, on}, {on, 0, 0}, {0, 0, on}, {0, 0, 0}}
	for _, c := range []struct{ encoding, quantization uint32 }{{vividBT709, 0}, {vividBT709, vividFullRange}, {0, vividFullRange}, {0, 0}} {
		setVivid(t, vividEncoding, c.encoding)
		setVivid(t, vividQuantization, c.quantization)
		for frame, err := range watch(t, vividPath, Options{Width: 600, Height: 350}).Frames(t.Context()) {
			if err != nil || frame.Image.Bounds().Size() != image.Pt(640, 360) {
				t.Fatalf("%v, %v", frame.Time, err)
			}
			for i, want := range bars {
				r, g, b, _ := frame.Image.At(80*i+40, 350).RGBA()
				for channel, got := range []uint32{r, g, b} {
					if d := int(got>>8) - want[channel]; d < -5 || d > 5 { // vivid rounds down; a wrong matrix or range is off by 10 and more
						t.Errorf("%+v: bar %d is %d,%d,%d, want %v", c, i, r>>8, g>>8, b>>8, want)
					}
				}
			}
			break
		}
	}
}

func TestVividFramesHaveTheirCaptureTime(t *testing.T) {
	needVivid(t)
	frames := must(watch(t, vividPath, Options{Width: 320, Height: 180, FrameRate: 5}).take(8))
	const period = time.Second / 5
	for i, frame := range frames[1:] {
		gap := frame.Time.Sub(frames[i].Time)
		if gap.Round(period) == 0 || (gap-gap.Round(period)).Abs() > period/4 {
			t.Errorf("frame %d follows after %v", i+1, gap)
		}
	}
}

func TestVividFailures(t *testing.T) {
	needVivid(t)
	want := func(path, phrase string, kind error) {
		t.Helper()
		if err := watch(t, path, Options{}).wantFailure(phrase); !errors.Is(err, kind) {
			t.Errorf("%v: want kind %v", err, kind)
		}
	}
	want("/dev/video7", "plugged in", fs.ErrNotExist)
	want("/dev/video1", "metadata", ErrNoJPEG)
	for range watch(t, vividPath, Options{}).Frames(t.Context()) {
		want(vividPath, "busy", syscall.EBUSY)
		break
	}
	const nobody = 65534
	if err := syscall.Seteuid(nobody); err != nil {
		t.Fatal(err)
	}
	defer syscall.Seteuid(0)
	want(vividPath, "group", fs.ErrPermission)
}

// vivid comes back once its last file is closed.
func TestVividIsUnpluggedAndComesBack(t *testing.T) {
	needVivid(t)
	const times = 20
	before, unplugged := inUse(), 0
	w := watch(t, vividPath, Options{Width: 320, Height: 180})
	for _, err := range w.Frames(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		if strings.Count(w.retries(), "unplugged") < unplugged {
			continue // from before
		}
		if unplugged == times {
			break
		}
		setVivid(t, vividDisconnect, 1)
		unplugged++
		time.Sleep(300 * time.Millisecond)
	}
	if after := inUse(); after[0] > before[0]+1 || after[1] > before[1] { // the camera's goroutine may still be returning
		t.Errorf("goroutines and files went from %v to %v", before, after)
	}
}
