package main

import (
	"errors"
	"fmt"
	"image"
	"strings"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/codec"
)

const jpegtran = "jpegtran"

// A transformJob has jpegtran's flags for its title.
type transformJob struct {
	flags     string
	options   codec.RecoderOptions
	transform codec.Transform
}

var transformJobs = []transformJob{
	{flags: "-rotate 90 -trim", transform: codec.Transform{Turn: codec.Rotate90, Trim: true}},
	{flags: "-flip horizontal -trim", transform: codec.Transform{Turn: codec.FlipHorizontal, Trim: true}},
	{flags: "-crop 512x384+128+96", transform: codec.Transform{Crop: image.Rect(128, 96, 640, 480)}},
	{flags: "-optimize", options: codec.RecoderOptions{OptimizeHuffman: true}},
	{flags: "-progressive", options: codec.RecoderOptions{Progressive: true}},
}

var transforming = experiment{
	name:  "transform",
	title: "Transform without loss",
	note: "AppendTransformed on the files over 0.5 MP, whose results decode to the same pixels as jpegtran's. " +
		"The time of jpegtran is its CPU time, less that for a file of 16x16; unlike tilecast it reads a pipe and takes new memory.",
	each: func(frames []*frame, measure measurer) error {
		if err := needs(jpegtran); err != nil {
			return err
		}
		pictures, err := distinctPictures(frames, func(f *frame) bool {
			return f.sizeClass() >= largeSize && f.header.Width >= 640 && f.header.Height >= 480
		})
		for _, job := range transformJobs {
			if err == nil {
				err = job.measure(pictures, measure)
			}
		}
		return err
	},
}

func (job transformJob) measure(pictures []picture, measure measurer) error {
	tiny, err := tinyFrame()
	if err != nil {
		return err
	}
	job.options.StripMetadata, job.options.MaxPixels = true, largestPicture
	r, err := codec.NewRecoder(job.options)
	if err != nil {
		return err
	}
	defer r.Close()
	run := func(f *frame) (finished, error) {
		if f == tiny {
			return execute(f.file, jpegtran)
		}
		return execute(f.file, jpegtran, strings.Fields("-copy none "+job.flags)...)
	}
	var got, want []byte
	return measure(asGroup(job.flags, mapped(pictures, func(p picture) timing.Comparison {
		return p.comparison(
			timing.Contender{Name: jpegtran, Outside: true, Run: func() (cpu time.Duration, err error) {
				want, cpu, err = withoutStartUp(p.frame, tiny, run)
				return cpu, err
			}},
			timing.Timed(ours, func() (err error) {
				got, err = r.AppendTransformed(got[:0], p.file, job.transform)
				return err
			}).Checked(func() error { return checkSameFile(got, want) }))
	}))...)
}

// checkSameFile allows other bytes for the same pixels, but hardly more of them.
func checkSameFile(got, want []byte) error {
	if limit := len(want) + len(want)/50; len(got) > limit {
		return fmt.Errorf("the file has %d bytes, and the peer's %d", len(got), len(want))
	}
	return checkSamePixels(got, want)
}

func checkSamePixels(got, want []byte) error {
	d, err := newReference()
	if err != nil {
		return err
	}
	defer d.Close()
	var a, b image.RGBA
	if err := errors.Join(d.DecodeRGBA(&a, got), d.DecodeRGBA(&b, want)); err != nil {
		return err
	}
	return compareRGBA(&a, &b)
}

func transformSection(s *suite) error {
	return s.measureTiers(transforming.withVersionOf(jpegtran, "-version"), func(r *timing.Result, tier asm.Tier) {
		for _, job := range transformJobs {
			if tier >= asm.AVX2 {
				s.faster(job.flags+", "+tierNames[tier], 2, onAverage, r.Group(job.flags), ours, jpegtran)
			}
		}
	})
}
