package main

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	wholeOff  = "whole, ExactOnly"
	wholeOn   = "whole"
	damagedOn = "5% lost"
)

var recovering = experiment{
	name:  "recover",
	title: "The cost of estimating",
	note: "A stream.Receiver on one thread takes the packets of a 1080p frame without restart markers, and gives the picture. " +
		"The packets lost differ from frame to frame.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		for _, f := range frames {
			if !f.is1080p() || !f.isVideo() || f.header.RestartInterval > 0 {
				continue
			}
			if err := measureRecovering(f, measure); err != nil {
				return err
			}
		}
		return nil
	},
}

func measureRecovering(f *frame, measure measurer) error {
	p, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{MTU: mtu})
	if err != nil {
		return err
	}
	packets, err := p.Packetize(f.file, 0)
	if errors.Is(err, rtpjpeg.ErrUnsupported) {
		return nil
	} else if err != nil {
		return err
	}
	m, screens := f.comparison(), map[string]*screen{}
	for _, name := range []string{wholeOff, wholeOn, damagedOn} {
		s, err := newScreen(name != wholeOff)
		if err != nil {
			return err
		}
		defer s.receiver.Close()
		screens[name] = s
		// Each has its own numbers, so that no receiver sees the others' frames as lost.
		var own, came []*rtp.Packet
		for _, packet := range packets {
			own = append(own, packet.Clone())
		}
		s.show(own)
		random := rand.New(rand.NewPCG(1, 1))
		isLost := func(*rtp.Packet) bool { return name == damagedOn && random.Float64() < links[headlineLink].Loss }
		run := func() (time.Duration, error) {
			advance(own)
			came = slices.DeleteFunc(append(came[:0], own...), isLost)
			return timing.Clock(func() error {
				if !s.show(came) {
					return errIncomplete
				}
				return nil
			})
		}
		const warmUpFrames = 16 // for the memory to reach its size
		for range warmUpFrames {
			if _, err := run(); err != nil {
				return err
			}
		}
		m.Contenders = append(m.Contenders, timing.Contender{Name: name, Run: run})
	}
	m.Contenders[1].Check = func() error { return compareYCbCr(screens[wholeOn].picture.Image, screens[wholeOff].picture.Image, 0) }
	m.Contenders[2].Check = func() error {
		if p := screens[damagedOn].picture; p.FreshShare()+p.EstimatedShare() < 0.5 {
			return errors.New("under half of the damaged frame was painted")
		}
		return nil
	}
	return measure(m)
}

func (s *suite) measureRecoveryCost() error {
	r, err := s.measure(recovering)
	if errors.As(err, new(skip)) {
		return nil // there is no such frame
	} else if err != nil {
		return err
	}
	s.takesAtMost("Estimating, time of a damaged 1080p frame against a whole one", 2, onAverage, r, damagedOn, wholeOn)
	s.takesAtMost("Estimating, time of a whole 1080p frame against ExactOnly", 1.03, onAverage, r, wholeOn, wholeOff)
	s.noAllocations("Estimating", r, wholeOn, damagedOn)
	return nil
}
