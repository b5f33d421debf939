package main

import (
	"errors"
	"image"
	"slices"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A formatJob is decoding to one format at one scale.
type formatJob struct {
	title   string
	scale   int
	format  codec.PixelFormat
	nv12    bool                 // instead of format
	targets map[asm.Tier]float64 // against libjpeg-turbo
}

var colorTargets = map[asm.Tier]float64{asm.AVX2: 2.5, asm.AVX512: 3.5}

var formatJobs = []formatJob{
	{title: "RGBA", targets: colorTargets},
	{title: "RGB", format: codec.FormatRGB, targets: colorTargets},
	{title: "BGR", format: codec.FormatBGR, targets: colorTargets},
	{title: "grey", format: codec.FormatGray},
	{title: "NV12", nv12: true},
	{title: "RGBA at a half", scale: 2},
	{title: "RGBA at a quarter", scale: 4, targets: map[asm.Tier]float64{asm.AVX2: 2.5, asm.AVX512: 3.0}},
	{title: "RGBA at an eighth", scale: 8},
}

var formats = experiment{
	name:       "formats",
	title:      "Decode to other formats and sizes",
	note:       "Baseline pictures, with the pixels of libjpeg-turbo. It has no NV12, and is timed there for its raw planes alone.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		pictures, err := largePictures(only(frames, (*frame).isVideo))
		for _, job := range formatJobs {
			if err == nil {
				err = job.measure(pictures, measure)
			}
		}
		return err
	},
}

func (job formatJob) measure(pictures []picture, measure measurer) error {
	var decoders [2]*codec.Decoder
	for i, backend := range [2]codec.Backend{codec.BackendTurbo, codec.BackendSIMD} {
		d, err := newDecoder(codec.DecoderOptions{Backend: backend, Threads: 1, Scale: job.scale})
		if err != nil {
			return err
		}
		defer d.Close()
		decoders[i] = d
	}
	compare := toPacked(job.format, decoders[0], decoders[1])
	if job.nv12 {
		compare = toNV12(decoders[0], decoders[1])
	}
	return measure(asGroup(job.title, mapped(pictures, compare))...)
}

func toPacked(format codec.PixelFormat, peer, own *codec.Decoder) func(picture) timing.Comparison {
	want, got := &codec.Packed{Format: format}, &codec.Packed{Format: format}
	return func(p picture) timing.Comparison {
		contender := func(name string, d *codec.Decoder, dst *codec.Packed) timing.Contender {
			return timing.Timed(name, func() error {
				dst.Rect = image.Rectangle{}
				return d.DecodePacked(dst, p.file)
			})
		}
		return p.comparison(contender(libjpeg, peer, want),
			contender(ours, own, got).Checked(func() error { return comparePlane(planeOfPacked(got), planeOfPacked(want), 0) }))
	}
}

func planeOfPacked(p *codec.Packed) pixels.Plane {
	return pixels.Plane{Pix: p.Pix, Stride: p.Stride, Step: p.Format.BytesPerPixel(), Size: p.Rect.Size()}
}

func toNV12(peer, own *codec.Decoder) func(picture) timing.Comparison {
	var planes image.YCbCr
	var timed codec.NV12
	return func(p picture) timing.Comparison {
		return p.comparison(
			timing.Timed(libjpeg, func() error {
				planes.Rect = image.Rectangle{}
				return peer.DecodeYCbCr(&planes, p.file)
			}),
			timing.Timed(ours, func() error {
				timed.Width, timed.Height = 0, 0
				return own.DecodeNV12(&timed, p.file)
			}).Checked(func() error {
				var got, want codec.NV12 // new, so that their padding is equal
				err := errors.Join(own.DecodeNV12(&got, p.file), peer.DecodeNV12(&want, p.file))
				if err == nil && (!slices.Equal(got.Y, want.Y) || !slices.Equal(got.CbCr, want.CbCr)) {
					return errors.New("pixels disagree")
				}
				return err
			}),
		)
	}
}

func formatsSection(s *suite) error {
	return s.measureTiers(formats, func(r *timing.Result, tier asm.Tier) {
		for _, job := range formatJobs {
			s.faster(job.title+", "+tierNames[tier], job.targets[tier], onAverage, r.Group(job.title), ours, libjpeg)
		}
	})
}
