//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

// A fakeDevice plays a model at the ioctl boundary. This file is the part that
// the kernel's core does for every driver; fakecodec_test.go is the driver.
// It runs on the clock of package synctest, so waits are exact and cost nothing.
type fakeDevice struct {
	model
	t *testing.T

	fault     fault
	release   chan struct{} // closing a file whose job hangs waits for this
	failAt    int           // the call, counting from 1, that finds the device gone
	calls     int
	opened    int // in all
	files     int // now
	mappings  int
	jobs      int
	lastCoded []byte // the last file that the decoder was given
	setting   int32  // of the quality, at the last job
}

type fault int

const (
	healthy fault = iota
	hang
	unplugged
	rejectsInput // only the OUTPUT buffer comes back, flagged
	flagsResult
	cutsResult // an encoder's file lacks its last third
	keepsChanging
	announcesAfterwards // once, a new format together with the result
)

// play runs a test against a model, and checks that nothing stays open.
func play(t *testing.T, m model, test func(*testing.T, *fakeDevice)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		d := &fakeDevice{model: m, t: t, release: make(chan struct{})}
		t.Cleanup(func() {
			synctest.Wait()
			if d.files != 0 || d.mappings != 0 {
				t.Errorf("%d files and %d mappings are left", d.files, d.mappings)
			}
		})
		test(t, d)
	})
}

func (d *fakeDevice) probe() hwaccel.Device {
	d.t.Helper()
	device, err := probe("/dev/fake", d.open)
	hwtest.Must(d.t, err)
	return device
}

func (d *fakeDevice) gone() bool {
	if d.calls++; d.calls == d.failAt {
		d.fault = unplugged
	}
	return d.fault == unplugged
}

func (d *fakeDevice) open(path string) (node, error) {
	if d.gone() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: unix.ENOENT}
	}
	d.opened++
	d.files++
	f := &fakeFile{fakeDevice: d, controls: map[uint32]int32{}}
	f.codedQueue().format = f.adjust(f.codedQueue(), "", 640, 480, 0)
	f.rawQueue().format = f.adjust(f.rawQueue(), "", 640, 480, 0)
	return f, nil
}

type fakeFile struct {
	*fakeDevice
	output, capture fakeQueue
	controls        map[uint32]int32
	subscribed      bool
	pendingEvents   int
	steps           []step // what the device will do, in order
	codecState
}

type step struct {
	at time.Time
	do func()
}

type fakeQueue struct {
	format        fakeFormat
	buffers       []*fakeBuffer
	waiting, done []*fakeBuffer
	streaming     bool
	ended         bool // the last buffer has been taken
}

type fakeBuffer struct {
	index       int
	planes      [][]byte
	used, flags uint32
	queued      bool
}

func (q *fakeQueue) take() (b *fakeBuffer) {
	b, q.waiting = q.waiting[0], q.waiting[1:]
	return b
}

func (q *fakeQueue) finish(b *fakeBuffer, flags uint32) { b.flags, q.done = flags, append(q.done, b) }

func (q *fakeQueue) idle() bool {
	return !q.streaming || !q.ended && !slices.ContainsFunc(q.buffers, func(b *fakeBuffer) bool { return b.queued })
}

func (f *fakeFile) codedQueue() *fakeQueue {
	if f.encoder {
		return &f.capture
	}
	return &f.output
}

func (f *fakeFile) rawQueue() *fakeQueue {
	if f.encoder {
		return &f.output
	}
	return &f.capture
}

// queue returns nil for a type of the other planar API.
func (f *fakeFile) queue(kind uint32) *fakeQueue {
	if f.multiplanar {
		return map[uint32]*fakeQueue{typeOutputMultiplanar: &f.output, typeCaptureMultiplanar: &f.capture}[kind]
	}
	return map[uint32]*fakeQueue{typeOutput: &f.output, typeCapture: &f.capture}[kind]
}

func (f *fakeFile) after(delay time.Duration, do func()) {
	f.steps = append(f.steps, step{time.Now().Add(delay), do})
}

func (f *fakeFile) ioctl(request uintptr, p unsafe.Pointer) error {
	if f.gone() {
		return unix.ENODEV
	}
	defer f.schedule()
	switch request {
	case vidiocQueryCap:
		c := (*capability)(p)
		copy(c.driver[:], f.driver)
		copy(c.card[:], "model")
		c.all, c.deviceCaps = capDeviceCaps|capStreaming|capM2M|capM2MMultiplanar, capStreaming|capM2M
		if f.multiplanar {
			c.deviceCaps = capStreaming | capM2MMultiplanar
		}
	case vidiocEnumFormat:
		e := (*formatEntry)(p)
		names := f.fourccs(f.queue(e.queue))
		if int(e.index) >= len(names) {
			return unix.EINVAL
		}
		e.fourcc = driver.FourCC(names[e.index])
	case vidiocEnumSizes:
		if !f.listsSizes {
			return unix.ENOTTY
		}
		*(*sizeRange)(p) = sizeRange{kind: 3, minWidth: uint32(f.least.X), maxWidth: uint32(f.most.X), minHeight: uint32(f.least.Y), maxHeight: uint32(f.most.Y)}
	case vidiocGetFormat, vidiocSetFormat, vidiocTryFormat:
		return f.exchangeFormat(request, (*formatUnion)(p))
	case vidiocRequestBuffers:
		return f.requestBuffers((*bufferRequest)(p))
	case vidiocQueryBuffer, vidiocQueueBuffer, vidiocDequeueBuffer:
		return f.exchangeBuffer(request, (*bufferInfo)(p))
	case vidiocStreamOn:
		return f.streamOn(f.queue(*(*uint32)(p)))
	case vidiocStreamOff:
		q := f.queue(*(*uint32)(p))
		*q = fakeQueue{format: q.format, buffers: q.buffers}
		for _, b := range q.buffers {
			b.queued = false
		}
	case vidiocQueryControl:
		r := (*controlRange)(p)
		if r.min, r.max = f.controlRange(r.id); r.max == 0 {
			return unix.EINVAL
		}
	case vidiocSetControl:
		c := (*control)(p)
		least, most := f.controlRange(c.id)
		if most == 0 {
			return unix.EINVAL
		}
		if c.value < least || c.value > most {
			return unix.ERANGE
		}
		f.controls[c.id] = c.value
	case vidiocSetSelection:
		s := (*selection)(p)
		if s.queue != typeOutput || s.target != targetCrop || f.output.streaming {
			return unix.EINVAL
		}
		f.size.X, f.size.Y = int(s.width), int(s.height)
	case vidiocSubscribe:
		if f.events == eventsRefused {
			return unix.ENOTTY
		}
		f.subscribed = (*subscription)(p).kind == eventSourceChange
	case vidiocDequeueEvent:
		if f.pendingEvents == 0 {
			return unix.ENOENT
		}
		f.pendingEvents--
		(*event)(p).kind = eventSourceChange
	default:
		return unix.ENOTTY
	}
	return nil
}

func (f *fakeFile) fourccs(q *fakeQueue) []string {
	switch q {
	case nil:
		return nil
	case f.codedQueue():
		return []string{f.coded}
	}
	return strings.Fields(f.raw)
}

func (f *fakeFile) controlRange(id uint32) (least, most int32) {
	switch id {
	case controlQuality:
		return f.quality[0], f.quality[1]
	case controlRestart:
		return 0, f.maxRestart
	}
	return 0, 0
}

func (f *fakeFile) exchangeFormat(request uintptr, u *formatUnion) error {
	q := f.queue(u.queue)
	if q == nil {
		return unix.EINVAL
	}
	s, m := u.single(), u.multi()
	size, full := s.size, s.magic == extendedFormat && s.encoding == encoding601 && s.quantization == fullRange
	if f.multiplanar {
		size, full = m.planes[0].size, m.encoding == encoding601 && m.quantization == fullRange
	}
	// Both structures begin with the size and the fourcc.
	answer := f.adjust(q, strings.Trim(driver.FourCCName(s.fourcc), `"`), int(s.width), int(s.height), int(size))
	switch {
	case request == vidiocGetFormat && q == &f.capture && f.formatNeedsSOF && f.announced == driver.Shape{}:
		return unix.EINVAL
	case request == vidiocGetFormat:
		answer = q.format
	case request == vidiocSetFormat && len(q.buffers) > 0:
		return unix.EBUSY
	case request == vidiocSetFormat:
		if !full {
			f.t.Error("a format that is not full-range BT.601")
		}
		f.setFormat(q, answer)
	}
	s.width, s.height, s.fourcc = uint32(answer.width), uint32(answer.height), driver.FourCC(answer.fourcc)
	if f.multiplanar {
		m.numPlanes = uint8(copy(m.planes[:], answer.memory))
	} else {
		s.stride, s.size = answer.memory[0].stride, answer.memory[0].size
	}
	return nil
}

func (f *fakeFile) requestBuffers(r *bufferRequest) error {
	q := f.queue(r.queue)
	if q == nil || r.memory != memoryMapped {
		return unix.EINVAL
	}
	if q.streaming {
		return unix.EBUSY
	}
	if q == &f.capture && r.count > 0 {
		r.count = max(r.count, uint32(f.buffers))
	}
	q.buffers = nil
	for i := range int(r.count) {
		b := &fakeBuffer{index: i}
		for _, p := range q.format.memory {
			b.planes = append(b.planes, make([]byte, f.offsetOf(q)+int(p.size)))
		}
		q.buffers = append(q.buffers, b)
	}
	return nil
}

func (f *fakeFile) offsetOf(q *fakeQueue) int {
	if q == &f.capture {
		return f.dataOffset
	}
	return 0
}

// A mapping's offset names its queue, buffer and plane.
const captureBit, bufferShift, planeShift = 1 << 30, 16, 12

func (f *fakeFile) exchangeBuffer(request uintptr, info *bufferInfo) error {
	q := f.queue(info.queue)
	if q == nil || info.memory != memoryMapped || int(info.index) >= len(q.buffers) || f.multiplanar && int(info.length) < len(q.format.memory) {
		return unix.EINVAL
	}
	planes := &[maxPlanes]planeInfo{{used: info.used}}
	if f.multiplanar {
		planes = *(**[maxPlanes]planeInfo)(unsafe.Pointer(&info.location))
	}
	b := q.buffers[info.index]
	switch request {
	case vidiocQueueBuffer:
		if b.queued || int(planes[0].used) > len(b.planes[0]) {
			return unix.EINVAL
		}
		for i := range b.planes {
			if q == &f.output && planes[i].used == 0 {
				f.t.Error("an empty OUTPUT buffer, which means the end of the stream")
			}
		}
		b.queued, b.used, b.flags, q.waiting = true, planes[0].used, 0, append(q.waiting, b)
	case vidiocDequeueBuffer:
		switch {
		case !q.streaming:
			return unix.EINVAL
		case q.ended:
			return unix.EPIPE
		case len(q.done) == 0:
			return unix.EAGAIN
		}
		b, q.done = q.done[0], q.done[1:]
		b.queued, q.ended = false, b.flags&bufferLast != 0
	}
	for i, memory := range b.planes {
		offset := b.index<<bufferShift | i<<planeShift
		if q == &f.capture {
			offset |= captureBit
		}
		planes[i] = planeInfo{used: uint32(f.offsetOf(q)) + b.used, length: uint32(len(memory)), location: uintptr(offset), dataOffset: uint32(f.offsetOf(q))}
	}
	info.index, info.flags = uint32(b.index), b.flags
	if !f.multiplanar {
		info.used, info.length, info.location = planes[0].used, planes[0].length, planes[0].location
	}
	return nil
}

func (f *fakeFile) mmap(offset int64, length int) ([]byte, error) {
	if f.gone() {
		return nil, unix.ENODEV
	}
	q := &f.output
	if offset&captureBit != 0 {
		q = &f.capture
	}
	f.mappings++
	return q.buffers[offset&^captureBit>>bufferShift].planes[offset>>planeShift%maxPlanes][:length], nil
}

func (f *fakeFile) munmap([]byte) { f.mappings-- }

func (f *fakeFile) poll(events int16, deadline time.Time) (int16, error) {
	for {
		if f.gone() {
			return unix.POLLERR | unix.POLLHUP | unix.POLLPRI, nil
		}
		var ready int16
		for bit, is := range map[int16]bool{
			unix.POLLIN:  len(f.capture.done) > 0 || f.capture.ended,
			unix.POLLOUT: len(f.output.done) > 0,
			unix.POLLPRI: f.pendingEvents > 0,
			unix.POLLERR: events != unix.POLLPRI && f.output.idle() && f.capture.idle(),
		} {
			if is {
				ready |= bit & (events | unix.POLLERR)
			}
		}
		if ready != 0 {
			return ready, nil
		}
		if len(f.steps) == 0 || f.steps[0].at.After(deadline) {
			time.Sleep(time.Until(deadline))
			return 0, nil
		}
		next := f.steps[0]
		f.steps = f.steps[1:]
		time.Sleep(time.Until(next.at))
		next.do()
		f.schedule()
	}
}

func (f *fakeFile) close() {
	if f.hung {
		<-f.release
	}
	f.files--
}
