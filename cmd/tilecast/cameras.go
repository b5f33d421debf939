package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/tilecast/tilecast/live/camera"
)

var camerasCommand = command{
	name:    "cameras",
	summary: "list the attached cameras and their modes",
	details: "Lists the V4L2 cameras that send, recv and serve take. Their -size and -fps choose among the modes.",
	define:  func(*flag.FlagSet) action { return listCameras },
}

func listCameras(_ context.Context, std streams, _ []string) error {
	devices, err := camera.Devices()
	if len(devices) == 0 && err == nil {
		std.log.Printf("no camera among /dev/video*")
	}
	return errors.Join(err, reportDevices(devices).writeTo(std.stdout))
}

func reportDevices(devices []camera.Device) *report {
	r := new(report)
	for _, device := range devices {
		r.heading("%s: %s", device.Path, device.Name)
		for _, mode := range device.Modes {
			text := fmt.Sprintf("%dx%d", mode.Width, mode.Height)
			if mode.Adjustable {
				text = "up to " + text
			}
			var rates []string
			for _, rate := range mode.FrameRates {
				rates = append(rates, fmt.Sprintf("%.4g", rate))
			}
			if rates != nil {
				text += " at " + strings.Join(rates, ", ") + " fps"
			}
			r.row(mode.Format, text)
		}
	}
	return r
}
