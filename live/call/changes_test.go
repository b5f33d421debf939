package call_test

import (
	"image"
	"image/draw"
	"net"
	"slices"
	"sync"
	"sync/atomic"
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

// countTypes returns how many packets have changed tiles, and how many whole frames.
func countTypes(datagrams []datagram) (changes, whole int) {
	const typeAt = 12 + 4
	for _, d := range datagrams {
		switch {
		case !d.isVideo():
		case d.bytes[typeAt] >= rtpjpeg.TypeChanges:
			changes++
		default:
			whole++
		}
	}
	return changes, whole
}

func TestChangedTilesGoOnlyToAPeerThatAsks(t *testing.T) {
	frame := smallClip(t)
	old := stream.SenderOptions{Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}}
	for name, c := range map[string]struct {
		sender call.Options
		peer   func(*testing.T, net.PacketConn)
		agreed bool
	}{
		"a call":             {call.Options{}, func(t *testing.T, c net.PacketConn) { start(t, c, call.Options{}) }, true},
		"one that declines":  {call.Options{}, func(t *testing.T, c net.PacketConn) { start(t, c, call.Options{WholeFrames: true}) }, false},
		"we decline":         {call.Options{WholeFrames: true}, func(t *testing.T, c net.PacketConn) { start(t, c, call.Options{}) }, false},
		"we send RFC 2035":   {call.Options{Sender: old}, func(t *testing.T, c net.PacketConn) { start(t, c, call.Options{}) }, false},
		"a bare Transport":   {call.Options{}, func(t *testing.T, c net.PacketConn) { newTransport(t, c, call.TransportOptions{}) }, false},
		"one without a word": {call.Options{Sender: stream.SenderOptions{Changes: true}}, func(*testing.T, net.PacketConn) {}, false},
	} {
		onFakeClock(t, name, func(t *testing.T) {
			near, far := simlink.New(simlink.Path{Delay: 20 * ms}, 1)
			sent := newTap(near)
			c.peer(t, far)
			c.sender.Peer, c.sender.Bitrate = far.LocalAddr(), 500e3
			sender := start(t, near, c.sender)
			film(t, time.Second, func(n int) error { return sender.SendImage(frame(n)) })
			if changes, whole := countTypes(sent.take()); whole == 0 || c.agreed && changes < 3*whole || !c.agreed && changes > 0 {
				t.Errorf("%d packets of changed tiles, and %d of whole frames", changes, whole)
			}
		})
	}
}

// A recording takes the size of its first frame.
func TestSlowCallOpensAtFullSize(t *testing.T) {
	img := planes(t, testkit.Photo(t, 640, 480, 0))
	for name, c := range map[string]struct {
		peer           call.Options
		frames         int
		then           time.Duration
		wantFullSize   bool
		earliest, last time.Duration
	}{
		"a camera":             {call.Options{}, 20, 0, true, 0, 400 * ms},
		"one frame":            {call.Options{}, 1, time.Second, true, 0, 600 * ms},
		"one frame, and Close": {call.Options{}, 1, 0, false, 400 * ms, 700 * ms},
		"a peer that declines": {call.Options{WholeFrames: true}, 20, 0, false, 400 * ms, 700 * ms},
	} {
		onFakeClock(t, name, func(t *testing.T) {
			near, far := simlink.New(simcall.Link(300e3, 0), 1)
			sender, receiver := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 200e3}), start(t, far, c.peer)
			began := time.Now()
			var filming sync.WaitGroup
			defer filming.Wait()
			filming.Go(func() {
				defer sender.Close()
				for range c.frames {
					if err := sender.SendImage(img); err != nil {
						t.Error(err)
					}
					time.Sleep(time.Second / simcall.FrameRate)
				}
				time.Sleep(c.then)
			})
			for picture := range receiver.Pictures() {
				if size := picture.Image.Rect; (size == img.Rect) != c.wantFullSize {
					t.Errorf("the first picture is %v", size)
				}
				within(t, "the time until then", time.Since(began), c.earliest, c.last)
				return
			}
			t.Error("no picture came")
		})
	}
}

// A seat is a socket that outlasts the programs on it, which crash without a BYE.
type seat struct {
	*simlink.Conn
	left atomic.Bool
}

func (s *seat) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if s.left.Load() {
		return len(datagram), nil
	}
	return s.Conn.WriteTo(datagram, to)
}

func (s *seat) Close() error { return s.SetReadDeadline(time.Now()) }

func (s *seat) crash(program interface{ Close() error }) *seat {
	s.left.Store(true)
	program.Close()
	s.SetReadDeadline(time.Time{})
	return &seat{Conn: s.Conn}
}

func TestTheTypeFollowsWhoeverReceives(t *testing.T) {
	frame := smallClip(t)
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 20 * ms}, 1)
		sent, place := newTap(near), &seat{Conn: far}
		sender := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 500e3})
		expect := func(when string, after time.Duration, wantChanges bool) {
			t.Helper()
			send := func(n int) error { return sender.SendImage(frame(n)) }
			film(t, after, send)
			sent.take()
			film(t, time.Second/2, send)
			if changes, whole := countTypes(sent.take()); (changes > 0) != wantChanges || (whole > 0) == wantChanges {
				t.Errorf("%s: %d packets of changed tiles, and %d of whole frames", when, changes, whole)
			}
		}
		first := start(t, place, call.Options{})
		expect("at first", 500*ms, true)
		sender.SetWholeFrames(true)
		expect("switched off", 200*ms, false)
		sender.SetWholeFrames(false)
		expect("switched on", 200*ms, true)

		place = place.crash(first)
		second := newTransport(t, place, call.TransportOptions{})
		expect("a receiver that does not ask", 500*ms, false)
		place = place.crash(second)
		third := start(t, place, call.Options{})
		expect("one that does", 500*ms, true)
		place.crash(third)
		expect("one that sends no RTCP", 6*time.Second, false)
	})
}

func TestRestartedReceiverGetsAStillPicture(t *testing.T) {
	img := planes(t, testkit.Photo(t, 320, 176, 0))
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(4e6, 0), 1)
		place := &seat{Conn: far}
		sender, first := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 3e6}), start(t, place, call.Options{})
		film(t, time.Second/simcall.FrameRate+1, func(int) error { return sender.SendImage(img) })
		if time.Sleep(5 * time.Second); !sender.Report().Settled {
			t.Errorf("after 5 s: %+v", sender.Report())
		}
		screen := view(start(t, place.crash(first), call.Options{}))
		time.Sleep(1500 * ms)
		within(t, "the PSNR", screen.psnr(img), 30, 99)
	})
}

// The path is too long for resending, so only the feedback can heal the picture.
func TestLostTilesComeAgain(t *testing.T) {
	img := planes(t, testkit.Photo(t, 320, 176, 0))
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 250 * ms, Loss: 0.15}, 1)
		sent := newTap(near)
		sender, screen := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 1e6}), view(start(t, far, call.Options{}))
		film(t, 12*time.Second, func(int) error { return sender.SendImage(img) })
		sent.take()
		film(t, 3*time.Second, func(int) error { return sender.SendImage(img) })
		within(t, "the PSNR", screen.psnr(img), 36, 99)
		within(t, "bytes in 3 s, which hold no refresh", totalBytes(sent.take()), 1000, 8000)
	})
}

// Screen capture gives frames only on a change, and the last may come when there is no room for it.
func TestLastFrameIsShownAndSharpened(t *testing.T) {
	frame, last := smallClip(t), planes(t, testkit.Photo(t, 320, 176, 9))
	for _, c := range []struct {
		whole bool
		floor float64
	}{{false, 40}, {true, 28}} {
		synctest.Test(t, func(t *testing.T) {
			near, far := simlink.New(simcall.Link(500e3, 0), 1)
			sender := start(t, near, call.Options{Peer: far.LocalAddr(), Bitrate: 400e3, WholeFrames: c.whole})
			screen := view(start(t, far, call.Options{}))
			for round := range 3 {
				film(t, time.Second+time.Duration(round)*40*ms, func(n int) error { return sender.SendImage(frame(n)) })
				given := *last
				given.Y = slices.Clone(last.Y)
				if err := sender.SendImage(&given); err != nil {
					t.Fatal(err)
				}
				clear(given.Y) // the call has its own copy
				time.Sleep(5 * time.Second)
				within(t, "the PSNR", screen.psnr(last), c.floor, 99)
			}
		})
	}
}

func TestChangedTilesGiveABetterPicture(t *testing.T) {
	longOnly(t)
	var clip video
	for n := range 20 {
		img := testkit.Photo(t, 320, 176, 0)
		draw.Draw(img, image.Rect(0, 0, 64, 64).Add(image.Pt(40+5*n, 60)), testkit.Photo(t, 64, 64, 3), image.Point{}, draw.Src)
		clip = append(clip, planes(t, img))
	}
	changes, whole := clip.score(t, call.Options{Bitrate: 500e3}, 0), clip.score(t, call.Options{Bitrate: 500e3, WholeFrames: true}, 0)
	within(t, "the gain in dB", changes-whole, 5, 99)
}

func TestPictureAtABitrate(t *testing.T) {
	longOnly(t)
	const webcam, busy = "format=yuvj420p,noise=alls=4:allf=t", "format=yuvj420p,noise=alls=12:allf=t"
	for _, c := range []struct {
		clip, filter  string
		size          image.Point
		bitrate       int
		loss, atLeast float64
	}{
		{"signer-book-480p.mkv", webcam, image.Pt(640, 480), 800e3, 0, 36.8},
		{"signer-book-480p.mkv", webcam, image.Pt(640, 480), 800e3, 0.05, 35.3},
		{"webcam-office-720p.264", webcam, image.Pt(1280, 720), 2e6, 0, 32.6},
		{"street-1080p.264", busy, image.Pt(960, 544), 4e6, 0, 26},
	} {
		t.Run(c.clip, func(t *testing.T) {
			clip := loadVideo(t, "clips/"+c.clip, c.size, c.filter)
			within(t, "the PSNR", clip.score(t, call.Options{Bitrate: c.bitrate}, c.loss), c.atLeast, 99)
		})
	}
}

func TestStillScreenSharpensAndThenCostsLittle(t *testing.T) {
	longOnly(t)
	img := loadVideo(t, "frames/screen-browser-q90-422.jpg", image.Pt(1920, 1080), "null")[0]
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(1.5e6, 0), 1)
		recorder := simcall.NewRecorder(near, 20*time.Second)
		sender, screen := start(t, near, call.Options{Peer: far.LocalAddr()}), view(start(t, far, call.Options{}))
		send := func(int) error { return sender.SendImage(img) }
		film(t, 5*time.Second, send)
		within(t, "the PSNR after 5 s", screen.psnr(img), 35, 99)
		film(t, 15*time.Second, send)
		within(t, "the PSNR after 20 s", screen.psnr(img), 40, 99)
		within(t, "the rate at the end", recorder.Timeline()[15:].Sum().Offered, 1, 150e3)
	})
}
