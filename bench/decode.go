package main

import (
	"slices"
	"strings"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

var planes = experiment{
	name:  "decode",
	title: "Decode to planes",
	note:  "libjpeg-turbo writes raw planes. tilecast's samples equal its; image/jpeg's are within 2. RGB, CMYK and the samplings that image.YCbCr lacks are under RGBA only.",
	each: func(frames []*frame, measure measurer) error {
		return decodeAll(only(frames, hasPlanes), measure, toPlanes, turboKind, stdKind, oursKind, threadsKind)
	},
}

func hasPlanes(f *frame) bool {
	return f.header.Color == jfif.ColorGray || f.header.Color == jfif.ColorYCbCr && pixels.FitsYCbCr(&f.header)
}

// A decodeJob is toPlanes or toRGBA.
type decodeJob func(decoderSet, *frame) timing.Comparison

// decodeAll gives each kind one decoder and one destination for all the frames.
func decodeAll(frames []*frame, measure measurer, job decodeJob, kinds ...decoderKind) error {
	l, err := openDecoders(kinds...)
	if err != nil {
		return err
	}
	defer l.close()
	return inRotation(frames, measure, func(f *frame) timing.Comparison { return job(l, f) })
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
	s.plotSpeeds(planes.title, r, tier, r.Contenders...)
	return nil
}

// decoderTargets are speeds over libjpeg-turbo's, on large baseline frames.
var decoderTargets = map[asm.Tier]struct{ mean, worst, twoThreads, worstTwoThreads float64 }{
	asm.NEON:   {worst: 1},
	asm.AVX2:   {2.8, 2.2, 5, 3.8},
	asm.AVX512: {4, 2.2, 6.8, 0},
}

func (s *suite) planeTargets(r *timing.Result, tier asm.Tier) {
	r, what, want := r.Only(isHeadline), "Planes, "+tierNames[tier], decoderTargets[tier]
	s.faster(what, want.mean, onAverage, r, ours, libjpeg)
	s.faster(what+", worst case", want.worst, always, r, ours, libjpeg)
	s.faster(what+", two threads", want.twoThreads, onAverage, r, oursThreads, libjpeg)
	s.faster(what+", two threads, worst case", want.worstTwoThreads, always, r, oursThreads, libjpeg)
	if tier == asm.Generic {
		s.faster(what, 1.7, onAverage, r, ours, imageJPEG)
	}
}

// ownDecoder measures tilecast's own decoder even on a tier where the default
// backend would be libjpeg-turbo.
var ownDecoder = experiment{
	name:       "tiers",
	title:      "Decode to planes on slower tiers",
	note:       "The simd backend on the same CPU, with TILECAST_CPU set. libjpeg-turbo keeps its SIMD code.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		kinds := []decoderKind{turboKind, simdKind, threadsKind}
		if asm.ActiveTier() == asm.Generic {
			kinds = []decoderKind{turboKind, stdKind, simdKind}
		}
		frames = only(frames, func(f *frame) bool { return hasPlanes(f) && f.kind() != arithmetic })
		return decodeAll(frames, measure, toPlanes, kinds...)
	},
}

func tiersSection(s *suite) error {
	var results []*timing.Result
	for _, tier := range slices.Backward(asm.SupportedTiers()) {
		// With cgo, the decode section leaves plain Go to libjpeg-turbo.
		if tier >= asm.ActiveTier() && tier != asm.Generic {
			continue
		}
		r, err := s.askChild(tier, ownDecoder)
		if err != nil {
			return err
		} else if len(r.Trials) == 0 {
			return skip("No file has planes.")
		}
		s.planeTargets(r, tier)
		s.noAllocations("Planes, "+r.Tier, r, ours, oursThreads)
		if r.Has(libjpeg) && tier != asm.Generic {
			s.plotSpeeds(planes.title, r, tier, ours)
		}
		if len(results) > 0 { // the decode section has its speed
			r.Contenders = slices.DeleteFunc(r.Contenders, func(name string) bool { return name == imageJPEG })
		}
		results = append(results, r)
	}
	s.addTimings(ownDecoder, results...)
	return nil
}

var paced = experiment{
	name:       "paced",
	title:      "Decode to planes at a camera's pace",
	note:       "The process sleeps before each baseline frame, so a second thread must be woken for it.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		return decodeAll(only(frames, (*frame).isVideo), measure, func(l decoderSet, f *frame) timing.Comparison {
			m := toPlanes(l, f)
			for i, c := range m.Contenders {
				m.Contenders[i].Run = func() (time.Duration, error) {
					time.Sleep(time.Millisecond)
					return c.Run()
				}
			}
			return m
		}, turboKind, oursKind, threadsKind)
	},
}

func pacedSection(s *suite) error {
	_, err := s.measure(paced)
	return err
}

var rgba = experiment{
	name:  "rgba",
	title: "Decode to RGBA",
	note: "tilecast's pixels equal djpeg's. image/jpeg's picture goes through image/draw, " +
		"which does not interpolate chroma, and so is not compared.",
	each: func(frames []*frame, measure measurer) error {
		return decodeAll(frames, measure, toRGBA, turboKind, stdKind, oursKind, threadsKind)
	},
}

func rgbaSection(s *suite) error {
	r, err := s.measure(rgba)
	if err != nil {
		return err
	}
	if asm.ActiveTier() >= asm.AVX2 {
		huffmanCoded := r.Only(func(t timing.Trial) bool { return !strings.HasPrefix(t.Group, arithmetic.String()) })
		s.faster("RGBA, the worst of all files", 1, always, huffmanCoded, ours, libjpeg)
	}
	s.noAllocations("RGBA", r, ours, oursThreads)
	s.plotSpeeds(rgba.title, r, asm.ActiveTier(), r.Contenders...)
	return nil
}
