//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"errors"
	"fmt"
	"image"
	"io/fs"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/pixels"
)

const (
	captureBuffers = 4
	cancelCheck    = 100 * time.Millisecond // the longest wait that ignores the context
)

// A webcam is an open capture node.
type webcam struct {
	*queue
	name   string
	copier driver.Copier
	image  image.YCbCr
}

func describeWebcam(path string) (Webcam, error) {
	w, err := openWebcam(path, openKernelNode)
	if err != nil {
		return Webcam{}, explainCapture(err)
	}
	defer w.close()
	return Webcam{Path: path, Name: w.name, Modes: w.modes(image.Pt(driver.MaxSize, driver.MaxSize))}, nil
}

func capture(ctx Context, path string, options CaptureOptions, deliver func(Captured)) error {
	return captureFrom(ctx, path, openKernelNode, options, deliver)
}

func captureFrom(ctx Context, path string, openNode func(string) (node, error), options CaptureOptions, deliver func(Captured)) error {
	w, err := openWebcam(path, openNode)
	if err != nil {
		return explainCapture(err)
	}
	defer w.close()
	err = w.begin(options)
	for err == nil && ctx.Err() == nil {
		err = w.deliverNext(deliver)
	}
	if err == nil {
		return ctx.Err()
	}
	// Drivers report an unplugging in many ways, but then fail every request alike.
	var c capability
	if w.node.ioctl(vidiocQueryCap, unsafe.Pointer(&c)) == unix.ENODEV {
		err = unix.ENODEV
	}
	return explainCapture(err)
}

// A captureError puts a cause in a user's words.
type captureError struct {
	text  string
	cause error
}

func (e captureError) Error() string { return e.text }
func (e captureError) Unwrap() error { return e.cause }

func explainCapture(err error) error {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return captureError{"no permission: join the device's group, usually video, and log in again", err}
	case errors.Is(err, fs.ErrNotExist):
		return captureError{"no such device: is the camera plugged in?", err}
	case errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO):
		return captureError{"the camera has been unplugged", fs.ErrNotExist}
	case errors.Is(err, unix.EBUSY):
		return captureError{"the camera is busy: another program is using it", err}
	case errors.Is(err, unix.ENOSPC):
		return captureError{"the USB bus has no room for this mode: choose a smaller size or rate, or another port", err}
	}
	return err
}

func openWebcam(path string, openNode func(string) (node, error)) (*webcam, error) {
	n, err := openNode(path)
	if err != nil {
		return nil, err
	}
	c, err := identify(n)
	if err == nil && (c.deviceCaps&(capCapture|capCaptureMultiplanar) == 0 ||
		c.deviceCaps&(capM2M|capM2MMultiplanar) != 0 || c.deviceCaps&capStreaming == 0) {
		err = captureError{"this node captures no video; a webcam's second node, for one, has only metadata", hwaccel.ErrNoJPEG}
	}
	if err != nil {
		n.close()
		return nil, err
	}
	_, q := newQueues(n, c.deviceCaps&capCaptureMultiplanar != 0)
	q.isCamera = true
	return &webcam{queue: q, name: unix.ByteSliceToString(c.card[:])}, nil
}

// close stops the stream and frees its buffers, as closing the file does.
func (w *webcam) close() {
	w.unmap()
	w.node.close()
}

func (w *webcam) begin(options CaptureOptions) error {
	if err := w.setMode(options); err != nil {
		return err
	}
	if err := w.allocateSome(captureBuffers); err != nil {
		return err
	}
	if err := w.enqueueIdle(); err != nil {
		return err
	}
	return w.start()
}

// deliverNext waits a moment for a picture. One that the driver flags as bad,
// as it does when USB has lost a part, costs only itself.
func (w *webcam) deliverNext(deliver func(Captured)) error {
	ready, err := w.node.poll(unix.POLLIN, time.Now().Add(cancelCheck))
	if err != nil {
		return driver.Failure("waiting for a picture: %w", err)
	}
	b, err := w.dequeue()
	switch {
	case err != nil:
		return err
	case b == nil && ready&(unix.POLLERR|unix.POLLHUP) != 0:
		return driver.Failure("the driver stopped its queue")
	case b == nil:
		return nil
	case b.flags&bufferError != 0 || b.used == 0:
	case isJPEG(w.format.fourcc):
		deliver(Captured{JPEG: b.content[0][:b.used], Time: w.captureTime()})
	default:
		if err := w.readImage(b); err != nil {
			return err
		}
		deliver(Captured{Image: &w.image, Time: w.captureTime()})
	}
	return w.enqueueIdle()
}

func (w *webcam) readImage(b *buffer) error {
	size, surface := image.Pt(w.format.width, w.format.height), w.format.surface(b.content)
	if max(size.X, size.Y) > driver.MaxSize {
		return fmt.Errorf("%w: a picture of %dx%d", hwaccel.ErrDevice, size.X, size.Y)
	}
	sampling := surface.Layout.Sampling
	pixels.ShapeYCbCr(&w.image, size, size, pixels.RatioOf(sampling))
	if err := w.copier.Read(&w.image, &surface, sampling); err != nil {
		return err
	}
	w.format.colors.toJPEG(&w.image)
	return nil
}

// captureTime returns the driver's time of the latest buffer, or else the present.
func (w *webcam) captureTime() time.Time {
	const oldest = 5 * time.Second
	var clock unix.Timespec
	now := time.Now()
	if w.info.flags&bufferMonotonic == 0 || unix.ClockGettime(unix.CLOCK_MONOTONIC, &clock) != nil {
		return now
	}
	age := time.Duration(clock.Nano()) - time.Duration(w.info.time[0])*time.Second - time.Duration(w.info.time[1])*time.Microsecond
	if age < 0 || age > oldest {
		return now
	}
	return now.Add(-age)
}
