package lossy

import (
	"math"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

const total = 50000

// arrivals sends numbered packets in frames of ten, reusing their memory as a
// packetizer does, and returns the numbers in the order of arrival.
func arrivals(link *Link) (numbers []int) {
	note := func(packets []*rtp.Packet) {
		for _, p := range packets {
			numbers = append(numbers, int(p.Payload[0])<<8|int(p.Payload[1]))
		}
	}
	frame := make([]*rtp.Packet, 10)
	for i := range frame {
		frame[i] = new(rtp.Packet)
	}
	for n := 0; n < total; {
		for _, p := range frame {
			p.Payload = append(p.Payload[:0], byte(n>>8), byte(n))
			n++
		}
		note(link.Send(frame))
	}
	note(link.Flush())
	return numbers
}

func TestLossAndBursts(t *testing.T) {
	for _, c := range []struct{ loss, burst, wantRun float64 }{
		{0.05, 0, 1 / 0.95},
		{0.1, 4, 4},
		{0.9, 2, 9},
	} {
		link := New(Options{Seed: 1, Loss: c.loss, Burst: c.burst})
		numbers, runs := arrivals(link), 0
		for i := 1; i < len(numbers); i++ {
			if numbers[i] != numbers[i-1]+1 {
				runs++
			}
		}
		lost := total - len(numbers)
		share, run := float64(lost)/total, float64(lost)/float64(runs)
		if math.Abs(share/c.loss-1) > 0.1 || math.Abs(run/c.wantRun-1) > 0.1 || link.Stats().Lost != lost {
			t.Errorf("%+v: lost %.3f in runs of %.2f; %+v", c, share, run, link.Stats())
		}
	}
}

func TestReorderingAndDuplicatesLoseNothing(t *testing.T) {
	options := Options{Seed: 2, Reorder: 0.2, MaxDelay: 5, Duplicate: 0.1}
	link := New(options)
	numbers := arrivals(link)
	if !slices.Equal(numbers, arrivals(New(options))) {
		t.Error("the same seed gave another order")
	}
	highest, delay := 0, 0
	for _, n := range numbers {
		highest = max(highest, n)
		delay = max(delay, highest-n)
	}
	if delay != options.MaxDelay {
		t.Errorf("the longest delay is %d packets", delay)
	}
	if extra := len(numbers) - total; extra != link.Stats().Duplicated || extra < total/11 || extra > total/9 {
		t.Errorf("%d duplicates; %+v", extra, link.Stats())
	}
	slices.Sort(numbers)
	if distinct := len(slices.Compact(numbers)); distinct != total {
		t.Errorf("%d of %d packets arrived", distinct, total)
	}
}

func TestSetLoss(t *testing.T) {
	link := New(Options{Loss: 1, Burst: 100})
	if n := len(arrivals(link)); n != 0 {
		t.Errorf("%d packets passed a dead link", n)
	}
	link.SetLoss(0)
	if numbers := arrivals(link); len(numbers) != total || !slices.IsSorted(numbers) {
		t.Errorf("%d packets passed a perfect link", len(numbers))
	}
}
