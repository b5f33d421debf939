//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"errors"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
)

// A conn is an open node with its two queues, set up for one shape of frame.
// Only its Decode and Encode methods know JPEG; the rest takes any coded format.
type conn struct {
	*direction
	node            node
	output, capture *queue
	used            bool         // the driver has been told something
	shape           driver.Shape // set once both queues stream
	subscribed      bool         // to source changes
	outputPending   bool         // an encoder's OUTPUT starts with its first frame
	event           event

	copier   driver.Copier
	header   []byte
	settings encoderSettings
}

func (dir *direction) open() (driver.Conn, error) {
	c := &conn{direction: dir}
	if err := c.connect(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *conn) connect() error {
	n, err := c.openNode(c.path)
	if err != nil {
		return err
	}
	*c = conn{direction: c.direction, node: n, header: c.header}
	c.output, c.capture = newQueues(n, c.multiplanar)
	return nil
}

// reopenIfUsed brings the driver to its initial state. Drivers differ in what they
// remember when streams stop, but a new file handle starts clean in all.
func (c *conn) reopenIfUsed() error {
	if c.used {
		c.Close()
		if err := c.connect(); err != nil {
			return driver.Failure("%w", err)
		}
	}
	c.used = true
	return nil
}

// Close stops both streams and frees their buffers, as closing the file does.
func (c *conn) Close() {
	if c.node != nil {
		c.output.unmap()
		c.capture.unmap()
		c.node.close()
		c.node = nil
	}
}

// startCapture allocates and starts the CAPTURE queue in its current format.
func (c *conn) startCapture() error {
	if err := c.capture.allocate(); err != nil {
		return err
	}
	if err := c.capture.enqueueIdle(); err != nil {
		return err
	}
	return c.capture.start()
}

// await waits for the result of the queued OUTPUT buffer, and for that buffer
// to come back. If a decoder announces a new format instead, changed is true,
// and result is any picture that it had delivered in the old one.
func (c *conn) await(deadline time.Time) (result *buffer, changed bool, err error) {
	for {
		ready, err := c.node.poll(unix.POLLIN|unix.POLLOUT|unix.POLLPRI, deadline)
		if err != nil {
			return nil, false, driver.Failure("waiting for the frame: %w", err)
		}
		returned, err := c.reclaimOutput()
		if err != nil {
			return nil, false, err
		}
		// The event precedes the buffer that ends the old format, so looking for
		// it second cannot mistake that buffer for a failure.
		b, err := c.capture.dequeue()
		if err != nil && !errors.Is(err, unix.EPIPE) {
			return nil, false, err
		}
		if err != nil { // bcm2835-codec ends the queue first, and then sends the event
			c.awaitEvent(deadline)
		}
		if b != nil && b.used > 0 && b.flags&bufferError == 0 {
			result = b
		}
		switch {
		case c.sourceChanged():
			return result, true, nil
		case err != nil:
			return nil, false, err
		case b != nil && b.flags&bufferError != 0:
			return nil, false, driver.Failure("the driver flagged its result as bad")
		case result != nil && !c.output.buffers[0].queued:
			return result, false, nil
		case ready&(unix.POLLERR|unix.POLLHUP) != 0 && b == nil && !returned:
			return nil, false, driver.Failure("the driver stopped its queues")
		case !time.Now().Before(deadline):
			return nil, false, fmt.Errorf("%w: no frame came back", hwaccel.ErrTimeout)
		case b != nil && result == nil && b.flags&bufferLast == 0: // empty
			if err := c.capture.enqueueIdle(); err != nil {
				return nil, false, err
			}
		}
	}
}

// reclaimOutput takes the OUTPUT buffer back if the driver is done with it.
// Several drivers refuse a header by flagging this buffer and no other.
func (c *conn) reclaimOutput() (returned bool, err error) {
	if !c.output.buffers[0].queued {
		return false, nil
	}
	b, err := c.output.dequeue()
	if b != nil && b.flags&bufferError != 0 {
		return true, driver.Failure("the driver rejected the frame")
	}
	return b != nil, err
}

// awaitEvent gives the driver a moment to send an event. A failure shows in the next request.
func (c *conn) awaitEvent(deadline time.Time) {
	if c.subscribed {
		c.node.poll(unix.POLLPRI, time.Now().Add(min(maxEventWait, time.Until(deadline)/2)))
	}
}

// sourceChanged drains the events, and reports whether there was a change of format.
func (c *conn) sourceChanged() (changed bool) {
	for c.subscribed && c.node.ioctl(vidiocDequeueEvent, unsafe.Pointer(&c.event)) == nil {
		changed = changed || c.event.kind == eventSourceChange
	}
	return changed
}
