package v4l2

import (
	"image"
	"time"
)

// A Webcam is a node that captures video.
type Webcam struct {
	Path  string
	Name  string // as the device gives it; it may hold any characters
	Modes []Mode // those that [Capture] can use
}

// A Mode is a format and a size that a webcam offers.
type Mode struct {
	Format        string // a four-character code, such as MJPG or YUYV
	Width, Height int
	FrameRates    []float64 // in falling order; none if the driver does not say
	// Adjustable says that there are smaller sizes or lower rates too.
	Adjustable bool
}

// DescribeWebcam asks a node for its modes, which works while another program
// captures from it. For a node of another kind, the error matches
// [hwaccel.ErrNoJPEG].
func DescribeWebcam(path string) (Webcam, error) { return describeWebcam(path) }

// CaptureOptions choose a mode: the one nearest in size, then one that reaches
// the rate, and then JPEG before raw pictures.
type CaptureOptions struct {
	// Width and Height of 0 mean the JPEG size, if there is any, that is nearest
	// to the device's present size.
	Width, Height int
	// FrameRate of 0 means 30.
	FrameRate float64
}

// Captured is a picture, as either a file or an image. Its memory is valid
// during the call that gets it.
type Captured struct {
	JPEG  []byte       // the whole buffer: it may be padded, or cut short
	Image *image.YCbCr // in full-range BT.601, whatever the device's colours are
	Time  time.Time
}

// Context is what [Capture] needs of a context.Context. Package codec imports
// this package, and its users should not have to link package context.
type Context interface{ Err() error }

// Capture calls deliver with each picture from a webcam. It returns why that
// has ended: the end of ctx, or a failure. The error of a device that is
// missing or unplugged matches [fs.ErrNotExist], that of one which may not be
// opened [fs.ErrPermission], and that of one in use [syscall.EBUSY].
func Capture(ctx Context, path string, options CaptureOptions, deliver func(Captured)) error {
	return capture(ctx, path, options, deliver)
}
