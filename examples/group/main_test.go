package main

import (
	"image"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/examples/internal/program"
	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func start(t *testing.T, conn net.PacketConn, peer net.Addr) *call.Call {
	c := must(call.Start(t.Context(), conn, call.Options{Peer: peer}))
	t.Cleanup(func() { c.Close() })
	return c
}

// hold returns what subscribers on links of these bitrates see after the first
// seconds, in which each call finds its rate. Delay is from the publisher's camera.
func hold(t *testing.T, frames []image.Image, bitrates ...int) (seen []simcall.Second) {
	const seconds, settling = 8, 3
	synctest.Test(t, func(t *testing.T) {
		var subscribers []*call.Call
		var recorders []*simcall.Recorder
		for _, bitrate := range bitrates {
			server, viewer := simlink.New(simcall.Link(bitrate, 0), 1)
			recorder := simcall.NewRecorder(server, seconds*time.Second)
			go recorder.View(start(t, viewer, nil))
			subscribers, recorders = append(subscribers, start(t, server, viewer.LocalAddr())), append(recorders, recorder)
		}
		near, server := simlink.New(simcall.Link(20e6, 0), 1)
		go forward(start(t, server, nil), subscribers)
		publisher := start(t, near, server.LocalAddr())
		for n := range seconds * simcall.FrameRate {
			if err := publisher.SendImage(frames[n%len(frames)]); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Second / simcall.FrameRate)
		}
		for _, recorder := range recorders {
			seen = append(seen, recorder.Timeline()[settling:].Sum())
		}
	})
	return seen
}

func TestSlowSubscriberStaysLiveAndCostsTheOthersNothing(t *testing.T) {
	var frames []image.Image
	for n := range 4 {
		frames = append(frames, testkit.Photo(t, 480, 272, n))
	}
	alone, together := hold(t, frames, 20e6)[0], hold(t, frames, 20e6, 1.5e6)
	fast, slow := together[0], together[1]
	t.Logf("alone: %+v\nfast: %+v\nslow: %+v", alone, fast, slow)
	if slow.Delay >= 300*time.Millisecond || slow.Complete < 50 || slow.Carried < 1e6 {
		t.Error("the slow subscriber is not live")
	}
	if alone.Carried < 6e6 || fast.Carried < alone.Carried*98/100 || fast.Complete < alone.Complete-1 || fast.Delay > alone.Delay+10*time.Millisecond {
		t.Error("the fast subscriber has paid for it")
	}
}

func TestOnSockets(t *testing.T) {
	listen := func() net.PacketConn { return must(net.ListenPacket("udp", "127.0.0.1:0")) }
	socket := listen()
	subscriber, server := start(t, socket, nil), program.Start(t, "-listen", "127.0.0.1:0", socket.LocalAddr().String())
	publisher := start(t, listen(), must(net.ResolveUDPAddr("udp", server.Await(`publisher at (\S+)`))))
	if err := publisher.SendImage(testkit.Photo(t, 64, 48, 0)); err != nil {
		t.Fatal(err)
	}
	var size image.Point
	for picture := range subscriber.Pictures() { // until the server hangs up in turn
		size = picture.Image.Rect.Size()
		publisher.Close()
	}
	if server.Ends("the peer hung up"); size != image.Pt(64, 48) {
		t.Errorf("the subscriber saw %v", size)
	}
}
