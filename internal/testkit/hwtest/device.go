package hwtest

import (
	"errors"
	"image"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/jfif"
)

// NewDecoder opens a decoder that is closed when the test ends.
func NewDecoder(tb testing.TB, device hwaccel.Device, o hwaccel.Options) hwaccel.Decoder {
	tb.Helper()
	d, err := device.NewDecoder(o)
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, d.Close()) })
	return d
}

// NewEncoder opens an encoder that is closed when the test ends.
func NewEncoder(tb testing.TB, device hwaccel.Device, o hwaccel.Options) hwaccel.Encoder {
	tb.Helper()
	e, err := device.NewEncoder(o)
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, e.Close()) })
	return e
}

// Must ends the test if there is an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Compare runs frames of the given sizes, in each sampling that the device
// claims, through one decoder and one encoder, and compares the results with
// software's. Each size goes twice, the second time with restart markers. It
// returns the frames that were refused as unsupported, as in "encode 4:2:0
// 640x480 restart 5", and the count of the others.
func Compare(t *testing.T, device hwaccel.Device, o hwaccel.Options, tolerance int, sizes ...image.Point) (refused []string, done int) {
	t.Helper()
	each := func(verb string, c hwaccel.Capability, run func(*Frame) error) {
		t.Helper()
		for _, s := range c.Samplings {
			for _, size := range sizes {
				for _, f := range []*Frame{NewFrame(t, size.X, size.Y, s), NewFrame(t, size.X, size.Y, s, "-restart", "5B")} {
					switch err := run(f); {
					case err == nil:
						done++
					case errors.Is(err, jfif.ErrUnsupported):
						t.Logf("%s %v: %v", verb, f, err)
						refused = append(refused, verb+" "+f.String())
					default:
						t.Errorf("%s %v: %v", verb, f, err)
					}
				}
			}
		}
	}
	if c := device.Info().Decode; c.Supported() {
		d := NewDecoder(t, device, o)
		each("decode", c, func(f *Frame) error { return f.Decode(t, d, tolerance) })
	}
	if c := device.Info().Encode; c.Supported() {
		e := NewEncoder(t, device, o)
		each("encode", c, func(f *Frame) error { _, err := f.Encode(t, e); return err })
	}
	return refused, done
}

// Eventually repeats a call for as long as it times out. A test that needs a
// short timeout to see a hang may meet it by chance too, on a busy machine.
func Eventually(tb testing.TB, call func() error) {
	tb.Helper()
	err := call()
	for start := time.Now(); errors.Is(err, hwaccel.ErrTimeout) && time.Since(start) < time.Minute; {
		err = call()
	}
	Must(tb, err)
}
