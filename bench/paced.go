package main

import (
	"image"
	"time"

	"github.com/tilecast/tilecast/bench/internal/timing"
)

var paced = experiment{
	name:  "paced",
	title: "Decode to planes, with a pause before each frame",
	note:  "The process sleeps between frames, as it does behind a camera, so a second thread must be woken for each.",
	each: func(frames []*frame, measure func(timing.Comparison) error) error {
		return eachDecode(frames, []decoderKind{turboKind, oursKind, threadsKind}, func(_ *frame, m timing.Comparison, _ *image.YCbCr) error {
			for i, c := range m.Contenders {
				m.Contenders[i].Run = func() (time.Duration, error) {
					time.Sleep(time.Millisecond)
					return c.Run()
				}
			}
			return measure(m)
		})
	},
}

func pacedSection(s *suite) error {
	_, err := s.measure(paced)
	return err
}
