package main

import (
	"errors"
	"flag"
	"image"
	"os"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/live/camera"
)

const cameraHelp = "\n\nThe password for the USER in a camera's address comes from " + describe.CameraPasswordVariable + "."

// cameraFlags are the flags of every command that takes a camera.
type cameraFlags struct{ camera.Options }

func (c *cameraFlags) define(flags *flag.FlagSet) {
	define(flags, &c.Transport, "transport", parseTransport, "for RTSP: `auto|udp|tcp` (default auto)")
	define(flags, &c.Timeout, "timeout", parseTimeout, "reconnect to a camera that gives no video for this `TIME` (default 10s)")
	flags.BoolVar(&c.Retry, "retry", false, "wait for a camera that is down at the start")
	flags.StringVar(&c.Fingerprint, "fingerprint", "", "accept the camera's TLS certificate with this `SHA256` hash, and no other")
}

// open returns a camera that tells log of its reconnections.
func (c cameraFlags) open(address string, size image.Point, log *console.Console) (*camera.Camera, error) {
	c.Width, c.Height, c.Password = size.X, size.Y, os.Getenv(describe.CameraPasswordVariable)
	c.OnRetry = func(reason error, pause time.Duration) {
		if pause == 0 {
			log.Printf("%s", describe.Error(reason))
		} else {
			log.Printf("%s; reconnecting in %v", describe.Error(reason), pause)
		}
	}
	cam, err := camera.New(address, c.Options)
	if err != nil {
		return nil, usageError{err}
	}
	return cam, nil
}

func parseTransport(text string) (camera.Transport, error) {
	transport, ok := map[string]camera.Transport{"auto": camera.TransportAuto, "udp": camera.TransportUDP, "tcp": camera.TransportTCP}[text]
	if !ok {
		return 0, errors.New("want auto, udp or tcp")
	}
	return transport, nil
}

func parseTimeout(text string) (time.Duration, error) {
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 {
		return 0, errors.New("want a time, such as 5s or 2m")
	}
	return timeout, nil
}
