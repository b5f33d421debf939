//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// tolerance is how far image/jpeg, which the models decode with, is from libjpeg.
const tolerance = 1

var defaults hwaccel.Options

// start opens the device in whichever direction it works.
func (d *fakeDevice) start() (run func(*hwtest.Frame) error, stop func() error) {
	d.t.Helper()
	if d.encoder {
		e, err := d.probe().NewEncoder(defaults)
		hwtest.Must(d.t, err)
		return func(f *hwtest.Frame) error { _, err := f.Encode(d.t, e); return err }, e.Close
	}
	decoder, err := d.probe().NewDecoder(defaults)
	hwtest.Must(d.t, err)
	return func(f *hwtest.Frame) error { return f.Decode(d.t, decoder, tolerance) }, decoder.Close
}

func (m model) name() string {
	if m.encoder {
		return m.driver + " encoder"
	}
	return m.driver + " decoder"
}

func TestDrivers(t *testing.T) {
	// 67 rows pad to 72 in all but 4:2:0, which is short of some drivers' steps.
	sizes := []image.Point{{101, 67}, {128, 64}}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, test := range []struct {
		model
		takes string
	}{
		{bcm2835Decoder, "4:2:0 from 32x32 to 1920x1920"},
		{bcm2835Encoder, "4:2:0, 4:2:2 from 32x32 to 1920x1920"},
		{bcm2835Decoder.with(func(m *model) { m.multiplanar = false }), "4:2:0 from 32x32 to 1920x1920"}, // in old trees
		{mxcDecoder, "4:2:0, 4:2:2, 4:4:4, grey from 64x64 to 8192x8192"},
		{mxcEncoder, "4:2:0, 4:2:2, 4:4:4, grey from 64x64 to 8192x8192"},
		{mtkDecoder, "4:2:0, 4:2:2 from 64x64 to 16384x16384"},
		{mtkEncoder, "4:2:0, 4:2:2 from 64x64 to 16384x16384"},
		{codaDecoder, "4:2:0, 4:2:2 from 48x16 to 8192x8192"},
		{codaEncoder, "4:2:0, 4:2:2, grey from 48x16 to 8192x8192"},
		{s5pDecoder, "4:2:0, 4:2:2, 4:4:4, grey from 64x64 to 8192x8192"},
		{s5pEncoder, "4:2:0, 4:2:2, 4:4:4, grey from 64x64 to 8192x8192"},
		{rcarDecoder, "4:2:0, 4:2:2 from 64x64 to 4096x4096"},
		{rcarEncoder, "4:2:0, 4:2:2 from 64x64 to 4096x4096"},
		{hantroEncoder, "4:2:0 from 96x32 to 8192x8192"},
	} {
		t.Run(test.name(), func(t *testing.T) {
			play(t, test.model, func(t *testing.T, d *fakeDevice) {
				device := d.probe()
				takes, other := device.Info().Decode, device.Info().Encode
				if d.encoder {
					takes, other = other, takes
				}
				if takes.String() != test.takes || other.Supported() || device.Info().Driver != d.driver+" (model)" {
					t.Errorf("got %+v", device.Info())
				}
				// An encoder without the control must refuse restart markers, and nothing else.
				refused, done := hwtest.Compare(t, device, defaults, tolerance, sizes...)
				want := 0
				if d.encoder && d.maxRestart == 0 {
					want = done
				}
				if len(refused) != want || slices.ContainsFunc(refused, func(name string) bool { return strings.HasSuffix(name, "restart 0") }) {
					t.Errorf("%d frames done; refused: %q", done, refused)
				}
			})
		})
	}
}

// The driver pads rows and planes, offsets the data and wants three buffers.
func TestEveryRawFormat(t *testing.T) {
	for _, r := range rawFormats {
		name := strings.Trim(driver.FourCCName(r.fourcc), `"`)
		for _, m := range []model{bcm2835Decoder, bcm2835Encoder} {
			if m.encoder && testing.Short() {
				continue
			}
			m.raw, m.heightStep, m.dataOffset, m.buffers = name, 32, 200, 3
			t.Run(name+" "+m.name(), func(t *testing.T) {
				play(t, m, func(t *testing.T, d *fakeDevice) {
					run, stop := d.start()
					defer stop()
					hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, pixelFormats[name].sampling)))
				})
			})
		}
	}
}

func TestBuffersAreKeptWhileTheShapeIs(t *testing.T) {
	for _, m := range []model{codaDecoder, mtkEncoder, mxcDecoder.with(func(m *model) { m.buffers = 3 })} {
		play(t, m, func(t *testing.T, d *fakeDevice) {
			run, stop := d.start()
			defer stop()
			hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, jfif.Sampling420)))
			opened, start := d.opened, time.Now()
			for _, quality := range []string{"85", "90", "85", "90"} {
				hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, jfif.Sampling420, "-quality", quality)))
			}
			if d.opened != opened || d.jobs != 5 || time.Since(start) > 8*jobTime {
				t.Errorf("%s: %d more files, %d jobs, %v", m.name(), d.opened-opened, d.jobs, time.Since(start))
			}
		})
	}
}

func TestWaitForTheSourceChange(t *testing.T) {
	late := func(m *model) { m.headerDelay = 300 * time.Millisecond }
	for _, test := range []struct {
		name  string
		model model
		wait  time.Duration
	}{
		{"refused", rcarDecoder, 0},
		{"prompt", mtkDecoder, 0},
		{"never sent", codaDecoder, maxEventWait},
		{"late", mtkDecoder.with(late), 300 * time.Millisecond},
		{"late, from firmware that has taken the frame", bcm2835Decoder.with(late), 300 * time.Millisecond},
	} {
		t.Run(test.name, func(t *testing.T) {
			play(t, test.model, func(t *testing.T, d *fakeDevice) {
				run, stop := d.start()
				defer stop()
				start := time.Now()
				hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, jfif.Sampling420)))
				if took := time.Since(start); took < test.wait || took > test.wait+2*jobTime {
					t.Errorf("the first frame took %v", took)
				}
				hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, jfif.Sampling420, "-restart", "5B")))
			})
		})
	}
}

// A driver may deliver the picture and announce a format in one breath.
func TestFrameGoesAgainAfterAnEventBesideItsResult(t *testing.T) {
	play(t, mtkDecoder, func(t *testing.T, d *fakeDevice) {
		run, stop := d.start()
		defer stop()
		d.fault = announcesAfterwards
		hwtest.Must(t, run(hwtest.NewFrame(t, 101, 67, jfif.Sampling420)))
		if d.jobs != 2 {
			t.Errorf("%d jobs", d.jobs)
		}
	})
}

func TestWebcamFrameIsMadeWhole(t *testing.T) {
	play(t, rcarDecoder, func(t *testing.T, d *fakeDevice) {
		run, stop := d.start()
		defer stop()
		f := hwtest.NewFrame(t, 128, 64, jfif.Sampling422)
		for _, ending := range []string{"", "\xFF\xFF\xD9\x00\x00\x00"} {
			file := append(bytes.TrimSuffix(testkit.WithoutSegments(f.File, 0xC4), []byte(driver.EOI)), ending...)
			hwtest.Must(t, run(hwtest.Parse(t, file)))
			if want := append(f.Header.Append(nil), f.Scan...); !bytes.Equal(d.lastCoded, want) {
				t.Errorf("ending %q: the driver got %d bytes, want %d", ending, len(d.lastCoded), len(want))
			}
		}
	})
}

func TestCodedBufferGrowsAsFarAsTheDriverLets(t *testing.T) {
	for _, limit := range []int{0, 5000} {
		play(t, mtkDecoder.with(func(m *model) { m.codedLimit = limit }), func(t *testing.T, d *fakeDevice) {
			run, stop := d.start()
			defer stop()
			small := hwtest.NewFrame(t, 128, 96, jfif.Sampling422, "-quality", "30")
			hwtest.Must(t, run(small))
			err := run(hwtest.NewFrame(t, 128, 96, jfif.Sampling422, "-quality", "100"))
			if limit == 0 && (err != nil || d.opened != 3) || limit > 0 && !errors.Is(err, jfif.ErrTooLarge) {
				t.Errorf("limit %d: %v, after %d files", limit, err, d.opened)
			}
			hwtest.Must(t, run(small))
		})
	}
}

func TestQualityFollowsTheDriversRange(t *testing.T) {
	for _, test := range []struct {
		model
		want string // for quality 1, 30, 75 and 100
	}{
		{mxcEncoder, "[1 30 75 100]"},
		{mtkEncoder, "[48 48 75 100]"},
		{codaEncoder, "[5 30 75 100]"},
		{s5pEncoder, "[3 2 1 0]"},
		{rcarEncoder, "[0 1 2 3]"},
	} {
		play(t, test.model, func(t *testing.T, d *fakeDevice) {
			e, f := hwtest.NewEncoder(t, d.probe(), defaults), hwtest.NewFrame(t, 128, 64, jfif.Sampling420)
			h := f.Header
			var got []int32
			for _, quality := range []int{1, 30, 75, 100} {
				h.Quant[0], h.Quant[1] = jfif.QualityTables(quality)
				_, err := e.Append(nil, f.Picture, &h)
				hwtest.Must(t, err)
				got = append(got, d.setting)
			}
			if fmt.Sprint(got) != test.want {
				t.Errorf("%s: got %v, want %s", test.name(), got, test.want)
			}
		})
	}
}

func TestEncoderRefusesWhatNoControlCanSay(t *testing.T) {
	play(t, codaEncoder, func(t *testing.T, d *fakeDevice) {
		run, stop := d.start()
		defer stop()
		for _, flags := range [][]string{{"-restart", "101B"}, {"-quality", "90,50"}} {
			if err := run(hwtest.NewFrame(t, 128, 64, jfif.Sampling420, flags...)); !errors.Is(err, jfif.ErrUnsupported) {
				t.Errorf("%q: %v", flags, err)
			}
			hwtest.Must(t, run(hwtest.NewFrame(t, 128, 64, jfif.Sampling420)))
		}
	})
}

func TestNodesWithoutJPEG(t *testing.T) {
	for _, m := range []model{
		bcm2835Decoder.with(func(m *model) { m.coded = "H264" }),
		bcm2835Encoder.with(func(m *model) { m.coded, m.quality = "MJPG", [2]int32{} }), // goes by a bitrate
		mxcDecoder.with(func(m *model) { m.raw = "BGR3" }),
	} {
		play(t, m, func(t *testing.T, d *fakeDevice) {
			if _, err := probe("/dev/fake", d.open); !errors.Is(err, hwaccel.ErrNoJPEG) {
				t.Errorf("%s of %s: %v", m.name(), m.coded, err)
			}
		})
	}
}

func TestNodesThatAreNoDevices(t *testing.T) {
	file := filepath.Join(t.TempDir(), "video0")
	t.Setenv(search.Variable, file)
	for _, text := range []string{"no such file", "not a V4L2 device"} {
		if _, err := Devices(); !errors.Is(err, hwaccel.ErrNoNode) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
		hwtest.Must(t, os.WriteFile(file, nil, 0o600))
	}
}
