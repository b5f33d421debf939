//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
)

// A queue is a camera, or one side of a codec. V4L2 names the sides as for a display and a
// camera: OUTPUT goes to the device, and CAPTURE comes from it.
type queue struct {
	isCamera bool
	node     node
	kind     uint32
	format   format
	buffers  []buffer

	// The arguments of the buffer requests. They live here so that a frame
	// allocates nothing, and so that planes does not move while info points to it.
	info   bufferInfo
	planes [maxPlanes]planeInfo
}

// A buffer is memory that the driver allocated and this process maps.
type buffer struct {
	memory [][]byte // one mapping for each plane of memory
	queued bool     // the driver owns it

	// What the driver said when it last gave the buffer back.
	flags   uint32
	content [][]byte // memory from each plane's data offset on
	used    int      // bytes of content[0]
}

func newQueues(n node, multiplanar bool) (output, capture *queue) {
	if multiplanar {
		return &queue{node: n, kind: typeOutputMultiplanar}, &queue{node: n, kind: typeCaptureMultiplanar}
	}
	return &queue{node: n, kind: typeOutput}, &queue{node: n, kind: typeCapture}
}

func (q *queue) multiplanar() bool {
	return q.kind == typeOutputMultiplanar || q.kind == typeCaptureMultiplanar
}

func (q *queue) failure(doing string, err error) error {
	side := "CAPTURE"
	if q.kind == typeOutput || q.kind == typeOutputMultiplanar {
		side = "OUTPUT"
	}
	return driver.Failure("%s on %s: %w", doing, side, err)
}

// refused reports whether a working driver turned a request down.
func refused(err error) bool {
	return errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOTTY) || errors.Is(err, unix.ERANGE)
}

// exchangeBuffer makes a request about one buffer. In both planar APIs,
// q.planes holds the bytes used going in and the driver's answer coming out.
func (q *queue) exchangeBuffer(request uintptr, index int) error {
	q.info = bufferInfo{index: uint32(index), queue: q.kind, memory: memoryMapped, field: fieldNone}
	if q.multiplanar() {
		q.info.location, q.info.length = uintptr(unsafe.Pointer(&q.planes)), uint32(q.format.numPlanes)
		return q.node.ioctl(request, unsafe.Pointer(&q.info))
	}
	q.info.used = q.planes[0].used
	err := q.node.ioctl(request, unsafe.Pointer(&q.info))
	q.planes[0] = planeInfo{used: q.info.used, length: q.info.length, location: q.info.location}
	return err
}

func (q *queue) requestBuffers(count uint32) (granted int, err error) {
	request := bufferRequest{count: count, queue: q.kind, memory: memoryMapped}
	if err := q.node.ioctl(vidiocRequestBuffers, unsafe.Pointer(&request)); err != nil {
		return 0, q.failure("requesting buffers", err)
	}
	return int(request.count), nil
}

// allocate maps a codec's buffers. One frame is in flight at a time, so one would do.
func (q *queue) allocate() error { return q.allocateSome(1) }

// allocateSome maps buffers for q.format. A driver may insist on more.
func (q *queue) allocateSome(wanted uint32) error {
	count, err := q.requestBuffers(wanted)
	if err != nil {
		return err
	}
	if count < 1 {
		return q.failure("requesting buffers", unix.ENOMEM)
	}
	q.buffers = make([]buffer, count)
	for i := range q.buffers {
		q.planes = [maxPlanes]planeInfo{}
		if err := q.exchangeBuffer(vidiocQueryBuffer, i); err != nil {
			return q.failure("querying a buffer", err)
		}
		b := &q.buffers[i]
		b.content = make([][]byte, q.format.numPlanes)
		for _, p := range q.planes[:q.format.numPlanes] {
			memory, err := q.node.mmap(int64(uint32(p.location)), int(p.length))
			if err != nil {
				return q.failure("mapping a buffer", err)
			}
			b.memory = append(b.memory, memory)
		}
	}
	return nil
}

func (q *queue) unmap() {
	for _, b := range q.buffers {
		for _, memory := range b.memory {
			q.node.munmap(memory)
		}
	}
	q.buffers = nil
}

func (q *queue) start() error {
	kind := q.kind
	if err := q.node.ioctl(vidiocStreamOn, unsafe.Pointer(&kind)); err != nil {
		return q.failure("starting the stream", err)
	}
	return nil
}

// reset stops the stream and frees the buffers, so that the format can change.
func (q *queue) reset() error {
	kind := q.kind
	if err := q.node.ioctl(vidiocStreamOff, unsafe.Pointer(&kind)); err != nil {
		return q.failure("stopping the stream", err)
	}
	q.unmap()
	_, err := q.requestBuffers(0)
	return err
}

// enqueue gives a buffer to the driver, with the bytes used in each plane.
func (q *queue) enqueue(index int, used [maxPlanes]uint32) error {
	for i, memory := range q.buffers[index].memory {
		q.planes[i] = planeInfo{used: used[i], length: uint32(len(memory))}
	}
	if err := q.exchangeBuffer(vidiocQueueBuffer, index); err != nil {
		return q.failure("queueing a buffer", err)
	}
	q.buffers[index].queued = true
	return nil
}

// enqueueIdle gives the driver every buffer that it lacks, to fill.
func (q *queue) enqueueIdle() error {
	for i := range q.buffers {
		if !q.buffers[i].queued {
			if err := q.enqueue(i, [maxPlanes]uint32{}); err != nil {
				return err
			}
		}
	}
	return nil
}

// dequeue returns a buffer that the driver is done with, or nil. Once a
// buffer marked as the last has been returned, the error matches EPIPE.
func (q *queue) dequeue() (*buffer, error) {
	q.planes = [maxPlanes]planeInfo{}
	switch err := q.exchangeBuffer(vidiocDequeueBuffer, 0); {
	case err == unix.EAGAIN:
		return nil, nil
	case err != nil:
		return nil, q.failure("taking back a buffer", err)
	case q.info.index >= uint32(len(q.buffers)):
		return nil, q.failure("taking back a buffer", unix.ERANGE)
	}
	b := &q.buffers[q.info.index]
	b.queued, b.flags = false, q.info.flags
	for i, memory := range b.memory {
		b.content[i] = memory[min(q.planes[i].dataOffset, uint32(len(memory))):]
	}
	first := q.planes[0] // its count of bytes used includes the offset
	b.used = int(min(first.used-min(first.dataOffset, first.used), uint32(len(b.content[0]))))
	return b, nil
}
