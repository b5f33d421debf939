//go:build linux && cgo

package vaapi_test

import (
	"errors"
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/vaapi"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

func TestThroughPackageCodec(t *testing.T) {
	setFault, events := vaapi.UseSoftva(t, "ihd")
	f := hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
	newDecoder := func(o codec.DecoderOptions) *codec.Decoder {
		d, err := codec.NewDecoder(o)
		hwtest.Must(t, err)
		t.Cleanup(func() { hwtest.Must(t, d.Close()) })
		return d
	}
	decode := func(d *codec.Decoder, onDevice bool) {
		t.Helper()
		var got image.YCbCr
		hwtest.Must(t, d.DecodeYCbCr(&got, f.File))
		if worst, _ := hwtest.Difference(&got, f.Picture); worst != 0 || (d.Backend() == codec.BackendVAAPI) != onDevice {
			t.Fatalf("%s decoded the frame, with samples off by up to %d", d.Backend(), worst)
		}
	}

	named := newDecoder(codec.DecoderOptions{Backend: codec.BackendVAAPI})
	preferring := newDecoder(codec.DecoderOptions{Hardware: codec.HardwarePreferred})
	decode(named, true)
	decode(preferring, true)

	for _, o := range []codec.EncoderOptions{{Backend: codec.BackendVAAPI}, {Hardware: codec.HardwarePreferred}} {
		o.Quality, o.RestartInterval = 90, 7
		e, err := codec.NewEncoder(o)
		hwtest.Must(t, err)
		file, err := e.Append(nil, f.Picture)
		hwtest.Must(t, errors.Join(err, e.Close()))
		got := hwtest.Parse(t, file)
		if _, mean := hwtest.Difference(got.Picture, f.Picture); mean > 1 || got.Header.RestartInterval != 7 || e.Backend() != codec.BackendVAAPI {
			t.Errorf("%s encoded %v, with samples off by %.2f on average", e.Backend(), got, mean)
		}
	}

	// When the device fails, only the named backend loses the frame.
	setFault("error")
	if err := named.DecodeYCbCr(new(image.YCbCr), f.File); !errors.Is(err, hwaccel.ErrDevice) {
		t.Errorf("the named backend on a failing device: %v", err)
	}
	decode(preferring, false)
	setFault("")
	for range 100 { // enough to clear the device's record, which lasts as long as the process
		decode(named, true)
		decode(preferring, true)
	}

	// By default a device is timed, and left alone if it is slower.
	setFault("slow")
	byDefault := newDecoder(codec.DecoderOptions{})
	for _, wantTried := range []bool{true, false} {
		events()
		for range 20 {
			decode(byDefault, false)
		}
		if seen := events(); strings.Contains(seen, "decode") != wantTried {
			t.Errorf("the driver saw %q", seen)
		}
	}
}
