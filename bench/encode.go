package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/jpeg"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

const sameBytes = " tilecast's bytes equal libjpeg-turbo's."

var encoding = experiment{
	name:  "encode",
	title: "Encode from planes",
	note: "Each picture in its own sampling and quality (75 if its tables have none), without restart markers, on the simd backend." +
		sameBytes + " image/jpeg can only write 4:2:0; its luma is compared with the source's.",
	each: eachPicture(func(p picture, measure measurer) error {
		var std bytes.Buffer
		return measureEncode(p, p.pixels, measure, timing.Timed(imageJPEG, func() error {
			std.Reset()
			return jpeg.Encode(&std, p.pixels, &jpeg.Options{Quality: p.quality()})
		}).Checked(func() error { return checkLuma(std.Bytes(), p.pixels) }))
	}),
}

var encodingRGBA = experiment{
	name:  "encode-rgba",
	title: "Encode from RGBA",
	note:  "As from planes, with colour conversion and downsampling." + sameBytes,
	each: eachPicture(func(p picture, measure measurer) error {
		var img image.RGBA
		pixels.ToRGBA(&img, p.pixels)
		return measureEncode(p, &img, measure)
	}),
}

var recoding = experiment{
	name:  "recode",
	title: "Recode without loss",
	note:  "From optimized Huffman tables without restart markers, to the standard tables with a marker for each row." + sameBytes,
	each:  eachPicture(measureRecode),
}

// eachPicture returns an experiment's each, for comparisons against libjpeg-turbo.
func eachPicture(do func(p picture, measure measurer) error) func([]*frame, measurer) error {
	return func(frames []*frame, measure measurer) error {
		if !turbo.Available {
			return needsTurbo
		}
		pictures, err := distinctPictures(frames, anyFrame)
		if err != nil {
			return err
		}
		for _, p := range pictures {
			if err := do(p, measure); err != nil {
				return err
			}
		}
		return nil
	}
}

// quality returns the quality whose tables the picture's file has, or else 75.
func (p picture) quality() int {
	quality, _ := jfif.Quality(&p.header.Quant[0], &p.header.Quant[1])
	return cmp.Or(quality, codec.DefaultQuality)
}

func (p picture) sampling() jfif.Sampling { return pixels.SamplingOf(p.pixels.SubsampleRatio) }

// measureEncode has everybody encode img as p was encoded.
func measureEncode(p picture, img image.Image, measure measurer, peers ...timing.Contender) error {
	bare, err := turbo.NewEncoder()
	if err != nil {
		return err
	}
	defer bare.Close()
	bare.Options.Luma, bare.Options.Chroma = jfif.QualityTables(p.quality())
	bare.Options.Sampling = p.sampling()

	var want []byte
	m := p.comparison(timing.Timed(libjpeg, func() (err error) {
		want, err = bare.Append(want[:0], img)
		return err
	}))
	m.Contenders = append(m.Contenders, peers...)

	names := []string{ours, oursThreads}
	if oneCore {
		names = names[:1]
	}
	got := make([][]byte, len(names))
	for i, name := range names {
		e, err := codec.NewEncoder(codec.EncoderOptions{Backend: codec.BackendSIMD, Threads: i + 1, Quality: p.quality(), Sampling: p.sampling()})
		if err != nil {
			return err
		}
		defer e.Close()
		m.Contenders = append(m.Contenders, timing.Timed(name, func() (err error) {
			got[i], err = e.Append(got[i][:0], img)
			return err
		}).Checked(func() error { return checkBytes(got[i], want) }))
	}
	return measure(m)
}

func measureRecode(p picture, measure measurer) error {
	e, err := codec.NewEncoder(codec.EncoderOptions{Quality: p.quality(), OptimizeHuffman: true})
	if err != nil {
		return err
	}
	defer e.Close()
	file, err := e.Append(nil, p.pixels)
	if err != nil {
		return err
	}
	bare, err := turbo.NewRecoder()
	if err != nil {
		return err
	}
	defer bare.Close()
	r, err := codec.NewRecoder(codec.RecoderOptions{})
	if err != nil {
		return err
	}
	defer r.Close()

	var got, want []byte
	row := p.header.Grid().Columns
	return measure(p.comparison(
		timing.Timed(libjpeg, func() (err error) {
			want, err = bare.Append(want[:0], file, row)
			return err
		}),
		timing.Timed(ours, func() (err error) {
			got, err = r.Append(got[:0], file, row)
			return err
		}).Checked(func() error { return checkBytes(got, want) }),
	))
}

func checkBytes(got, want []byte) error {
	if !bytes.Equal(got, want) {
		return errors.New("the file differs from " + libjpeg + "'s")
	}
	return nil
}

// checkLuma tells a lossy copy of source from a wrong picture.
func checkLuma(file []byte, source *image.YCbCr) error {
	const worstMeanError = 10
	var img image.YCbCr
	if err := (stdDecoder{}).DecodeYCbCr(&img, file); err != nil {
		return err
	}
	if img.Rect != source.Rect {
		return fmt.Errorf("the picture is %v, not %v", img.Rect, source.Rect)
	}
	got, want := pixels.PlanesOf(&img)[0], pixels.PlanesOf(source)[0]
	var sum float64
	for y := range want.Size.Y {
		wanted := want.Row(y)
		for x, sample := range got.Row(y) {
			sum += float64(distance(sample, wanted[x]))
		}
	}
	if mean := sum / float64(want.Size.X*want.Size.Y); mean > worstMeanError {
		return fmt.Errorf("luma is off by %.1f on average", mean)
	}
	return nil
}

// encoderTargets are speeds over libjpeg-turbo's.
var encoderTargets = map[asm.Tier]struct{ planes, worstPlanes, twoThreads, rgba, recode float64 }{
	asm.NEON:   {1, 1, 1, 1, 1},
	asm.AVX2:   {2.2, 1.8, 3.8, 2.0, 2.3},
	asm.AVX512: {3.0, 1.8, 5.2, 2.6, 2.8},
}

func encodeSection(s *suite) error {
	err := s.measureTiers(encoding, func(r *timing.Result, tier asm.Tier) {
		if r.Tier == "" {
			s.plotSpeeds(encoding.title, r, tier, r.Contenders...)
		} else {
			s.plotSpeeds(encoding.title, r, tier, ours)
		}
		r, what, want := r.Only(isHeadline), encoding.title+", "+tierNames[tier], encoderTargets[tier]
		s.faster(what, want.planes, onAverage, r, ours, libjpeg)
		s.faster(what+", worst case", want.worstPlanes, always, r, ours, libjpeg)
		s.faster(what+", two threads", want.twoThreads, onAverage, r, oursThreads, libjpeg)
	})
	if err != nil {
		return err
	}
	return s.measureTiers(encodingRGBA, func(r *timing.Result, tier asm.Tier) {
		s.faster(encodingRGBA.title+", "+tierNames[tier], encoderTargets[tier].rgba, onAverage, r.Only(isHeadline), ours, libjpeg)
	})
}

func recodeSection(s *suite) error {
	return s.measureTiers(recoding, func(r *timing.Result, tier asm.Tier) {
		s.faster(recoding.title+", "+tierNames[tier], encoderTargets[tier].recode, onAverage, r.Only(isHeadline), ours, libjpeg)
	})
}
