package call_test

import (
	"net"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

func TestFollowsTheLinkDownAndUp(t *testing.T) {
	longOnly(t)
	synctest.Test(t, func(t *testing.T) {
		fast, slow := simcall.Link(10e6, 0), simcall.Link(2e6, 0)
		r := run(t, simcall.Trial{Bitrate: 12e6, Phases: []simcall.Phase{{Seconds: 4, Path: fast}, {Seconds: 10, Path: slow}, {Seconds: 16, Path: fast}}})
		down := r.Timeline[4:14].Settles(func(s simcall.Second) bool { return s.Queue < 100*ms && s.Carried >= 1.4e6 })
		up := r.Timeline[14:].Settles(func(s simcall.Second) bool { return s.Carried > 7e6 })
		within(t, "seconds to follow the fall", down, 1, 2)
		within(t, "seconds to follow the rise", up, 1, 12)
	})
}

// Each link has 2 Mbit/s, and is judged once the call has had time to settle.
func TestUsesAwkwardLinks(t *testing.T) {
	const capacity = 2e6
	good := simcall.Link(capacity, 0)
	with := func(change func(*simlink.Path)) simlink.Path {
		path := good
		change(&path)
		return path
	}
	for _, c := range []struct {
		name         string
		first, after simlink.Path
	}{
		{"random loss", good, simcall.Link(capacity, 0.15)},
		{"loss in bursts", good, with(func(p *simlink.Path) { p.Loss, p.Burst = 0.05, 5 })},
		{"a queue too short to show", good, with(func(p *simlink.Path) { p.Queue = 10 * ms })},
		{"a queue of seconds", with(func(p *simlink.Path) { p.Queue = 5 * time.Second }), with(func(p *simlink.Path) { p.Queue = 5 * time.Second })},
		{"jitter", good, with(func(p *simlink.Path) { p.Jitter = 40 * ms })},
		{"a longer route", good, with(func(p *simlink.Path) { p.Delay = 120 * ms })},
		{"a peer that comes late", simcall.Link(capacity, 1), good},
	} {
		onFakeClock(t, c.name, func(t *testing.T) {
			if c.name != "random loss" {
				longOnly(t)
			}
			r := run(t, simcall.Trial{Bitrate: 6e6, Phases: []simcall.Phase{{Seconds: 4, Path: c.first}, {Seconds: 26, Path: c.after}}})
			settled := r.Timeline[15:].Sum()
			within(t, "the share of the link used", float64(settled.Carried)/capacity, 0.6, 1.01)
			within(t, "the longest queue", settled.Queue, 0, 150*ms)
			within(t, "the share dropped by the queue", float64(settled.Overflowed)/float64(settled.Datagrams), 0, 0.04)
		})
	}
}

func TestBacksOffWhenReportsStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, dead := simcall.Link(0, 0), simcall.Link(0, 1)
		r := run(t, simcall.Trial{Bitrate: 2e6, Phases: []simcall.Phase{{Seconds: 1, Path: good}, {Seconds: 5, Path: dead}, {Seconds: 2, Path: good}}})
		within(t, "the rate at the end of the outage", r.Timeline[5].Offered, 90e3, 130e3)
		within(t, "the rate a second after it", r.Timeline[7].Offered, 1e6, 2.1e6)
	})
}

// GStreamer and most other peers send receiver reports, but no times of arrival.
func TestFollowsReceiverReportsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		trial := simcall.Trial{Phases: []simcall.Phase{{Seconds: 20, Path: simcall.Link(1e6, 0)}}}
		near, far := simlink.New(trial.Phases[0].Path, 1)
		recorder := simcall.NewRecorder(near, trial.Length())
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 3e6})
		newTransport(t, &reportsOnly{PacketConn: far}, call.TransportOptions{})
		if err := trial.Play(near, far, filler(sender)); err != nil {
			t.Fatal(err)
		}
		settled := recorder.Timeline()[6:].Sum()
		within(t, "the rate", settled.Carried, 0.6e6, 1.01e6)
		within(t, "the share dropped by the queue", float64(settled.Overflowed)/float64(settled.Datagrams), 0, 0.08) // 0.67 without control
	})
}

// reportsOnly lets out one bare receiver report a second.
type reportsOnly struct {
	net.PacketConn
	last time.Time
}

func (c *reportsOnly) WriteTo(datagram []byte, to net.Addr) (int, error) {
	packets, err := rtcp.Unmarshal(datagram)
	if err != nil || time.Since(c.last) < time.Second {
		return len(datagram), err
	}
	c.last = time.Now()
	if datagram, err = rtcp.Marshal(packets[:2]); err != nil {
		return 0, err
	}
	return c.PacketConn.WriteTo(datagram, to)
}

func TestSilentPeerGetsTheSetRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{}, 1)
		sent := newTap(near)
		sender := newTransport(t, near, call.TransportOptions{Peer: stranger, Bitrate: 1e6})
		for range 20 {
			film(t, time.Second, filler(sender))
			within(t, "a second's bits", 8*totalBytes(sent.take()), 0.98e6, 1.02e6)
		}
	})
}

func TestPacingFitsAShortQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{Bitrate: 20e6, Queue: 8 * ms}, 1) // 20 kB
		recorder := simcall.NewRecorder(near, 2*time.Second)
		sender := newTransport(t, near, call.TransportOptions{Peer: stranger, ReportsTo: stranger, Bitrate: 10e6})
		film(t, 2*time.Second, filler(sender))
		sum := recorder.Timeline().Sum()
		within(t, "the rate", sum.Carried, 10e6, 10.5e6)
		within(t, "packets dropped", sum.Overflowed, 0, 0)
	})
}

// A source that cannot slow down loses whole frames, and none is late.
func TestSkipsFramesRatherThanQueueThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const ceiling, frameBytes = 500_000, 1_500_000 / 8 / simcall.FrameRate
		near, far := simlink.New(simlink.Path{}, 1)
		began, bytes := time.Now(), map[uint32]int{}
		receiver := newTransport(t, far, call.TransportOptions{OnPacket: func(p *rtp.Packet) {
			bytes[p.Timestamp] += p.MarshalSize()
			captured := began.Add(time.Duration(p.Timestamp) * time.Second / 90000)
			within(t, "a packet's delay", time.Since(captured), -ms, (100+16+80)*ms) // the queue, a packet that is leaving, and the frame itself
		}})
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: ceiling})
		film(t, 10*time.Second, func(n int) error {
			if _, ok := sender.Admit(); !ok {
				return nil
			}
			return sender.WriteFrame(simcall.Filler(n, 1_500_000), time.Now())
		})
		sender.Close()
		receiver.Close()
		for timestamp, got := range bytes {
			if got != frameBytes {
				t.Errorf("frame %d has %d of %d bytes", timestamp, got, frameBytes)
			}
		}
		within(t, "frames that came", len(bytes), 98, 104)
		within(t, "frames skipped", int(sender.Stats().Sent.Skipped), 300-len(bytes), 300-len(bytes))
	})
}

// The numbering also wraps on the way.
func TestMemoryIsFlatOverTenMinutes(t *testing.T) {
	longOnly(t)
	synctest.Test(t, func(t *testing.T) {
		var heap []uint64
		r := run(t, simcall.Trial{
			Bitrate: 1.2e6, Phases: []simcall.Phase{{Seconds: 600, Path: simcall.Link(2e6, 0.05)}},
			EachSecond: func(second int) {
				if second == 60 || second == 599 {
					var m runtime.MemStats
					runtime.GC()
					runtime.ReadMemStats(&m)
					heap = append(heap, m.HeapAlloc)
				}
			},
		})
		within(t, "the heap at the end", heap[1], 0, heap[0]+200<<10)
		within(t, "packets received", r.Receiver.Received.Packets, 70_000, 120_000)
		within(t, "packets never recovered", r.Receiver.Received.Lost, 0, 100)
		within(t, "the last minute's rate", r.Timeline[540:].Sum().Carried, 1.1e6, 1.26e6)
	})
}

func TestJitterIsNoCongestion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calm, jittery := simcall.Link(10e6, 0), simcall.Link(10e6, 0)
		jittery.Jitter = 60 * ms
		r := run(t, simcall.Trial{Bitrate: 4e6, Phases: []simcall.Phase{{Seconds: 2, Path: calm}, {Seconds: 10, Path: jittery}}})
		within(t, "the rate", r.Timeline[7:].Sum().Carried, 3.6e6, 4.2e6)
	})
}

// At 200 ms and 10% loss, the equation of RFC 8083 section 4.3 gives TCP 190 kbit/s.
func TestStaysWithinTenTimesTCP(t *testing.T) {
	longOnly(t)
	synctest.Test(t, func(t *testing.T) {
		r := run(t, simcall.Trial{Bitrate: 6e6, Phases: []simcall.Phase{{Seconds: 30, Path: simlink.Path{Delay: 100 * ms, Loss: 0.1}}}})
		within(t, "the rate", r.Timeline[15:].Sum().Offered, 1.2e6, 2.1e6)
	})
}

// RFC 8083 section 4.1.
func TestBreakerTripsWhenReceiverReportsStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(0, 0), 1)
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 400e3})
		newTransport(t, &reportsOnly{PacketConn: far}, call.TransportOptions{})
		film(t, 3*time.Second, filler(sender))
		far.SetPath(simcall.Link(0, 1))
		film(t, 13*time.Second, filler(sender))
		within(t, "the rate after 13 s", sender.Stats().Sent.Bitrate, 400e3, 400e3)
		film(t, 3*time.Second, filler(sender))
		within(t, "the rate after 16 s", sender.Stats().Sent.Bitrate, 100e3, 100e3)
	})
}

// nacksOnly lets out NACKs behind reports without a block, as GStreamer's rtpbin does under loss.
type nacksOnly struct{ net.PacketConn }

func (c nacksOnly) WriteTo(datagram []byte, to net.Addr) (int, error) {
	packets, err := rtcp.Unmarshal(datagram)
	for _, packet := range packets {
		if nack, ok := packet.(*rtcp.TransportLayerNack); ok {
			datagram, _ = rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: nack.SenderSSRC}, packets[1], nack})
			return c.PacketConn.WriteTo(datagram, to)
		}
	}
	return len(datagram), err
}

func TestNacksAloneCountAsLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Bitrate: 1e6, Queue: 10 * ms, Delay: 20 * ms}, 1)
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 4e6})
		newTransport(t, nacksOnly{far}, call.TransportOptions{})
		film(t, 3*time.Second, filler(sender))
		within(t, "the rate", sender.Stats().Sent.Bitrate, 400e3, 1e6)
	})
}

// A still screen sends a packet now and then. Their delay and loss are no reason to
// lower the rate, and their arrival is none to raise it.
func TestIdleSourceLeavesTheRateAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(1.5e6, 0), 1)
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 4e6})
		newTransport(t, far, call.TransportOptions{OnPeerLost: func() { t.Error("the peer was lost") }})
		film(t, 5*time.Second, filler(sender))
		idle := func(seconds int) {
			for n := range 4 * seconds {
				if err := sender.WriteFrame(simcall.Filler(n, 12_000), time.Now()); err != nil {
					t.Fatal(err)
				}
				time.Sleep(250 * ms)
			}
		}
		idle(3)
		before := sender.Stats().Sent.Bitrate
		within(t, "the rate of the busy source", before, 1e6, 1.7e6)
		near.SetPath(simlink.Path{Delay: 20 * ms, Jitter: 150 * ms, Loss: 0.15})
		idle(120)
		within(t, "the rate after two idle minutes", sender.Stats().Sent.Bitrate, before, before)
	})
}
