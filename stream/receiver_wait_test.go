package stream

import (
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

// A timedReceiver tells time in milliseconds.
type timedReceiver struct {
	*Receiver
	t *testing.T
}

func atMillisecond(ms int) time.Time {
	return time.Unix(1000, 0).Add(time.Duration(ms) * time.Millisecond)
}

func (r timedReceiver) push(ms int, packets ...*rtp.Packet) []*Picture {
	for _, packet := range packets {
		if err := r.PushAt(packet, atMillisecond(ms)); err != nil {
			r.t.Fatal(err)
		}
	}
	return popAll(r.Receiver)
}

// pictureAt wants exactly one picture to become ready at the given time, and none before.
func (r timedReceiver) pictureAt(ms int) *Picture {
	r.t.Helper()
	if deadline, ok := r.Deadline(); !ok || !deadline.Equal(atMillisecond(ms)) {
		r.t.Fatalf("the deadline is %v, %t; want %d ms", deadline.Sub(atMillisecond(0)), ok, ms)
	}
	r.Advance(atMillisecond(ms - 1))
	early := popAll(r.Receiver)
	r.Advance(atMillisecond(ms))
	due := popAll(r.Receiver)
	if len(early) != 0 || len(due) != 1 {
		r.t.Fatalf("%d pictures before %d ms, and %d then", len(early), ms, len(due))
	}
	return due[0]
}

func TestWaitsDoNotAddUp(t *testing.T) {
	r, s := timedReceiver{openReceiver(t, ReceiverOptions{Wait: 100 * time.Millisecond}), t}, tiledSender()
	const frames = 12 // more than MaxOpenFrames and MaxLate let wait by default
	for i := range frames {
		if pictures := r.push(5*i, wiretest.Without(s.Send(t, tiledFile(t, 0)).Packets, 2)...); len(pictures) > 0 {
			t.Fatalf("frame %d ended a wait", i)
		}
	}
	for i := range frames {
		if p := r.pictureAt(5*i + 100); !p.Frame.Arrival.Equal(atMillisecond(5 * i)) {
			t.Errorf("frame %d arrived at %v", i, p.Frame.Arrival)
		}
	}
}

func TestWaitOfAFrameWithoutItsEnd(t *testing.T) {
	r, s := timedReceiver{openReceiver(t, ReceiverOptions{Wait: 40 * time.Millisecond}), t}, tiledSender()
	first, second := s.Send(t, tiledFile(t, 0)).Packets, s.Send(t, tiledFile(t, 1)).Packets
	r.push(0, first[:3]...)
	r.push(200, second[:3]...)
	r.push(220, first[3]) // a straggler does not extend the wait
	r.pictureAt(240)
	r.pictureAt(220 + 500)
	if _, ok := r.Deadline(); ok {
		t.Error("there is a deadline though nothing is open")
	}
}

func TestStragglersCountOnlyWithinTheWait(t *testing.T) {
	for delay, whole := range map[int]bool{39: true, 40: false} {
		r := timedReceiver{openReceiver(t, ReceiverOptions{Wait: 40 * time.Millisecond}), t}
		packets := tiledSender().Send(t, tiledFile(t, 0)).Packets
		pictures := slices.Concat(r.push(0, wiretest.Without(packets, 2)...), r.push(delay, packets[2]))
		if len(pictures) != 1 || pictures[0].Complete() != whole {
			t.Errorf("a packet %d ms late: %d pictures, want one that is complete: %t", delay, len(pictures), whole)
		}
	}
}
