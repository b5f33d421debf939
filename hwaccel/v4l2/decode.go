//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"fmt"
	"image"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

// maxEventWait bounds the wait for a source-change event. Some drivers
// accept the subscription and never send one; one that comes later still works.
const maxEventWait = 50 * time.Millisecond

// Decode sends the frame as the tidiest file possible: all tables present, no
// other segments, and EOI as its last bytes. The size in its header is rounded
// up to whole MCUs. That is the same scan, and suits every driver's alignment.
func (c *conn) Decode(dst *image.YCbCr, h *jfif.Header, data []byte, deadline time.Time) error {
	shape, padded := driver.ShapeOf(h).Padded(), *h
	padded.Width, padded.Height = shape.Width, shape.Height
	c.header = padded.Append(c.header[:0])
	return c.decode(dst, shape, codedFrame{c.header, data, driver.EOI}, deadline)
}

// A codedFrame is the contents of one OUTPUT buffer, in pieces.
type codedFrame struct {
	header, data []byte
	trailer      string
}

func (f codedFrame) size() int { return len(f.header) + len(f.data) + len(f.trailer) }

func (c *conn) decode(dst *image.YCbCr, shape driver.Shape, frame codedFrame, deadline time.Time) error {
	if frame.size() > shape.CodedSize() {
		return errFrameSize(frame)
	}
	var err error
	if shape != c.shape || frame.size() > c.room() {
		err = c.startDecoder(shape, frame, deadline)
	} else if err = c.capture.enqueueIdle(); err == nil {
		err = c.submit(frame)
	}
	if err != nil {
		return err
	}
	c.shape = driver.Shape{} // until the queues are known to be idle again
	for {
		result, changed, err := c.await(deadline)
		if err != nil {
			return err
		}
		if !changed {
			c.shape = shape
			picture := c.capture.format.surface(result.content)
			return c.copier.Read(dst, &picture, shape.Sampling)
		}
		if !time.Now().Before(deadline) {
			return fmt.Errorf("%w: the format keeps changing", hwaccel.ErrTimeout)
		}
		if err := c.capture.reset(); err != nil {
			return err
		}
		if err := c.startDecodedQueue(shape); err != nil {
			return err
		}
		if result != nil { // in which format is unknown, so the frame goes again
			if err := c.resubmit(frame, deadline); err != nil {
				return err
			}
		}
	}
}

func errFrameSize(frame codedFrame) error {
	return fmt.Errorf("%w: a frame of %d bytes does not fit the decoder's buffer", jfif.ErrTooLarge, frame.size())
}

// room returns the size of the largest frame that can be queued. Some drivers
// read no further than their format's size, however long the buffer is.
func (c *conn) room() int {
	return int(min(uint32(len(c.output.buffers[0].memory[0])), c.output.format.planes[0].size))
}

func (c *conn) submit(frame codedFrame) error {
	memory := c.output.buffers[0].memory[0]
	n := copy(memory, frame.header)
	n += copy(memory[n:], frame.data)
	n += copy(memory[n:], frame.trailer)
	return c.output.enqueue(0, [maxPlanes]uint32{uint32(n)})
}

// resubmit queues the frame as soon as the driver has let go of its buffer.
func (c *conn) resubmit(frame codedFrame, deadline time.Time) error {
	if c.output.buffers[0].queued {
		c.node.poll(unix.POLLOUT, deadline) // a failure shows in the next line
		if _, err := c.reclaimOutput(); err != nil {
			return err
		}
	}
	if c.output.buffers[0].queued {
		return fmt.Errorf("%w: the driver keeps the coded frame", hwaccel.ErrTimeout)
	}
	return c.submit(frame)
}

// startDecoder sets up both queues, with the first frame queued: most drivers
// settle the CAPTURE format only when they have seen a header.
func (c *conn) startDecoder(shape driver.Shape, frame codedFrame, deadline time.Time) error {
	if err := c.reopenIfUsed(); err != nil {
		return err
	}
	c.subscribed = c.node.ioctl(vidiocSubscribe, unsafe.Pointer(&subscription{kind: eventSourceChange})) == nil

	// Device memory is scarce, so this is room for growth and not for the worst case.
	size := min(max(2*frame.size(), shape.Width*shape.Height/2), shape.CodedSize())
	if err := c.output.setCodedFormat(c.coded, shape, size); err != nil {
		return err
	}
	// rcar_jpu starts neither queue unless both have the size. Drivers that
	// refuse a format this early are asked again below.
	_ = c.capture.setRawFormat(c.raw, shape)
	if err := c.output.allocate(); err != nil {
		return err
	}
	if frame.size() > c.room() {
		return errFrameSize(frame)
	}
	if err := c.submit(frame); err != nil {
		return err
	}
	if err := c.output.start(); err != nil {
		return err
	}
	c.awaitEvent(deadline)
	c.sourceChanged()
	if _, err := c.reclaimOutput(); err != nil {
		return err
	}
	return c.startDecodedQueue(shape)
}

// startDecodedQueue starts CAPTURE in the driver's format or, if that would
// lose samples, in one that does not.
func (c *conn) startDecodedQueue(shape driver.Shape) error {
	err := c.capture.readFormat()
	if err != nil && !refused(err) {
		return err
	}
	if err != nil || !c.capture.format.fits(shape) {
		if err := c.capture.setRawFormat(c.raw, shape); err != nil {
			return err
		}
	}
	return c.startCapture()
}
