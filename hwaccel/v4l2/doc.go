// Package v4l2 decodes and encodes JPEG on the memory-to-memory devices of
// Video4Linux, which boards such as the Raspberry Pi, i.MX, Rockchip and
// MediaTek ones have. It is plain Go, for Linux on amd64, arm64 and arm.
//
// It also captures from webcams. Most programs want package live/camera for that,
// which reconnects and drops the frames that come too fast.
//
// It is tested against the kernel's virtual codec and camera and against models
// of the drivers, not yet on JPEG hardware or a physical webcam.
package v4l2

import "github.com/tilecast/tilecast/hwaccel"

// Devices probes /dev/video* and returns the nodes that decode or encode JPEG.
// If there are none, the error says why, and matches one of the reasons in
// package hwaccel. The environment variable TILECAST_V4L2_DEVICE, a list like
// PATH, names the nodes to try instead.
func Devices() ([]hwaccel.Device, error) { return devices() }
