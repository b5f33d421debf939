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
	each: eachPicture(func(p picture, measure func(timing.Comparison) error) error {
		var std bytes.Buffer
		return measureEncode(p, p.pixels, measure, peerEncoder{
			timing.Timed(imageJPEG, func() error {
				std.Reset()
				return jpeg.Encode(&std, p.pixels, &jpeg.Options{Quality: p.quality()})
			}),
			func() error { return checkLuma(imageJPEG, std.Bytes(), p.pixels) },
		})
	}),
}

var encodingRGBA = experiment{
	name:  "encode-rgba",
	title: "Encode from RGBA",
	note:  "As from planes, with colour conversion and downsampling." + sameBytes,
	each: eachPicture(func(p picture, measure func(timing.Comparison) error) error {
		var img image.RGBA
		if err := (stdDecoder{}).DecodeRGBA(&img, p.file); err != nil {
			return err
		}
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
func eachPicture(do func(p picture, measure func(timing.Comparison) error) error) func([]*frame, func(timing.Comparison) error) error {
	return func(frames []*frame, measure func(timing.Comparison) error) error {
		if !turbo.Available {
			return needsCgo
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

// A peerEncoder is a contender that writes other bytes, and so has its own check.
type peerEncoder struct {
	timing.Contender
	check func() error
}

// measureEncode has everybody encode img as p was encoded.
func measureEncode(p picture, img image.Image, measure func(timing.Comparison) error, peers ...peerEncoder) error {
	bare, err := turbo.NewEncoder()
	if err != nil {
		return err
	}
	defer bare.Close()
	bare.Options.Luma, bare.Options.Chroma = jfif.QualityTables(p.quality())
	bare.Options.Sampling = p.sampling()

	var want []byte
	m := timing.Comparison{Name: p.name, Contenders: []timing.Contender{timing.Timed(libjpeg, func() (err error) {
		want, err = bare.Append(want[:0], img)
		return err
	})}}
	for _, peer := range peers {
		m.Contenders = append(m.Contenders, peer.Contender)
	}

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
		}))
	}

	m.Check = func() error {
		err := checkLuma(libjpeg, want, p.pixels)
		for i, name := range names {
			err = errors.Join(err, checkBytes(name, got[i], want))
		}
		for _, peer := range peers {
			err = errors.Join(err, peer.check())
		}
		return err
	}
	return measure(m)
}

func measureRecode(p picture, measure func(timing.Comparison) error) error {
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
	return measure(timing.Comparison{
		Name: p.name,
		Contenders: []timing.Contender{
			timing.Timed(libjpeg, func() (err error) {
				want, err = bare.Append(want[:0], file, row)
				return err
			}),
			timing.Timed(ours, func() (err error) {
				got, err = r.Append(got[:0], file, row)
				return err
			}),
		},
		Check: func() error { return checkBytes(ours, got, want) },
	})
}

func checkBytes(name string, got, want []byte) error {
	if !bytes.Equal(got, want) {
		return fmt.Errorf("%s and %s write different files", name, libjpeg)
	}
	return nil
}

// checkLuma tells a lossy copy of source from a wrong picture.
func checkLuma(name string, file []byte, source *image.YCbCr) error {
	const worstMeanError = 10
	var img image.YCbCr
	if err := (stdDecoder{}).DecodeYCbCr(&img, file); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if img.Rect != source.Rect {
		return fmt.Errorf("%s gives %v, not %v", name, img.Rect, source.Rect)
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
		return fmt.Errorf("%s: luma is off by %.1f on average", name, mean)
	}
	return nil
}

// encoderTargets are speeds over libjpeg-turbo's.
var encoderTargets = map[asm.Tier]struct{ planes, worstPlanes, twoThreads, rgba, recode float64 }{
	asm.NEON:   {1, 1, 1, 1, 1},
	asm.AVX2:   {2.2, 1.8, 3.8, 2.0, 2.3},
	asm.AVX512: {3.0, 1.8, 5.2, 2.6, 2.8},
}

// measureTiers runs an experiment on the active tier and, if that is AVX-512, on AVX2 too.
func (s *suite) measureTiers(e experiment, judge func(what string, r *timing.Result, tier asm.Tier)) error {
	check := func(r *timing.Result, tier asm.Tier) {
		what := e.title + ", " + tierNames[tier]
		s.add(r.Table(what, e.note))
		judge(what, r, tier)
		s.noAllocations(what, r, ours, oursThreads)
	}
	r, err := s.collect(e)
	if err != nil {
		return err
	}
	check(r, asm.ActiveTier())
	if asm.ActiveTier() != asm.AVX512 {
		return nil
	}
	s.progress.Show(e.name+" "+asm.AVX2.String(), "all frames")
	if r, err = s.askChild(asm.AVX2, e.name, s.budget); err != nil {
		return err
	}
	check(r, asm.AVX2)
	return nil
}

func encodeSection(s *suite) error {
	err := s.measureTiers(encoding, func(what string, r *timing.Result, tier asm.Tier) {
		if tier == asm.ActiveTier() {
			s.plotAll(encoding.title, r)
		} else {
			s.plotSpeed(encoding.title, ours+", "+tierNames[tier], r, ours)
		}
		if want, ok := encoderTargets[tier]; ok {
			s.fasterOnAverage(what, want.planes, r, ours, libjpeg)
			s.fasterAlways(what, want.worstPlanes, r, ours, libjpeg)
			s.fasterOnAverage(what+", two threads", want.twoThreads, r, oursThreads, libjpeg)
		}
	})
	if err != nil {
		return err
	}
	return s.measureTiers(encodingRGBA, func(what string, r *timing.Result, tier asm.Tier) {
		if want, ok := encoderTargets[tier]; ok {
			s.fasterOnAverage(what, want.rgba, r, ours, libjpeg)
		}
	})
}

func recodeSection(s *suite) error {
	return s.measureTiers(recoding, func(what string, r *timing.Result, tier asm.Tier) {
		if want, ok := encoderTargets[tier]; ok {
			s.fasterOnAverage(what, want.recode, r, ours, libjpeg)
		}
	})
}
