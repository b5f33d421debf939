package main

import (
	"errors"
	"image"
	"slices"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func shapesSection(s *suite) error {
	r, err := s.measure(repeating)
	if err != nil {
		return err
	}
	if asm.ActiveTier() >= asm.AVX2 {
		s.fasterAlways("Flat and periodic pictures", 1, r, ours, libjpeg)
	}

	if r, err = s.measure(intervals); err != nil {
		return err
	}
	s.noAllocations("Short restart intervals", r, r.Contenders...)

	if r, err = s.measure(large); err != nil {
		return err
	}
	s.atMost("Time per pixel at 8K, against 1080p", 1.25, slices.Max(r.Speedups("1080p", "8K")), report.Times)
	return nil
}

var repeating = experiment{
	name:  "repeating",
	title: "Flat and periodic pictures",
	note: "1920x1080, quality 75, 4:2:0, no restart markers. In such scans, a lane that starts blind " +
		"may never fall into step with the Huffman codes.",
	each: func(_ []*frame, measure func(timing.Comparison) error) error {
		patterns := []struct {
			name string
			// sample gives plane i's value; planes 1 and 2 are chroma.
			sample func(i, x, y int) int
		}{
			{"grey", func(i, x, y int) int { return 128 }},
			{"blue", func(i, x, y int) int { return []int{41, 240, 110}[i] }},
			{"stripes", func(i, x, y int) int { return 64 + x/4%2*128 }},
			{"checkerboard", func(i, x, y int) int { return 64 + (x+y)%2*128 }},
			{"one noisy MCU, repeated", func(i, x, y int) int { return (x*x*31 + y*y*17 + x*y*13 + i*59) % 256 }},
		}
		var frames []*frame
		for _, pattern := range patterns {
			mcu := image.NewYCbCr(image.Rect(0, 0, 16, 16), image.YCbCrSubsampleRatio420)
			for i, p := range pixels.PlanesOf(mcu) {
				for y := range p.Size.Y {
					for x := range p.Size.X {
						p.Row(y)[x] = byte(pattern.sample(i, x, y))
					}
				}
			}
			f, err := encodeFrame(pattern.name, mosaic(mcu, mcu.Rect.Max, 1920, 1080))
			if err != nil {
				return err
			}
			frames = append(frames, f)
		}
		return eachDecode(frames, []decoderKind{turboKind, oursKind},
			func(_ *frame, m timing.Comparison, _ *image.YCbCr) error { return measure(m) })
	},
}

var intervals = experiment{
	name:  "intervals",
	title: "Restart intervals",
	note:  "tilecast decodes the same coefficients to planes, with a restart marker after every row, nowhere, where the sender would put one, or every so many MCUs.",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		pictures, err := distinctPictures(frames, anyFrame)
		if err != nil {
			return err
		}
		d, err := oursKind.open()
		if err != nil {
			return err
		}
		defer d.Close()
		packetizer, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{})
		if err != nil {
			return err
		}
		for _, p := range pictures {
			auto, err := packetizer.SuggestRestartInterval(p.file)
			if err != nil {
				return err
			}
			names := []string{"row", "none", "auto", "8", "4", "2", "1"}
			lengths := []int{p.header.Grid().Columns, 0, auto, 8, 4, 2, 1}
			m := timing.Comparison{Name: p.name}
			out := make([]image.YCbCr, len(names))
			for i, mcus := range lengths {
				f, err := withRestarts(p.frame, mcus)
				if err != nil {
					return err
				}
				m.Contenders = append(m.Contenders, timing.Timed(names[i], func() error { return d.DecodeYCbCr(&out[i], f.file) }))
			}
			m.Check = func() (err error) {
				for i, name := range names {
					err = errors.Join(err, compareYCbCr("interval "+name, &out[i], p.pixels, 0))
				}
				return err
			}
			if err := measure(m); err != nil {
				return err
			}
		}
		return nil
	},
}

var large = experiment{
	name:  "8k",
	title: "Time per megapixel at 1080p and 8K",
	note:  "tilecast decodes to planes. Both sizes repeat the same MCUs, at quality 75 in 4:2:0.",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		i := slices.IndexFunc(frames, (*frame).is1080p)
		if i < 0 {
			return nil
		}
		pictures, err := distinctPictures(frames[i:i+1], anyFrame)
		if err != nil {
			return err
		}
		l, err := openDecoders(turboKind, oursKind)
		if err != nil {
			return err
		}
		defer l.close()
		var sizes [2]*frame
		for i, name := range []string{"1080p", "8K"} {
			scale := 1 + 3*i
			img := mosaic(pictures[0].pixels, image.Pt(1920, 1072), 1920*scale, 1080*scale)
			if sizes[i], err = encodeFrame(name, img); err != nil {
				return err
			}
		}
		if err := measure(perMegapixel("no restart markers", l, sizes[:])); err != nil {
			return err
		}
		for i, f := range sizes {
			if sizes[i], err = withRestarts(f, f.header.Grid().Columns); err != nil {
				return err
			}
		}
		return measure(perMegapixel("one interval a row", l, sizes[:]))
	},
}

// perMegapixel has the last decoder of l take each frame as a contender. The
// others only check its pixels.
func perMegapixel(name string, l *decoderSet, frames []*frame) timing.Comparison {
	m := timing.Comparison{Name: name}
	var checks []timing.Comparison
	for _, f := range frames {
		all, _ := l.planesComparison(f)
		checks = append(checks, all)
		decode := all.Contenders[len(all.Contenders)-1].Run
		m.Contenders = append(m.Contenders, timing.Contender{Name: f.name, Run: func() (time.Duration, error) {
			d, err := decode()
			return d * 1e6 / time.Duration(f.header.Width*f.header.Height), err
		}})
	}
	m.Check = func() (err error) {
		for _, all := range checks {
			err = errors.Join(err, all.Verify())
		}
		return err
	}
	return m
}
