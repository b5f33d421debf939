package main

import (
	"image"
	"strings"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

var planes = experiment{
	name:  "decode",
	title: "Decode to planes",
	note:  "libjpeg-turbo uses its accurate DCT and writes raw planes. tilecast's samples equal its; image/jpeg's are within 2.",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		return eachDecode(frames, []decoderKind{turboKind, stdKind, oursKind, threadsKind},
			func(_ *frame, m timing.Comparison, _ *image.YCbCr) error { return measure(m) })
	},
}

// eachDecode makes a comparison of decoding each frame to planes. want is where the
// first contender puts its picture.
func eachDecode(frames []*frame, kinds []decoderKind, measure func(f *frame, m timing.Comparison, want *image.YCbCr) error) error {
	l, err := openDecoders(kinds...)
	if err != nil {
		return err
	}
	defer l.close()
	for _, f := range frames {
		m, want := l.planesComparison(f)
		if err := measure(f, m, want); err != nil {
			return err
		}
	}
	return nil
}

func decodeSection(s *suite) error {
	r, err := s.measure(planes)
	if err != nil {
		return err
	}
	tier := asm.ActiveTier()
	if tier != asm.Generic {
		s.planeTargets(r, tier)
	}
	s.noAllocations("Planes", r, ours, oursThreads)
	s.plotAll(planes.title, r)
	return nil
}

func (s *suite) planeTargets(r *timing.Result, tier asm.Tier) {
	what := "Planes, " + tierNames[tier]
	switch tier {
	case asm.AVX512:
		s.fasterOnAverage(what, 4, r, ours, libjpeg)
		s.fasterAlways(what, 2.2, r, ours, libjpeg)
		s.fasterOnAverage(what+", two threads", 6.8, r, oursThreads, libjpeg)
	case asm.AVX2:
		s.fasterOnAverage(what, 2.8, r, ours, libjpeg)
		s.fasterAlways(what, 2.2, r, ours, libjpeg)
		s.fasterOnAverage(what+", two threads", 5, r, oursThreads, libjpeg)
		s.fasterAlways(what+", two threads", 3.8, r, oursThreads, libjpeg)
	case asm.NEON:
		s.fasterAlways(what, 1, r, ours, libjpeg)
	case asm.Generic:
		s.fasterOnAverage(what, 1.7, r, ours, imageJPEG)
	}
}

func (s *suite) plotAll(title string, r *timing.Result) {
	for _, name := range r.Contenders {
		label := name
		if threads, ok := strings.CutPrefix(name, ours); ok && asm.ActiveTier() != asm.Generic {
			label = ours + ", " + tierNames[asm.ActiveTier()] + threads
		}
		s.plotSpeed(title, label, r, name)
	}
}

var rgba = experiment{
	name:  "rgba",
	title: "Decode to RGBA",
	note: "tilecast's pixels equal libjpeg-turbo's default output. image/jpeg's planes go through image/draw, " +
		"which does not interpolate chroma, and so are not compared.",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		l, err := openDecoders(turboKind, stdKind, oursKind, threadsKind)
		if err != nil {
			return err
		}
		defer l.close()
		for _, f := range frames {
			if err := measure(l.rgbaComparison(f)); err != nil {
				return err
			}
		}
		return nil
	},
}

func rgbaSection(s *suite) error {
	r, err := s.measure(rgba)
	if err != nil {
		return err
	}
	s.noAllocations("RGBA", r, ours, oursThreads)
	s.plotAll(rgba.title, r)
	return nil
}
