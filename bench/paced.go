package main

import (
	"image"
	"time"
)

var paced = experiment{
	name:  "paced",
	title: "Decode to planes, with a pause before each frame",
	note:  "The process sleeps between frames, as it does behind a camera, so a second thread must be woken for each.",
	each: func(frames []*frame, measure func(comparison) error) error {
		return eachDecode(frames, []decoderKind{turboKind, oursKind, threadsKind}, func(_ *frame, m comparison, _ *image.YCbCr) error {
			for i, c := range m.contenders {
				m.contenders[i].run = func() (time.Duration, error) {
					time.Sleep(time.Millisecond)
					return c.run()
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
