//go:build linux && cgo

package vaapi

import (
	"errors"
	"image"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

var models = []string{"ihd", "i965", "mesa"}

// The driver decodes with libjpeg, so its pixels are software's exactly.
const exact = 0

func TestModelsAgreeWithSoftware(t *testing.T) {
	sizes := []image.Point{{97, 51}, {16, 16}, {328, 200}}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, model := range models {
		t.Run(model, func(t *testing.T) {
			if refused, done := hwtest.Compare(t, useSoftva(t, model).device(), patient, exact, sizes...); refused != nil || done == 0 {
				t.Errorf("%d frames done; refused: %q", done, refused)
			}
		})
	}
}

// The events of two frames show which format was read, and that one surface served both.
func TestReadBackFormats(t *testing.T) {
	for _, test := range []struct {
		model, fault string
		sampling     jfif.Sampling
		surface      string // as created
		frame        string
	}{
		{"ihd", "", jfif.Sampling420, "NV12", "decode NV12"},
		{"ihd", "", jfif.Sampling422, "422H", "decode 422H"},
		{"ihd", "", jfif.Sampling444, "444P", "decode 444P"},
		{"ihd", "", jfif.Sampling440, "422V", "decode 422V"},
		{"ihd", "", jfif.SamplingGray, "Y800", "decode Y800"},
		{"i965", "", jfif.Sampling420, "IMC3", "decode IMC3; get NV12"},
		{"i965", "", jfif.Sampling422, "422H", "decode 422H; get YUY2"},
		{"mesa", "", jfif.Sampling420, "NV12", "decode NV12; get NV12"},
		{"mesa", "", jfif.Sampling422, "UYVY", "decode YUY2; get YUY2"},
		{"ihd", "no-derive", jfif.Sampling422, "422H", "decode 422H; get YUY2"},
		{"ihd", "no-derive", jfif.Sampling444, "444P", "decode 444P; get 444P"},
		{"ihd", "no-derive", jfif.Sampling440, "422V", "decode 422V; get 422V"},
		{"ihd", "no-derive", jfif.SamplingGray, "Y800", "decode Y800; get NV12"},
		{"i965", "no-derive", jfif.Sampling420, "IMC3", "decode IMC3; get NV12"},
		{"i965", "no-derive", jfif.SamplingGray, "Y800", "decode Y800; get Y800"},
	} {
		t.Run(test.model+" "+test.frame, func(t *testing.T) {
			s := useSoftva(t, test.model)
			s.fault(test.fault)
			d := hwtest.NewDecoder(t, s.device(), patient)
			hwtest.Must(t, hwtest.NewFrame(t, 97, 51, test.sampling).Decode(t, d, exact))
			hwtest.Must(t, hwtest.NewFrame(t, 97, 51, test.sampling, "-restart", "5B").Decode(t, d, exact))
			s.expect("surface " + test.surface + "; " + test.frame + "; " + test.frame)
		})
	}
}

func TestIntelsBrokenCopyIsNoLastResort(t *testing.T) {
	offered := []imageFormat{{fourcc: driver.FourCC("422H")}}
	for vendor, want := range map[string]int{"Intel iHD driver": 0, "Intel i965 driver": 0, "Mesa Gallium driver": 1} {
		if got := len(soundFormats(vendor, offered)); got != want {
			t.Errorf("%s: %d formats to try, want %d", vendor, got, want)
		}
	}
}

// Each header is legal, and one that real drivers get wrong. The software
// driver must refuse it as it stands, and decode what the backend makes of it.
func TestUnusualHeadersAreTidied(t *testing.T) {
	for name, change := range map[string]func(*jfif.Header){
		"component IDs":  func(h *jfif.Header) { h.Components[1].ID, h.Components[2].ID = 34, 17 },
		"Huffman slot 3": func(h *jfif.Header) { h.AC[3], h.Components[0].AC = h.AC[0], 3 },
	} {
		t.Run(name, func(t *testing.T) {
			s := useSoftva(t, "i965")
			f := *hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
			change(&f.Header)
			raw, err := s.device().(*driver.Device).OpenDecoder()
			hwtest.Must(t, err)
			defer raw.Close()
			err = raw.Decode(f.Blank(), &f.Header, f.Scan, time.Now().Add(time.Minute))
			if events := s.events(); !errors.Is(err, hwaccel.ErrDevice) || !strings.Contains(events, "refused") {
				t.Errorf("as it stands: %v; the driver saw %q", err, events)
			}
			hwtest.Must(t, f.Decode(t, hwtest.NewDecoder(t, s.device(), patient), exact))
		})
	}
}

func TestTablesComeFromEachFrame(t *testing.T) {
	plain := hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
	three := *plain
	three.Header.Quant[3], _ = jfif.QualityTables(60)
	three.Header.Components[2].Quant = 3
	d := hwtest.NewDecoder(t, useSoftva(t, "ihd").device(), patient)
	for _, f := range []*hwtest.Frame{
		hwtest.NewFrame(t, 97, 51, jfif.Sampling420, "-optimize", "-quality", "40"),
		hwtest.Parse(t, testkit.WithoutSegments(plain.File, 0xC4)),
		hwtest.Parse(t, append(three.Header.Append(nil), plain.Scan...)),
		hwtest.NewFrame(t, 97, 51, jfif.SamplingGray, "-sample", "2x2"),
	} {
		hwtest.Must(t, f.Decode(t, d, exact))
	}
}

// i965 aborts the process on some of these, so none may reach the driver.
func TestUnfitFramesStayAwayFromTheDriver(t *testing.T) {
	good := hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
	for _, test := range []struct {
		model string
		width int
		flags []string
		text  string
	}{
		{"i965", 97, []string{"-sample", "4x1"}, "sampling"},
		{"i965", 97, []string{"-sample", "2x2,1x2,1x2"}, "sampling"},
		{"i965", 97, []string{"-progressive"}, "progressive"},
		{"i965", 97, []string{"-arithmetic"}, "arithmetic"},
		{"i965", 97, []string{"-rgb"}, "RGB"},
		{"i965", 97, []string{"-quality", "3"}, "16-bit"},
		{"ihd", 15, nil, "size 15x51"},
		{"ihd", 8193, nil, "size 8193x51"},
		{"mesa", 97, []string{"-sample", "1x2"}, "4:4:0 sampling"},
		{"mesa", 97, []string{"-grayscale"}, "grey sampling"},
	} {
		t.Run(test.text, func(t *testing.T) {
			s := useSoftva(t, test.model)
			d := hwtest.NewDecoder(t, s.device(), patient)
			file := testkit.Cjpeg(t, testkit.Photo(t, test.width, 51, 0), test.flags...)
			var h jfif.Header
			offset, err := h.Parse(file)
			hwtest.Must(t, err)
			err = d.Decode(good.Blank(), &h, file[offset:])
			if !errors.Is(err, jfif.ErrUnsupported) || errors.Is(err, hwaccel.ErrDevice) || !strings.Contains(err.Error(), test.text) {
				t.Errorf("got %v", err)
			}
			s.expect("")
			hwtest.Must(t, good.Decode(t, d, exact))
		})
	}
}

// iHD waits with vaSyncSurface2; the others lack it, and are polled.
func TestDecoderOutlivesFaults(t *testing.T) {
	f := hwtest.NewFrame(t, 97, 51, jfif.Sampling420)
	for _, model := range models {
		for fault, want := range map[string]error{"hang": hwaccel.ErrTimeout, "error": hwaccel.ErrDevice} {
			t.Run(model+" "+fault, func(t *testing.T) {
				s := useSoftva(t, model)
				d, err := s.device().NewDecoder(hwaccel.Options{Timeout: 20 * time.Millisecond})
				hwtest.Must(t, err)
				s.fault(fault)
				if err := f.Decode(t, d, exact); !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
				s.fault("")
				hwtest.Eventually(t, func() error { return f.Decode(t, d, exact) })
				hwtest.Eventually(t, d.Close)
			})
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	f := hwtest.NewFrame(t, 97, 51, jfif.Sampling420, "-restart", "1B")
	for _, fault := range []string{"", "no-derive"} {
		s := useSoftva(t, "i965")
		s.fault(fault)
		d, e := hwtest.NewDecoder(t, s.device(), patient), hwtest.NewEncoder(t, s.device(), patient)
		dst, file := f.Blank(), []byte(nil)
		allocations := testing.AllocsPerRun(20, func() {
			var err error
			if file, err = e.Append(file[:0], f.Picture, &f.Header); err == nil {
				err = d.Decode(dst, &f.Header, f.Scan)
			}
			if err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("fault %q: %v allocations for a frame", fault, allocations)
		}
	}
}
