package driver

import (
	"bytes"
	"errors"
	"image"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

func TestScanIsCutAtItsEnd(t *testing.T) {
	for _, restart := range []string{"0", "5B", "1B"} {
		f := hwtest.NewFrame(t, 96, 64, jfif.Sampling420, "-restart", restart)
		want := bytes.TrimSuffix(f.Scan, []byte(EOI))
		for _, ending := range []string{EOI, "", "\xFF", "\xFF\xFF" + EOI, EOI + "\x00\xFF\xD0", "\xFF\xD3" + EOI, "\xFF\xD8"} {
			got, err := new(scanChecker).trim(&f.Header, slices.Concat(want, []byte(ending)))
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("%v, ending %q: %d of %d bytes, %v", f, ending, len(got), len(want), err)
			}
		}
	}
}

func TestBrokenScanIsRefused(t *testing.T) {
	for _, restart := range []string{"0", "5B", "1B"} {
		f := hwtest.NewFrame(t, 96, 64, jfif.Sampling420, "-restart", restart)
		half := len(f.Scan) / 2
		broken := map[string][]byte{
			"empty":            nil,
			"only EOI":         []byte(EOI),
			"cut in half":      f.Scan[:half],
			"cut near its end": f.Scan[:len(f.Scan)-10],
			"a stray marker":   slices.Concat(f.Scan[:half], []byte("\xFF\xC4"), f.Scan[half:]),
			"a stray restart":  slices.Concat(f.Scan[:half], []byte("\xFF\xD7"), f.Scan[half:]),
		}
		if restart != "0" {
			broken["a lost restart"] = bytes.Replace(f.Scan, []byte("\xFF\xD1"), nil, 1)
			broken["an early EOI"] = slices.Concat(f.Scan[:half], []byte(EOI))
		}
		for name, scan := range broken {
			if _, err := new(scanChecker).trim(&f.Header, scan); !errors.Is(err, jfif.ErrMalformed) {
				t.Errorf("%v, %s: %v", f, name, err)
			}
		}
	}
}

// Whatever reaches a device must be a frame of its own, with the pixels of the original.
func FuzzDecode(f *testing.F) {
	for s := range hwtest.CjpegFlags {
		f.Add(hwtest.NewFrame(f, 17, 17, s, "-quality", "30").File)
		f.Add(hwtest.NewFrame(f, 40, 17, s, "-quality", "30", "-optimize", "-restart", "1B").File)
	}
	software := decode.NewDecoder(1)
	defer software.Close()
	f.Fuzz(func(t *testing.T, file []byte) {
		var c stubConn
		var h jfif.Header
		offset, err := h.Parse(file)
		if err != nil || c.device().Info().Decode.Check(&h) != nil {
			return
		}
		var want, got image.YCbCr
		damage := software.DecodeYCbCr(&want, &h, file[offset:])
		if err := hwtest.NewDecoder(t, c.device(), patient).Decode(&want, &h, file[offset:]); err != nil {
			if errors.Is(err, hwaccel.ErrDevice) || c.calls != 0 {
				t.Fatal(err)
			}
			return
		}
		if len(c.data) == 0 || c.header.CheckBaseline() != nil {
			t.Fatalf("the device got %d bytes under %+v", len(c.data), c.header)
		}
		if damage == nil {
			hwtest.Must(t, software.DecodeYCbCr(&got, &c.header, slices.Concat(c.data, []byte(EOI))))
			if worst, _ := hwtest.Difference(&got, &want); worst != 0 {
				t.Fatalf("the device's frame is off by up to %d", worst)
			}
		}
	})
}
