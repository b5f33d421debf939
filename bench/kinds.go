package main

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/rewrite"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

// A kindJob is decoding the pictures once they have been written as one kind of file.
type kindJob struct {
	title    string
	write    func([]picture) ([]*frame, error)
	job      decodeJob
	decoders []decoderKind
	// The targets are speeds over libjpeg-turbo's.
	avx2, avx512, twoThreads float64
}

var oneThread = []decoderKind{turboKind, oursKind}

var kindJobs = []kindJob{
	{"progressive, to planes", eachAs(rewrite.Progressive), toPlanes, []decoderKind{turboKind, oursKind, threadsKind}, 2.5, 3, 4},
	{"progressive, at an eighth", eachAs(rewrite.Progressive), toRGBA, []decoderKind{turboAt(8), oursAt(8)}, 4, 4, 0},
	{"64x64, own tables", squares(64), toRGBA, oneThread, 1.2, 1.2, 0},
	{"128x128, own tables", squares(128), toRGBA, oneThread, 1.6, 1.6, 0},
	{"256x256, own tables", squares(256), toRGBA, oneThread, 2, 2, 0},
	{"CMYK", eachAs(rewrite.CMYK), toRGBA, oneThread, 1.8, 2, 0},
	{"4:1:1", eachAs(rewrite.Sampled411), toRGBA, oneThread, 1.8, 2, 0},
	{"separate scans", eachAs(rewrite.SeparateScans), toRGBA, oneThread, 1.8, 2, 0},
}

var otherKinds = experiment{
	name:  "kinds",
	title: "Decode other kinds of file",
	note:  "libjpeg-turbo writes the pictures anew as each kind. They are decoded to RGBA unless the row says planes, and the pixels are equal.",
	each: func(frames []*frame, measure measurer) error {
		pictures, err := largePictures(frames)
		if err != nil {
			return err
		}
		for _, k := range kindJobs {
			files, err := k.write(pictures)
			if err != nil {
				return fmt.Errorf("%s: %w", k.title, err)
			}
			l, err := openDecoders(k.decoders...)
			if err != nil {
				return err
			}
			err = measure(asGroup(k.title, mapped(files, func(f *frame) timing.Comparison { return k.job(l, f) }))...)
			l.close()
			if err != nil {
				return err
			}
		}
		return nil
	},
}

func kindsSection(s *suite) error {
	return s.measureTiers(otherKinds, func(r *timing.Result, tier asm.Tier) {
		for _, k := range kindJobs {
			what := k.title + ", " + tierNames[tier]
			s.faster(what, map[asm.Tier]float64{asm.AVX2: k.avx2, asm.AVX512: k.avx512}[tier], onAverage, r.Group(k.title), ours, libjpeg)
			if tier >= asm.AVX2 {
				s.faster(what+", two threads", k.twoThreads, onAverage, r.Group(k.title), oursThreads, libjpeg)
			}
		}
	})
}

// asGroup gives comparisons a row of their own.
func asGroup(title string, comparisons []timing.Comparison) []timing.Comparison {
	for i := range comparisons {
		comparisons[i].Group = title
	}
	return comparisons
}

func eachAs(write func(img *image.YCbCr, quality int) ([]byte, error)) func([]picture) ([]*frame, error) {
	return func(pictures []picture) (frames []*frame, err error) {
		for _, p := range pictures {
			file, err := write(p.pixels, p.quality())
			if err != nil {
				return nil, err
			}
			f, err := newFrame(p.name, file)
			if err != nil {
				return nil, err
			}
			frames = append(frames, f)
		}
		return frames, nil
	}
}

// squares cuts enough small files from the pictures that no branch predictor learns them.
func squares(side int) func([]picture) ([]*frame, error) {
	return func(pictures []picture) (frames []*frame, err error) {
		pictures = only(pictures, func(p picture) bool { return min(p.header.Width, p.header.Height) >= side })
		if len(pictures) == 0 {
			return nil, nil
		}
		for _, p := range pictures {
			files, err := rewrite.Squares(p.file, side, max(1, mostFiles/len(pictures)))
			if err != nil {
				return nil, err
			}
			for i, file := range files {
				f, err := newFrame(fmt.Sprintf("%s, part %d", p.name, i+1), file)
				if err != nil {
					return nil, err
				}
				frames = append(frames, f)
			}
		}
		return frames, nil
	}
}
