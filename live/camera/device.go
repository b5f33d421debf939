package camera

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/v4l2"
	"github.com/tilecast/tilecast/internal/live/fields"
	"github.com/tilecast/tilecast/jfif"
)

// A Device is a camera that is attached to this machine, with its modes.
type Device = v4l2.Webcam

// Devices lists the cameras among /dev/video*. Beside them, the error names
// each node that could not be asked, as for lack of permission.
func Devices() (devices []Device, err error) {
	paths, _ := filepath.Glob("/dev/video*") // the pattern is sound
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	for _, path := range paths {
		switch device, failure := v4l2.DescribeWebcam(path); {
		case failure == nil:
			devices = append(devices, device)
		case !errors.Is(failure, hwaccel.ErrNoJPEG):
			err = errors.Join(err, fmt.Errorf("%s: %w", path, failure))
		}
	}
	return devices, err
}

// captureFunc is the type of captureWebcam.
type captureFunc func(context.Context, string, v4l2.CaptureOptions, func(v4l2.Captured)) error

func captureWebcam(ctx context.Context, path string, mode v4l2.CaptureOptions, deliver func(v4l2.Captured)) error {
	return v4l2.Capture(ctx, path, mode, deliver)
}

func (c *Camera) captureDevice(ctx context.Context, sink *frameSink) error {
	var p progress
	mode := v4l2.CaptureOptions{Width: c.options.Width, Height: c.options.Height, FrameRate: c.options.FrameRate}
	return c.keepConnected(ctx, &p, func(ctx context.Context) error {
		watch := newWatchdog(ctx, anyVideo, c.options.Timeout)
		defer watch.stop()
		err := c.capture(watch.ctx, c.path, mode, func(picture v4l2.Captured) {
			if picture.Image != nil {
				sink.put(holdImage(picture.Image), picture.Time)
			} else if !sink.putJPEG(withoutPadding(picture.JPEG), picture.Time) {
				return
			}
			p.started.Store(true)
			p.delivered.Store(true)
			watch.expect(anyVideo, c.options.Timeout)
		})
		switch {
		case errors.Is(err, hwaccel.ErrNotBuilt):
			return fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
		case errors.Is(err, hwaccel.ErrNoJPEG):
			return fmt.Errorf("%w: %w", ErrNoJPEG, err)
		}
		return watch.explain(err)
	})
}

// withoutPadding cuts off what a webcam leaves in its buffer behind the file.
func withoutPadding(buffer []byte) []byte {
	if n, err := jfif.FileLength(buffer); err == nil && !fields.IsField(buffer) { // whose partner may follow
		return buffer[:n]
	}
	return bytes.TrimRight(buffer, "\x00") // zeros would pass for the rest of a scan that is cut short
}

func holdImage(img *image.YCbCr) *heldFrame {
	h := holdCopy(img.Y)
	h.memory = append(append(h.memory, img.Cb...), img.Cr...)
	cb, cr := len(img.Y), len(img.Y)+len(img.Cb)
	h.planes = *img
	h.planes.Y, h.planes.Cb, h.planes.Cr = h.memory[:cb:cb], h.memory[cb:cr:cr], h.memory[cr:]
	h.Image = &h.planes
	return h
}
