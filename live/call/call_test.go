package call_test

import (
	"context"
	"errors"
	"image"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// watch returns a function that waits for the call's end, and gives the sizes
// of its complete pictures.
func watch(c *call.Call) func() []image.Point {
	var sizes []image.Point
	var watching sync.WaitGroup
	watching.Go(func() {
		for picture := range c.Pictures() {
			if picture.Complete() {
				sizes = append(sizes, picture.Image.Rect.Size())
			}
		}
	})
	return func() []image.Point {
		watching.Wait()
		return sizes
	}
}

func TestTwoWayCall(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 96, 64, 0))
	img := testkit.Photo(t, 64, 48, 1)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(10e6, 0), 1)
		caller, callee := start(t, near, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{WholeFrames: true})
		callerSaw, calleeSaw := watch(caller), watch(callee)
		film(t, 2*time.Second, func(int) error { return errors.Join(caller.SendImage(img), callee.SendJPEG(file)) })

		for _, c := range []*call.Call{caller, callee} {
			within(t, "the round trip", c.Stats().RoundTrip, 40*ms, 44*ms)
		}
		if got := callee.Report().Treatment; got != stream.Recoded {
			t.Errorf("a file that fits was %v", got)
		}
		if err := caller.Close(); err != nil {
			t.Fatal(err)
		}
		closedAt := time.Now()
		got := calleeSaw()
		within(t, "the time for BYE to end the call", time.Since(closedAt), 20*ms, 200*ms)
		if len(got) != 60 || got[0] != image.Pt(64, 48) {
			t.Errorf("the callee saw %v", got)
		}
		// The callee sends only once the caller has answered a report.
		if got := callerSaw(); len(got) < 25 || got[0] != image.Pt(96, 64) {
			t.Errorf("the caller saw %v", got)
		}
		if err := callee.SendImage(img); !errors.Is(err, call.ErrHungUp) {
			t.Errorf("sending after BYE: %v", err)
		}
		if err := caller.SendImage(img); !errors.Is(err, net.ErrClosed) {
			t.Errorf("sending after Close: %v", err)
		}
	})
}

func TestViewerCallsACamera(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 1)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(10e6, 0), 1)
		camera, viewer := start(t, near, call.Options{}), start(t, far, call.Options{Peer: near.LocalAddr()})
		saw := watch(viewer)
		film(t, 2*time.Second, func(int) error { return camera.SendImage(img) })
		camera.Close()
		within(t, "pictures", len(saw()), 20, 60)
	})
}

func TestResendingCompletesFrames(t *testing.T) {
	longOnly(t)
	frame := smallClip(t)
	synctest.Test(t, func(t *testing.T) {
		r := run(t, simcall.Trial{Bitrate: 3e6, Frame: frame, Phases: []simcall.Phase{{Seconds: 15, Path: simcall.Link(10e6, 0.05)}}})
		within(t, "complete frames of 450", r.Sum().Complete, 441, 450)
		within(t, "packets resent for each recovered", float64(r.Sender.Sent.Resent)/float64(r.Receiver.Received.Recovered), 1, 1.3)
	})
}

// A frame that loses its end just before others are skipped is shown only after
// a silence, so a rare second has a longer delay than the rest.
func TestHeavyLossKeepsThePictureLive(t *testing.T) {
	longOnly(t)
	frame, lateSeconds := smallClip(t), 0
	for seed := range uint64(5) {
		synctest.Test(t, func(t *testing.T) {
			r := run(t, simcall.Trial{Seed: seed, Bitrate: 2e6, Frame: frame, Phases: []simcall.Phase{{Seconds: 15, Path: simcall.Link(2e6, 0.15)}}})
			for _, second := range r.Timeline[1:] {
				if second.Delay > 400*ms {
					lateSeconds++
				}
			}
			sum := r.Timeline[1:].Sum()
			within(t, "the longest delay", sum.Delay, 40*ms, 600*ms)
			within(t, "the oldest part of the picture", sum.Age, 40*ms, time.Second)
			within(t, "the rate", sum.Carried, 1.3e6, 2e6)
		})
	}
	within(t, "seconds of 70 with a delay over 400 ms", lateSeconds, 0, 3)
}

// The round trip is too long for resending, and the camera writes no restart markers.
func TestLossCostsACamerasFilesOnlyTheirTiles(t *testing.T) {
	longOnly(t)
	file := testkit.Cjpeg(t, testkit.Photo(t, 320, 176, 0), "-quality", "95")
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 100 * ms, Loss: 0.15}, 1)
		sender, receiver := start(t, near, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{WholeFrames: true})
		var fresh float64
		var watching sync.WaitGroup
		watching.Go(func() {
			for picture := range receiver.Pictures() {
				fresh += picture.FreshShare()
			}
		})
		film(t, 2*time.Second, func(int) error { return sender.SendJPEG(file) })
		time.Sleep(time.Second)
		receiver.Close()
		watching.Wait()
		within(t, "the fresh share", fresh/float64(sender.Stats().Sent.Frames), 0.7, 1)
	})
}

func TestSlowLinkShrinksThePicture(t *testing.T) {
	frame := smallClip(t)
	synctest.Test(t, func(t *testing.T) {
		r := run(t, simcall.Trial{Bitrate: 1e6, Frame: frame, WholeFrames: true, Phases: []simcall.Phase{{Seconds: 6, Path: simcall.Link(150e3, 0)}}})
		sum := r.Timeline[3:].Sum()
		within(t, "the width", sum.Size.X, 16, 319)
		within(t, "the oldest part of the picture", sum.Age, 40*ms, time.Second)
	})
}

// lastFrameLoss drops the marker packet of the only frame, and every copy.
type lastFrameLoss struct{ net.PacketConn }

func (c lastFrameLoss) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if datagram[1] == 0x80|26 {
		return len(datagram), nil
	}
	return c.PacketConn.WriteTo(datagram, to)
}

func TestFrameWithoutAnEndShowsAfterSilence(t *testing.T) {
	img := testkit.Photo(t, 320, 176, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sender, receiver := start(t, lastFrameLoss{near}, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{})
		began := time.Now()
		if err := sender.SendImage(img); err != nil {
			t.Fatal(err)
		}
		for picture := range receiver.Pictures() {
			within(t, "the fresh share", picture.FreshShare(), 0.5, 0.999)
			break
		}
		within(t, "the wait", time.Since(began), call.DefaultWait, 400*ms)
	})
}

// The second stream's numbers lie just behind the first's.
func TestRestartedStreamWaitsForResending(t *testing.T) {
	img := testkit.Photo(t, 320, 176, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		receiver := start(t, near, call.Options{})
		saw := watch(receiver)
		for _, first := range []uint16{2000, 1000} {
			sender, err := stream.NewSender(stream.SenderOptions{Packets: rtpjpeg.PacketizerOptions{FirstSequence: first}})
			if err != nil {
				t.Fatal(err)
			}
			film(t, time.Second/3, func(n int) error {
				packets, err := sender.SendImage(img, uint32(3000*n))
				for i, packet := range packets {
					datagram, _ := packet.Marshal()
					inject := func() { near.Inject(datagram, far.LocalAddr()) }
					if n == 5 && i == 1 {
						time.AfterFunc(80*ms, inject)
					} else {
						inject()
					}
				}
				return err
			})
			sender.Close()
			time.Sleep(3 * time.Second)
		}
		receiver.Close()
		within(t, "complete pictures", len(saw()), 18, 18)
	})
}

func TestSlowViewerStaysLive(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sender, receiver := start(t, near, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{})
		film(t, 2*time.Second, func(int) error { return sender.SendImage(img) })
		for picture := range receiver.Pictures() {
			captured, ok := receiver.CaptureTime(picture)
			if !ok {
				t.Fatal("no sender report came")
			}
			within(t, "the first picture's age", time.Since(captured), 30*ms, 300*ms)
			break
		}
	})
}

func TestBadFrameCostsOnlyItself(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sender, receiver := start(t, near, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{})
		saw := watch(receiver)
		if err := sender.SendJPEG([]byte("no JPEG")); !errors.Is(err, stream.ErrMalformed) {
			t.Errorf("got %v", err)
		}
		time.Sleep(33 * ms)
		if err := errors.Join(sender.SendImage(img), sender.Close()); err != nil {
			t.Fatal(err)
		}
		within(t, "pictures", len(saw()), 1, 1)
	})
}

func TestContextEndsTheCall(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		ctx, cancel := context.WithCancel(t.Context())
		sender, err := call.Start(ctx, near, call.Options{Peer: far.LocalAddr()})
		if err != nil {
			t.Fatal(err)
		}
		senderSaw, receiverSaw := watch(sender), watch(start(t, far, call.Options{}))
		film(t, time.Second, func(int) error { return sender.SendImage(img) })
		cancel()
		within(t, "pictures", len(senderSaw())+len(receiverSaw()), 30, 30)
		if err := sender.SendImage(img); !errors.Is(err, context.Canceled) {
			t.Errorf("sending: %v", err)
		}
		if err := errors.Join(sender.Close(), sender.Close()); err != nil {
			t.Errorf("closing: %v", err)
		}
	})
}

var errNoRoute = errors.New("no route")

// flaky fails to write between two times.
type flaky struct {
	net.PacketConn
	from, until time.Time
}

func (c flaky) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if now := time.Now(); !now.Before(c.from) && now.Before(c.until) {
		return 0, errNoRoute
	}
	return c.PacketConn.WriteTo(datagram, to)
}

func TestSocketFailures(t *testing.T) {
	onFakeClock(t, "from the start", func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sender := newTransport(t, flaky{near, time.Now(), time.Now().Add(time.Hour)}, call.TransportOptions{Peer: far.LocalAddr()})
		<-sender.Done()
		if err := sender.Close(); !errors.Is(err, errNoRoute) || !errors.Is(sender.Err(), errNoRoute) {
			t.Errorf("got %v and %v", err, sender.Err())
		}
	})
	onFakeClock(t, "for a moment", func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		conn := flaky{near, time.Now().Add(200 * ms), time.Now().Add(500 * ms)}
		sender := newTransport(t, conn, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 500e3})
		film(t, time.Second, filler(sender))
		if err := sender.Close(); err != nil || !errors.Is(sender.Stats().WriteError, errNoRoute) {
			t.Errorf("got %v and %v", err, sender.Stats().WriteError)
		}
	})
	onFakeClock(t, "closed by the caller", func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{}, 1)
		c := start(t, near, call.Options{})
		near.Close()
		watch(c)()
		if err := c.Close(); !errors.Is(err, net.ErrClosed) {
			t.Errorf("got %v", err)
		}
	})
}

func TestWrongOptions(t *testing.T) {
	wrongPayloadType := call.Options{}
	wrongPayloadType.Sender.Packets.PayloadType = 80
	for name, options := range map[string]call.Options{
		"bitrate":      {Bitrate: -1},
		"wait":         {Wait: -1},
		"no port":      {Peer: &net.UDPAddr{}},
		"nil address":  {Peer: (*net.UDPAddr)(nil)},
		"multicast":    {Peer: &net.UDPAddr{IP: net.IPv4(239, 0, 0, 1), Port: 5004}},
		"payload type": wrongPayloadType,
		"quality":      {Sender: stream.SenderOptions{Quality: 101}},
	} {
		conn, _ := simlink.New(simlink.Path{}, 1)
		if _, err := call.Start(t.Context(), conn, options); !errors.Is(err, stream.ErrUnsupported) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// One try takes 200 ms, which the wait must allow for.
func TestLongPathIsRepaired(t *testing.T) {
	longOnly(t)
	frame := smallClip(t)
	synctest.Test(t, func(t *testing.T) {
		path := simlink.Path{Bitrate: 4e6, Queue: 250 * ms, Delay: 100 * ms, Loss: 0.03}
		sum := run(t, simcall.Trial{Bitrate: 2e6, Frame: frame, Phases: []simcall.Phase{{Seconds: 15, Path: path}}}).Timeline[3:].Sum()
		within(t, "the share of complete pictures", float64(sum.Complete)/float64(sum.Pictures), 0.97, 1)
		within(t, "the longest delay", sum.Delay, 300*ms, 480*ms)
	})
}

// A forwarding server takes over the publisher's clock once that is known.
func TestCaptureClockMayJump(t *testing.T) {
	frame := smallClip(t)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 20 * ms}, 1)
		sender := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 1e6})
		saw := watch(start(t, far, call.Options{}))
		for _, offset := range []time.Duration{0, -time.Hour, 9 * time.Hour, 9*time.Hour - 300*ms} {
			film(t, time.Second, func(n int) error { return sender.SendImageAt(frame(n), time.Now().Add(offset)) })
		}
		sender.Close()
		within(t, "complete pictures of 120", len(saw()), 105, 120)
	})
}

func TestCaptureTimeReachesThePeer(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 20 * ms}, 1)
		sender, receiver := start(t, near, call.Options{Peer: far.LocalAddr()}), start(t, far, call.Options{})
		var want, got []time.Time
		var watching sync.WaitGroup
		watching.Go(func() {
			for picture := range receiver.Pictures() {
				captured, _ := receiver.CaptureTime(picture)
				got = append(got, captured)
			}
		})
		film(t, time.Second, func(n int) error {
			want = append(want, time.Now().Add(-time.Duration(80+n%3*10)*ms))
			return sender.SendImageAt(img, want[n])
		})
		sender.Close()
		watching.Wait()
		for n := 1; n < len(want); n++ { // the first comes before any sender report
			within(t, "a capture time's error", got[n].Sub(want[n]), -ms/10, ms/10)
		}
	})
}
