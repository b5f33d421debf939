package call_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

// dial returns the sending end of a one-way call, and the record of so many seconds of it.
func dial(t *testing.T, near, far *simlink.Conn, ceiling, seconds int) (*call.Transport, *simcall.Recorder) {
	newTransport(t, far, call.TransportOptions{SSRC: theirSSRC})
	recorder := simcall.NewRecorder(near, time.Duration(seconds)*time.Second)
	return newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: ceiling, SSRC: ourSSRC}), recorder
}

type contest struct {
	tcp          simcall.TCP
	bitrate      int
	queue, delay time.Duration
	tcpFirst     bool
}

// hold returns the shares of the link over the last 30 s of a transfer of 45, and
// the longest queue from 10 to 20 s after it.
func (c contest) hold(t *testing.T, seed uint64) (ours, theirs float64, queue time.Duration) {
	near, far := simlink.New(simlink.Path{Bitrate: c.bitrate, Queue: c.queue, Delay: c.delay}, seed)
	var upload *simcall.Upload
	if c.tcpFirst {
		upload = simcall.StartUpload(near, c.tcp, seed)
		time.Sleep(5 * time.Second)
	}
	sender, recorder := dial(t, near, far, c.bitrate, 70)
	if film(t, 5*time.Second, filler(sender)); !c.tcpFirst {
		upload = simcall.StartUpload(near, c.tcp, seed)
	}
	film(t, 15*time.Second, filler(sender))
	upload.TakeDelivered()
	film(t, 30*time.Second, filler(sender))
	theirs = float64(upload.TakeDelivered()) / 30 / float64(c.bitrate)
	upload.Stop()
	film(t, 20*time.Second, filler(sender))
	timeline := recorder.Timeline()
	return float64(timeline[20:50].Sum().Carried) / float64(c.bitrate), theirs, timeline[60:].Sum().Queue
}

func TestSharesWithTCP(t *testing.T) {
	for i, c := range []contest{
		{simcall.Reno, 2e6, 120 * ms, 20 * ms, false},
		{simcall.Reno, 1.5e6, 100 * ms, 5 * ms, false},
		{simcall.Reno, 5e6, 250 * ms, 20 * ms, false},
		{simcall.Reno, 5e6, 50 * ms, 20 * ms, false},
		{simcall.Cubic, 5e6, 250 * ms, 20 * ms, true},
		{simcall.Cubic, 10e6, 50 * ms, 20 * ms, false},
		{simcall.Cubic, 3e6, 100 * ms, 60 * ms, true},
	} {
		onFakeClock(t, fmt.Sprint(c), func(t *testing.T) {
			if i > 0 {
				longOnly(t)
			}
			ours, theirs, queue := c.hold(t, 1)
			within(t, "the call's share", ours, 0.25, 0.75)
			within(t, "TCP's share", theirs, 0.25, 0.75)
			within(t, "the longest queue afterwards", queue, 0, 90*ms)
		})
	}
}

// twoCalls returns the last 30 s of two calls on one link, of which the second
// begins 10 s late.
func twoCalls(t *testing.T, path simlink.Path, seed uint64) (first, second simcall.Second) {
	near, far := simlink.New(path, seed)
	a, recordA := dial(t, near, far, 8e6, 70)
	film(t, 10*time.Second, filler(a))
	near, far = near.Beside(seed + 1)
	b, recordB := dial(t, near, far, 8e6, 60)
	film(t, 60*time.Second, func(n int) error { return errors.Join(simcall.SendFiller(a, n), simcall.SendFiller(b, n)) })
	return recordA.Timeline()[40:].Sum(), recordB.Timeline()[30:].Sum()
}

func TestTwoCallsShareALinkWithLittleDelay(t *testing.T) {
	longOnly(t)
	for _, bitrate := range []int{2e6, 6e6} {
		onFakeClock(t, fmt.Sprint(bitrate), func(t *testing.T) {
			first, second := twoCalls(t, simcall.Link(bitrate, 0), 1)
			within(t, "the first's share", float64(first.Carried)/float64(bitrate), 0.35, 0.6)
			within(t, "the second's share", float64(second.Carried)/float64(bitrate), 0.35, 0.6)
			within(t, "the longest queue", first.Queue, 0, 100*ms)
		})
	}
}

// Changed tiles come in bursts, which refill a queue that has just been emptied.
func TestOwnBurstsAreNoOtherFlow(t *testing.T) {
	for _, fallAt := range []time.Duration{time.Second, 1500 * ms, 2 * time.Second, 4 * time.Second} {
		onFakeClock(t, fmt.Sprint(fallAt), func(t *testing.T) {
			near, far := simlink.New(simcall.Link(10e6, 0), 1)
			sender, _ := dial(t, near, far, 12e6, 1)
			time.AfterFunc(fallAt, func() { near.SetPath(simcall.Link(2e6, 0)) })
			film(t, 12*time.Second, func(n int) error {
				if sender.Stats().Sent.Competing {
					t.Fatalf("it competes at frame %d", n)
				}
				bitrate, ok := sender.Admit()
				if !ok {
					return nil
				}
				shares := [...]int{4, 1, 1, 4, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 1}
				return sender.WriteFrame(simcall.Filler(n, bitrate*shares[n%len(shares)]), time.Now())
			})
		})
	}
}
