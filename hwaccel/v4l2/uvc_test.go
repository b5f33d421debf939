//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"cmp"
	"math"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
)

// A fakeWebcam plays uvcvideo at the ioctl boundary: single-planar, with
// discrete sizes and rates, and buffers much larger than a JPEG file.
type fakeWebcam struct {
	modes        []Mode
	encoding     uint32
	metadataNode bool
	refusals     map[uintptr]unix.Errno
	// fill writes frame n, and returns its length and flags.
	fill func(n int, memory []byte) (used int, flags uint32)

	unplugAt, calls int // the call, counting from 1, that finds the device gone
	open            bool
	mappings        int

	mode      Mode
	rate      float64
	memory    [][]byte
	queued    []uint32
	streaming bool
	frames    int
}

// c920 has modes like those of a common webcam.
var c920 = []Mode{
	{Format: "YUYV", Width: 640, Height: 480, FrameRates: []float64{30, 15, 5}},
	{Format: "YUYV", Width: 1280, Height: 720, FrameRates: []float64{10, 5}},
	{Format: "YUYV", Width: 2304, Height: 1536, FrameRates: []float64{2}},
	{Format: "H264", Width: 1920, Height: 1080, FrameRates: []float64{60}},
	{Format: "MJPG", Width: 640, Height: 480, FrameRates: []float64{30, 15, 5}},
	{Format: "MJPG", Width: 1280, Height: 720, FrameRates: []float64{60, 30, 7.5}},
	{Format: "MJPG", Width: 1920, Height: 1080, FrameRates: []float64{30, 15}},
}

func (w *fakeWebcam) openNode(string) (node, error) {
	w.open, w.mode = true, w.modes[0]
	return w, nil
}

func (w *fakeWebcam) gone() bool {
	w.calls++
	return w.unplugAt > 0 && w.calls >= w.unplugAt
}

func (w *fakeWebcam) modesOf(fourcc uint32) []Mode {
	return slices.DeleteFunc(slices.Clone(w.modes), func(m Mode) bool { return m.fourcc() != fourcc })
}

func (w *fakeWebcam) find(fourcc, width, height uint32) (Mode, bool) {
	for _, m := range w.modesOf(fourcc) {
		if m.Width == int(width) && m.Height == int(height) {
			return m, true
		}
	}
	return w.modes[0], false
}

func (w *fakeWebcam) ioctl(request uintptr, argument unsafe.Pointer) error {
	if w.gone() {
		return unix.ENODEV
	}
	if errno := w.refusals[request]; errno != 0 {
		return errno
	}
	switch request {
	case vidiocQueryCap:
		const capMetadata = 0x00800000
		c := (*capability)(argument)
		copy(c.card[:], "HD Webcam")
		c.all, c.deviceCaps = capCapture|capMetadata|capStreaming|capDeviceCaps, capCapture|capStreaming
		if w.metadataNode {
			c.deviceCaps = capMetadata | capStreaming
		}
	case vidiocEnumFormat:
		entry := (*formatEntry)(argument)
		formats := slices.CompactFunc(slices.Clone(w.modes), func(a, b Mode) bool { return a.Format == b.Format })
		if entry.queue != typeCapture || int(entry.index) >= len(formats) {
			return unix.EINVAL
		}
		entry.fourcc = driver.FourCC(formats[entry.index].Format)
	case vidiocEnumSizes:
		r := (*sizeRange)(argument)
		modes := w.modesOf(r.fourcc)
		if int(r.index) >= len(modes) {
			return unix.EINVAL
		}
		r.kind = sizesDiscrete
		*(*[2]uint32)(unsafe.Pointer(&r.minWidth)) = [2]uint32{uint32(modes[r.index].Width), uint32(modes[r.index].Height)}
	case vidiocEnumIntervals:
		r := (*intervalRange)(argument)
		m, ok := w.find(r.fourcc, r.width, r.height)
		if !ok || int(r.index) >= len(m.FrameRates) {
			return unix.EINVAL
		}
		r.kind, r.shortest = intervalsDiscrete, fraction{2, uint32(2 * m.FrameRates[r.index])}
	case vidiocSetFormat, vidiocGetFormat:
		w.exchangeFormat((*formatUnion)(argument).single(), request == vidiocSetFormat)
	case vidiocSetParameters:
		asked := (*streamParameters)(argument).interval
		off := func(rate float64) float64 { return math.Abs(1/rate - float64(asked[0])/float64(asked[1])) }
		w.rate = slices.MinFunc(w.mode.FrameRates, func(a, b float64) int { return cmp.Compare(off(a), off(b)) })
	case vidiocRequestBuffers:
		for range (*bufferRequest)(argument).count {
			w.memory = append(w.memory, make([]byte, 2*w.mode.Width*w.mode.Height))
		}
	case vidiocStreamOn:
		w.streaming = true
	case vidiocQueryBuffer, vidiocQueueBuffer, vidiocDequeueBuffer:
		return w.exchangeBuffer(request, (*bufferInfo)(argument))
	default:
		return unix.ENOTTY
	}
	return nil
}

// exchangeFormat follows uvc_v4l2_try_format, which writes the colour space and
// the encoding, and leaves the quantization as it was asked for. The core clears
// the structure before it is read. A new format resets the rate.
func (w *fakeWebcam) exchangeFormat(f *singleFormat, set bool) {
	const colorspaceSRGB = 8
	if set {
		w.mode, _ = w.find(f.fourcc, f.width, f.height)
		w.rate = w.mode.FrameRates[0]
	} else {
		*f = singleFormat{}
	}
	f.width, f.height, f.fourcc, f.field = uint32(w.mode.Width), uint32(w.mode.Height), w.mode.fourcc(), fieldNone
	f.stride = uint32(map[string]int{"YUYV": 2, "NV12": 1}[w.mode.Format] * w.mode.Width)
	f.size, f.colorspace, f.encoding = uint32(2*w.mode.Width*w.mode.Height), colorspaceSRGB, w.encoding
}

func (w *fakeWebcam) exchangeBuffer(request uintptr, b *bufferInfo) error {
	switch {
	case request == vidiocQueryBuffer:
		b.location, b.length = uintptr(b.index), uint32(len(w.memory[b.index]))
	case request == vidiocQueueBuffer && slices.Contains(w.queued, b.index):
		return unix.EINVAL
	case request == vidiocQueueBuffer:
		w.queued = append(w.queued, b.index)
	case !w.streaming || len(w.queued) == 0:
		return unix.EINVAL
	default:
		b.index, w.queued = w.queued[0], w.queued[1:]
		used, flags := w.fill(w.frames, w.memory[b.index])
		w.frames++
		var now unix.Timespec
		unix.ClockGettime(unix.CLOCK_MONOTONIC, &now)
		exposed := time.Duration(now.Nano()) - exposureAge
		b.used, b.flags = uint32(used), flags|bufferMonotonic
		b.time = [2]uintptr{uintptr(exposed / time.Second), uintptr(exposed % time.Second / time.Microsecond)}
	}
	return nil
}

// exposureAge is how long ago each picture was taken.
const exposureAge = 300 * time.Millisecond

func (w *fakeWebcam) poll(int16, time.Time) (int16, error) {
	if w.gone() {
		return unix.POLLERR | unix.POLLHUP, nil
	}
	return unix.POLLIN, nil
}

func (w *fakeWebcam) mmap(offset int64, _ int) ([]byte, error) {
	if w.gone() {
		return nil, unix.ENODEV
	}
	w.mappings++
	return w.memory[offset], nil
}

func (w *fakeWebcam) munmap([]byte) { w.mappings-- }
func (w *fakeWebcam) close()        { w.open = false }
