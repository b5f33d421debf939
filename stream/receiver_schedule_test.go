package stream

import (
	"slices"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestScheduleWaitsForTheSpeedTrials(t *testing.T) {
	d, err := rtpjpeg.NewDepacketizer(rtpjpeg.DepacketizerOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, packet := range tiledSender().Send(t, photoFile(t, 16, 16, 0)).Packets {
		if err := d.Push(packet); err != nil {
			t.Fatal(err)
		}
	}
	frame := d.Pop()
	frames := func(n int, b codec.Backend) []codec.Backend { return slices.Repeat([]codec.Backend{b}, n) }
	simdWins := append(frames(12, codec.BackendTurbo), frames(4, codec.BackendSIMD)...)
	for name, c := range map[string]struct {
		choices []codec.Backend
		want    codec.Backend
	}{
		"no trial":           {frames(1, codec.BackendSIMD), codec.BackendSIMD},
		"libjpeg-turbo wins": {frames(framesForDevices, codec.BackendTurbo), codec.BackendTurbo},
		"SIMD wins":          {slices.Concat(simdWins, frames(framesForDevices-len(simdWins), codec.BackendSIMD)), codec.BackendSIMD},
		"a device wins":      {slices.Concat(simdWins, frames(framesForDevices, codec.BackendV4L2)), ""},
	} {
		s := newSchedule(ReceiverOptions{})
		for _, backend := range c.choices {
			s.adopt(backend, frame)
		}
		if s.backend != c.want {
			t.Errorf("%s: batches go to %q, want %q", name, s.backend, c.want)
		}
	}
}
