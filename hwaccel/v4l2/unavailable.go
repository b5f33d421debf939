//go:build !linux || !(amd64 || arm64 || arm)

package v4l2

import (
	"fmt"

	"github.com/tilecast/tilecast/hwaccel"
)

var errNotBuilt = fmt.Errorf("%w: V4L2 needs Linux on amd64, arm64 or arm", hwaccel.ErrNotBuilt)

func devices() ([]hwaccel.Device, error) { return nil, errNotBuilt }

func describeWebcam(string) (Webcam, error) { return Webcam{}, errNotBuilt }

func capture(Context, string, CaptureOptions, func(Captured)) error { return errNotBuilt }
