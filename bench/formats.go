package main

import (
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A formatJob is decoding to one format at one scale.
type formatJob struct {
	name, title string
	scale       int
	format      codec.PixelFormat
	nv12        bool                 // instead of format
	targets     map[asm.Tier]float64 // against libjpeg-turbo
}

var colorTargets = map[asm.Tier]float64{asm.AVX2: 2.5, asm.AVX512: 3.5}

var formatJobs = []formatJob{
	{name: "packed-rgba", title: "RGBA", targets: colorTargets},
	{name: "rgb", title: "RGB", format: codec.FormatRGB, targets: colorTargets},
	{name: "bgr", title: "BGR", format: codec.FormatBGR, targets: colorTargets},
	{name: "grey", title: "grey", format: codec.FormatGray},
	{name: "nv12", title: "NV12", nv12: true},
	{name: "half", title: "RGBA at a half", scale: 2},
	{name: "quarter", title: "RGBA at a quarter", scale: 4, targets: map[asm.Tier]float64{asm.AVX2: 2.5, asm.AVX512: 3.0}},
	{name: "eighth", title: "RGBA at an eighth", scale: 8},
}

func formatExperiments() (all []experiment) {
	for _, job := range formatJobs {
		all = append(all, experiment{name: job.name, title: job.title, each: job.each})
	}
	return all
}

func (job formatJob) each(frames []*frame, measure func(timing.Comparison) error) error {
	if turboKind.absent {
		return errNoTurboFormats
	}
	var decoders [2]*codec.Decoder
	for i, backend := range [2]codec.Backend{codec.BackendTurbo, codec.BackendSIMD} {
		d, err := codec.NewDecoder(codec.DecoderOptions{Backend: backend, Threads: 1, Scale: job.scale})
		if err != nil {
			return err
		}
		defer d.Close()
		decoders[i] = d
	}
	compare := job.packedComparison
	if job.nv12 {
		compare = nv12Comparison
	}
	for _, f := range frames {
		if err := measure(compare(f, decoders[0], decoders[1])); err != nil {
			return err
		}
	}
	return nil
}

const errNoTurboFormats = skip("The formats are measured against libjpeg-turbo, and this build has no cgo.")

func (job formatJob) packedComparison(f *frame, peer, own *codec.Decoder) timing.Comparison {
	want, got := &codec.Packed{Format: job.format}, &codec.Packed{Format: job.format}
	plane := func(p *codec.Packed) pixels.Plane {
		return pixels.Plane{Pix: p.Pix, Stride: p.Stride, Step: p.Format.BytesPerPixel(), Size: p.Rect.Size()}
	}
	return timing.Comparison{
		Name: f.name,
		Contenders: []timing.Contender{
			timing.Timed(libjpeg, func() error { return peer.DecodePacked(want, f.file) }),
			timing.Timed(ours, func() error { return own.DecodePacked(got, f.file) }),
		},
		Check: func() error {
			if got.Rect != want.Rect {
				return fmt.Errorf("%s gives %v, not %v", ours, got.Rect, want.Rect)
			}
			return comparePlane(plane(got), plane(want), 0)
		},
	}
}

// libjpeg-turbo has no NV12, so it is timed for its raw planes alone.
func nv12Comparison(f *frame, peer, own *codec.Decoder) timing.Comparison {
	var planes image.YCbCr
	var got, want codec.NV12
	return timing.Comparison{
		Name: f.name,
		Contenders: []timing.Contender{
			timing.Timed(libjpeg, func() error { return peer.DecodeYCbCr(&planes, f.file) }),
			timing.Timed(ours, func() error { return own.DecodeNV12(&got, f.file) }),
		},
		Check: func() error {
			if err := peer.DecodeNV12(&want, f.file); err != nil {
				return err
			}
			if !slices.Equal(got.Y, want.Y) || !slices.Equal(got.CbCr, want.CbCr) {
				return errors.New("pixels disagree")
			}
			return nil
		},
	}
}

func formatsSection(s *suite) error {
	if turboKind.absent {
		return errNoTurboFormats
	}
	t := report.Table{
		Title: "Decode to other formats and sizes", Header: []string{""},
		Note: "Geometric means over the frames, on one thread. The pixels equal libjpeg-turbo's. It has no NV12, and is timed there for its raw planes alone.",
	}
	for _, job := range formatJobs {
		t.Rows = append(t.Rows, []string{job.title})
	}
	for _, tier := range slices.Backward(asm.SupportedTiers()) {
		if tier > asm.ActiveTier() || tier == asm.Generic && tier != asm.ActiveTier() {
			continue
		}
		name, allocs := tierNames[tier], 0
		t.Header = append(t.Header, libjpeg, ours+", "+name, "speed")
		for i, job := range formatJobs {
			s.progress.Show("formats "+tier.String(), job.title)
			r, err := s.askChild(tier, job.name, s.budget/4) // there are many jobs, and only their means are shown
			if err != nil {
				return err
			}
			t.Rows[i] = append(t.Rows[i], report.Duration(r.Time(libjpeg)), report.Duration(r.Time(ours)), report.Times(r.Speedup(ours, libjpeg)))
			if want, ok := job.targets[tier]; ok {
				s.fasterOnAverage(job.title+", "+name, want, r, ours, libjpeg)
			}
			allocs = max(allocs, r.Allocs(ours))
		}
		s.atMost("Formats, "+name+", allocations per frame", 0, float64(allocs), func(n float64) string { return fmt.Sprint(n) })
	}
	s.add(t)
	return nil
}
