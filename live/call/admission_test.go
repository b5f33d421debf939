package call_test

import (
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

// A lobby is a socket that many can reach, without delay.
type lobby struct {
	*simlink.Conn
	guests []*guest // all are added before it is written to
}

// A guest is a socket whose address can change, and whose writes can vanish.
type guest struct {
	*simlink.Conn
	lobby   *lobby
	address atomic.Pointer[net.UDPAddr]
	muted   atomic.Bool
	video   atomic.Int64 // packets that it has been sent
}

func newLobby(addresses ...string) *lobby {
	l := new(lobby)
	l.Conn, _ = simlink.New(simlink.Path{}, 1)
	for _, address := range addresses {
		g := &guest{lobby: l}
		g.Conn, _ = simlink.New(simlink.Path{}, 1)
		g.move(address)
		l.guests = append(l.guests, g)
	}
	return l
}

func (l *lobby) WriteTo(data []byte, to net.Addr) (int, error) {
	for _, g := range l.guests {
		if g.address.Load().String() != to.String() {
			continue
		}
		if g.Inject(data, l.LocalAddr()); (datagram{bytes: data}).isVideo() {
			g.video.Add(1)
		}
	}
	return len(data), nil
}

func (g *guest) move(address string) {
	udp, _ := net.ResolveUDPAddr("udp", address) // a literal
	g.address.Store(udp)
}

func (g *guest) WriteTo(data []byte, _ net.Addr) (int, error) {
	if !g.muted.Load() {
		g.lobby.Inject(data, g.address.Load())
	}
	return len(data), nil
}

func (g *guest) dial(t *testing.T) *call.Transport {
	return newTransport(t, g, call.TransportOptions{Peer: g.lobby.LocalAddr(), Bitrate: 300e3})
}

// gotVideo reports whether any has come since the last call.
func (g *guest) gotVideo() bool { return g.video.Swap(0) > 0 }

func TestStrangerCannotTakeThePeersPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLobby("192.0.2.10:1000", "192.0.2.10:2000")
		camera, peer, stranger := newTransport(t, l, call.TransportOptions{Bitrate: 300e3}), l.guests[0], l.guests[1]
		peer.dial(t)
		film(t, 2*time.Second, filler(camera))
		peer.muted.Store(true)
		stranger.dial(t)
		film(t, 20*time.Second, filler(camera))
		peer.muted.Store(false)
		peer.gotVideo()
		film(t, time.Second, filler(camera))
		if stranger.gotVideo() || !peer.gotVideo() {
			t.Errorf("the video goes to %v", camera.Stats().Peer)
		}
	})
}

func TestPeerComesBackFromANewAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLobby("192.0.2.10:1000")
		camera, peer := newTransport(t, l, call.TransportOptions{Bitrate: 300e3}), l.guests[0]
		peer.dial(t)
		film(t, 2*time.Second, filler(camera))
		peer.move("198.51.100.7:3000")
		peer.gotVideo()
		film(t, 2*time.Second, filler(camera))
		if !peer.gotVideo() {
			t.Errorf("the video goes to %v", camera.Stats().Peer)
		}
	})
}

// The peer's own words, from an address that never answers, may be aimed at a victim.
func TestReplayedReportsGetNoVideo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		reports, sent := newTap(far), newTap(near)
		camera, viewer := newTransport(t, near, call.TransportOptions{Bitrate: 300e3}), &mutedConn{PacketConn: far}
		newTransport(t, viewer, call.TransportOptions{Peer: near.LocalAddr()})
		film(t, 2*time.Second, filler(camera))
		viewer.muted.Store(true)
		recorded := reports.take()
		film(t, 3*time.Second, func(n int) error {
			near.Inject(recorded[n%len(recorded)].bytes, stranger)
			return simcall.SendFiller(camera, n)
		})
		if slices.ContainsFunc(sent.take(), func(d datagram) bool { return d.to == stranger.String() && d.isVideo() }) {
			t.Error("video was sent")
		}
		viewer.muted.Store(false)
		film(t, 3*time.Second, filler(camera))
		if last := sent.take(); !slices.ContainsFunc(last, func(d datagram) bool { return d.to != stranger.String() && d.isVideo() }) {
			t.Error("the peer did not get its video back")
		}
	})
}

func TestProgramChoosesItsCaller(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	synctest.Test(t, func(t *testing.T) {
		l := newLobby("192.0.2.10:1000", "192.0.2.11:1000")
		refused, welcome := l.guests[0], l.guests[1]
		camera := start(t, l, call.Options{Accept: func(a net.Addr) bool { return a.String() == "192.0.2.11:1000" }})
		for _, g := range l.guests {
			g.dial(t)
			film(t, 2*time.Second, func(int) error { return camera.SendImage(img) })
		}
		if refused.gotVideo() || !welcome.gotVideo() || camera.Stats().Ignored == 0 {
			t.Errorf("got %+v", camera.Stats())
		}
	})
}

func TestKeepHostOutlastsARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLobby("192.0.2.10:1000", "192.0.2.11:1000", "192.0.2.10:2000", "192.0.2.10:3000")
		receiver := newTransport(t, l, call.TransportOptions{KeepHost: true})
		send := func(g *guest, length time.Duration, want string) *call.Transport {
			t.Helper()
			sender := g.dial(t)
			film(t, length, filler(sender))
			if got := receiver.Stats().Peer; got == nil && want != "" || got != nil && got.String() != want {
				t.Errorf("the peer is %v, want %q", got, want)
			}
			return sender
		}
		send(l.guests[0], time.Second, "192.0.2.10:1000")
		l.guests[0].muted.Store(true)
		send(l.guests[1], 5*time.Second, "192.0.2.10:1000")
		send(l.guests[2], time.Second, "192.0.2.10:2000").Close()
		send(l.guests[1], 3*time.Second, "")
		send(l.guests[3], time.Second, "192.0.2.10:3000")
	})
}

func TestVanishedPeerEndsTheCall(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	for name, cut := range map[string][2]float64{"both ways": {1, 1}, "its answers": {0, 1}, "our video": {1, 0}} {
		onFakeClock(t, name, func(t *testing.T) {
			near, far := simlink.New(simlink.Path{}, 1)
			caller := start(t, near, call.Options{Peer: far.LocalAddr()})
			newTransport(t, far, call.TransportOptions{Peer: near.LocalAddr()})
			film(t, time.Second, func(int) error { return caller.SendImage(img) })
			near.SetPath(simlink.Path{Loss: cut[0]})
			far.SetPath(simlink.Path{Loss: cut[1]})
			began := time.Now()
			watch(caller)()
			within(t, "the time until the end", time.Since(began), 29*time.Second, 32*time.Second)
			if err := caller.SendImage(img); !errors.Is(err, call.ErrPeerLost) || caller.Err() != err {
				t.Errorf("got %v and %v", err, caller.Err())
			}
		})
	}
	onFakeClock(t, "not one that never answered", func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{}, 1)
		dialled, waiting := start(t, near, call.Options{Peer: stranger}), newLobby()
		c := start(t, waiting, call.Options{})
		waiting.Inject(rtpDatagram(t, theirSSRC, 1, 0, 100), stranger)
		time.Sleep(time.Minute)
		if err := errors.Join(dialled.Err(), c.Err()); err != nil {
			t.Error(err)
		}
	})
}

// The caller reports on a source only once it has had two packets in a row from it.
func TestCallerWithOnlyRFC3550GetsVideo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sent := newTap(near)
		camera := newTransport(t, near, call.TransportOptions{Bitrate: 300e3})
		var heard []rtp.Packet
		var credit, video int
		confirmed := false
		for range 3 {
			film(t, time.Second, filler(camera))
			for _, d := range sent.take() {
				if d.isVideo() {
					video++
				} else if credit -= len(d.bytes); credit < 0 && !confirmed {
					t.Fatal("it got more bytes than it sent")
				}
				var packet rtp.Packet
				if !d.isRTCP() && packet.Unmarshal(d.bytes) == nil {
					heard = append(heard, packet)
				}
			}
			report := &rtcp.ReceiverReport{SSRC: theirSSRC}
			if n := len(heard); n >= 2 {
				confirmed = true
				report.Reports = []rtcp.ReceptionReport{{SSRC: heard[n-1].SSRC, LastSequenceNumber: uint32(heard[n-1].SequenceNumber)}}
			}
			hello := marshal(t, report, rtcp.NewCNAMESourceDescription(theirSSRC, "a@b.example"))
			credit += len(hello)
			near.Inject(hello, far.LocalAddr())
		}
		within(t, "packets of video", video, 25, 70)
		for i, packet := range heard[1:] {
			if packet.SequenceNumber != heard[i].SequenceNumber+1 || packet.Timestamp-heard[i].Timestamp > 2*90000 {
				t.Fatalf("%v follows %v", packet.Header, heard[i].Header)
			}
		}
	})
}

// strayMaker follows one packet with a copy whose number is raised.
type strayMaker struct {
	net.PacketConn
	jump atomic.Uint32
}

func (c *strayMaker) WriteTo(data []byte, to net.Addr) (int, error) {
	size, err := c.PacketConn.WriteTo(data, to)
	if (datagram{bytes: data}).isRTCP() || c.jump.Load() == 0 {
		return size, err
	}
	stray := slices.Clone(data)
	binary.BigEndian.PutUint16(stray[2:], binary.BigEndian.Uint16(stray[2:])+uint16(c.jump.Swap(0)))
	return c.PacketConn.WriteTo(stray, to)
}

func TestStrayPacketIsNoLoss(t *testing.T) {
	for _, jump := range []uint32{5, 30, 200, 2048, 20000} {
		synctest.Test(t, func(t *testing.T) {
			near, far := simlink.New(simcall.Link(10e6, 0), 1)
			conn := &strayMaker{PacketConn: near}
			sender := newTransport(t, conn, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 1e6})
			receiver := newTransport(t, far, call.TransportOptions{})
			film(t, time.Second, filler(sender))
			conn.jump.Store(jump)
			for range 10 {
				film(t, time.Second/5, filler(sender))
				within(t, "the rate", sender.Stats().Sent.Bitrate, 900e3, 1e6)
			}
			within(t, "packets lost", receiver.Stats().Received.Lost, 0, 0)
		})
	}
}
