package main

import (
	"errors"
	"image"
	"slices"
	"time"

	"github.com/tilecast/tilecast/asm"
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
		s.faster("Flat and periodic pictures, worst case", 1, always, r, ours, libjpeg)
	}

	if r, err = s.measure(intervals); err != nil {
		return err
	}
	s.noAllocations("Short restart intervals", r, r.Contenders...)

	if r, err = s.measure(large); errors.As(err, new(skip)) {
		return nil // there is no 1080p frame
	} else if err != nil {
		return err
	}
	s.takesAtMost("Time per pixel at 8K, against 1080p", 1.25, always, r, "8K", "1080p")
	return nil
}

var repeating = experiment{
	name:  "repeating",
	title: "Flat and periodic pictures",
	note: "1920x1080, quality 75, 4:2:0, no restart markers. In such scans, a lane that starts blind " +
		"may never fall into step with the Huffman codes.",
	each: func(_ []*frame, measure measurer) error {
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
		l, err := openDecoders(turboKind, oursKind)
		if err != nil {
			return err
		}
		defer l.close()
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
			if err := measure(timing.Comparison{Name: f.name, Contenders: toPlanes(l, f).Contenders}); err != nil {
				return err
			}
		}
		return nil
	},
}

var intervals = experiment{
	name:       "intervals",
	title:      "Restart intervals",
	note:       "tilecast decodes the same coefficients to planes, with a restart marker after every row, nowhere, where the sender would put one, or every so many MCUs.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		pictures, err := distinctPictures(frames, (*frame).isVideo)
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
			if err != nil { // a sender would not take the file as it is
				continue
			}
			names := []string{"row", "none", "auto", "8", "4", "2", "1"}
			lengths := []int{p.header.Grid().Columns, 0, auto, 8, 4, 2, 1}
			m := p.comparison()
			out := make([]image.YCbCr, len(names))
			for i, mcus := range lengths {
				f, err := withRestarts(p.frame, mcus)
				if err != nil {
					return err
				}
				m.Contenders = append(m.Contenders, timing.Timed(names[i], func() error { return d.DecodeYCbCr(&out[i], f.file) }).
					Checked(func() error { return compareYCbCr(&out[i], p.pixels, 0) }))
			}
			if err := measure(m); err != nil {
				return err
			}
		}
		return nil
	},
}

var large = experiment{
	name:       "8k",
	title:      "Speed per pixel at 1080p and 8K",
	note:       "tilecast decodes to planes. Both sizes repeat the same MCUs, at quality 75 in 4:2:0.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		i := slices.IndexFunc(frames, func(f *frame) bool { return f.is1080p() && f.isVideo() })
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
func perMegapixel(name string, l decoderSet, frames []*frame) timing.Comparison {
	return timing.Comparison{Name: name, Contenders: mapped(frames, func(f *frame) timing.Contender {
		all := toPlanes(l, f)
		return timing.Contender{
			Name: f.name,
			Run: func() (time.Duration, error) {
				d, err := all.Contenders[len(l)-1].Run()
				return d * 1e6 / time.Duration(f.pixelCount()), err
			},
			Check: func() error {
				if _, failures := all.Verify(); len(failures) > 0 {
					return errors.New(failures[0].Reason)
				}
				return nil
			},
		}
	})}
}
