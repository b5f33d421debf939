package hwaccel_test

import (
	"flag"
	"image"
	"testing"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/v4l2"
	"github.com/tilecast/tilecast/hwaccel/vaapi"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

var hardware = flag.Bool("hardware", false, "compare this machine's JPEG devices with software")

// tolerance is what package codec allows a decoder.
const tolerance = 3

func TestRealDevices(t *testing.T) {
	if !*hardware {
		t.Skip("needs a JPEG device: run go test ./hwaccel -v -hardware")
	}
	va, vaErr := vaapi.Devices()
	m2m, m2mErr := v4l2.Devices()
	if len(va)+len(m2m) == 0 {
		t.Fatalf("no device\nvaapi: %v\nv4l2: %v", vaErr, m2mErr)
	}
	for _, device := range append(va, m2m...) {
		info := device.Info()
		t.Run(info.Path, func(t *testing.T) {
			t.Logf("%s decodes %v, and encodes %v", info.Driver, info.Decode, info.Encode)
			refused, done := hwtest.Compare(t, device, hwaccel.Options{}, tolerance, image.Pt(640, 480), image.Pt(1920, 1080), image.Pt(333, 251))
			t.Logf("%d frames done, %d refused", done, len(refused))
			if done == 0 {
				t.Error("the device did no frame")
			}
		})
	}
}
