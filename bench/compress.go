package main

import (
	"image"
	"math"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A compressJob is a set of options that makes files smaller.
type compressJob struct {
	title, peerTitle string
	options          codec.EncoderOptions
	peer             turbo.EncoderOptions
	speed, bytes     float64 // the targets, if any
}

var compressJobs = []compressJob{
	{"OptimizeHuffman", "cjpeg -optimize", codec.EncoderOptions{OptimizeHuffman: true}, turbo.EncoderOptions{Optimize: true}, 2.5, 0},
	{"Progressive", "cjpeg -progressive", codec.EncoderOptions{Progressive: true}, turbo.EncoderOptions{Progressive: true}, 2.5, 0},
	{"Compact", "plain cjpeg", codec.EncoderOptions{Compact: true}, turbo.EncoderOptions{}, 1, 0},
	{"Compact and OptimizeHuffman", "plain cjpeg", codec.EncoderOptions{Compact: true, OptimizeHuffman: true}, turbo.EncoderOptions{}, 1, 0.81},
	{"Compact and Progressive", "cjpeg -progressive", codec.EncoderOptions{Compact: true, Progressive: true}, turbo.EncoderOptions{Progressive: true}, 0, 0.81},
}

func (job compressJob) row() string { return job.title + ", beside " + job.peerTitle }

func (job compressJob) newEncoder(quality int) (*codec.Encoder, error) {
	o := job.options
	o.Backend, o.Threads, o.Quality = codec.BackendSIMD, 1, quality
	return codec.NewEncoder(o)
}

var compressing = experiment{
	name:  "compress",
	title: "Encode smaller files",
	note:  "From RGBA, at quality 75 in 4:2:0. libjpeg-turbo is called as a library, with cjpeg's settings. Without Compact, the files have the same pixels.",
	each: func(frames []*frame, measure measurer) error {
		pictures, err := largePictures(frames)
		sources := map[*frame]*image.RGBA{}
		for _, p := range pictures {
			sources[p.frame] = new(image.RGBA)
			pixels.ToRGBA(sources[p.frame], p.pixels)
		}
		for _, job := range compressJobs {
			if err == nil {
				err = job.measure(pictures, sources, measure)
			}
		}
		return err
	},
}

func (job compressJob) measure(pictures []picture, sources map[*frame]*image.RGBA, measure measurer) error {
	peer, err := turbo.NewEncoder()
	if err != nil {
		return err
	}
	defer peer.Close()
	peer.Options = job.peer
	own, err := job.newEncoder(codec.DefaultQuality)
	if err != nil {
		return err
	}
	defer own.Close()
	var got, want []byte
	return measure(asGroup(job.row(), mapped(pictures, func(p picture) timing.Comparison {
		source := sources[p.frame]
		return p.comparison(
			timing.Timed(libjpeg, func() (err error) {
				want, err = peer.Append(want[:0], source)
				return err
			}),
			timing.Timed(ours, func() (err error) {
				got, err = own.Append(got[:0], source)
				return err
			}).Checked(func() error {
				if job.options.Compact {
					return checkLuma(got, p.pixels)
				}
				return checkSameFile(got, want)
			}))
	}))...)
}

func compressSection(s *suite) error {
	err := s.measureTiers(compressing, func(r *timing.Result, tier asm.Tier) {
		for _, job := range compressJobs {
			if tier >= asm.AVX2 {
				s.faster(job.title+", "+tierNames[tier], job.speed, onAverage, r.Group(job.row()), ours, libjpeg)
			}
		}
	})
	if err != nil {
		return err
	}
	return s.measureSizes()
}

var (
	cjpegQualities = []int{50, 75, 90}
	curveQualities = []int{10, 20, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 98}
)

func (s *suite) measureSizes() error {
	sources, err := reducedPictures(s.frames)
	if err != nil {
		return err
	}
	plain, err := curves(sources, cjpegQualities, func(quality int) (encoder, error) {
		e, err := turbo.NewEncoder()
		if err == nil {
			e.Options.Luma, e.Options.Chroma = jfif.QualityTables(quality)
		}
		return e, err
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title: "Bytes at equal PSNR",
		Note: "As a share of plain cjpeg's at quality 50, 75 and 90, in 4:2:0. The pictures are first reduced to half their width, " +
			"and at most 960 pixels, which hides their earlier coding. Sizes are interpolated between qualities.",
		Header: []string{"", "by luma PSNR", "by RGB PSNR"},
	}
	for _, job := range compressJobs {
		s.progress.Show("sizes", job.title)
		own, err := curves(sources, curveQualities, func(quality int) (encoder, error) { return job.newEncoder(quality) })
		if err != nil {
			return err
		}
		byLuma := shareOfBytes(own, plain, func(p ratePoint) float64 { return p.luma })
		byRGB := shareOfBytes(own, plain, func(p ratePoint) float64 { return p.rgb })
		if math.IsNaN(byLuma + byRGB) {
			return skip("The pictures are too flat for a PSNR.")
		}
		t.Rows = append(t.Rows, []string{job.title, report.Percent(byLuma), report.Percent(byRGB)})
		if job.bytes > 0 {
			s.atMost(job.title+", bytes at equal RGB PSNR, against cjpeg", job.bytes, byRGB, report.Percent)
		}
	}
	s.add(t)
	return nil
}

func reducedPictures(frames []*frame) (reduced []*image.RGBA, err error) {
	pictures, err := largePictures(frames)
	if err != nil {
		return nil, err
	}
	d, err := newDecoder(codec.DecoderOptions{})
	if err != nil {
		return nil, err
	}
	defer d.Close()
	for _, p := range pictures {
		var img codec.Packed
		if err := d.DecodeView(&img, p.file, codec.View{Size: image.Pt(min(960, (p.header.Width+1)/2), 0), AsStored: true}); err != nil {
			return nil, err
		}
		reduced = append(reduced, &image.RGBA{Pix: img.Pix, Stride: img.Stride, Rect: img.Rect})
	}
	return reduced, nil
}
