package call_test

import (
	"encoding/binary"
	"math/rand/v2"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

const ourSSRC, theirSSRC = 0x1111, 0x2222

func TestPlainSenderReports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sent, began := newTap(near), time.Now()
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), ReportsTo: stranger, Bitrate: 500e3})
		film(t, 5*time.Second, filler(sender))
		sender.Close()

		var packets, bytes, reports uint32
		for _, d := range sent.take() {
			if d.isRTCP() != (d.to == stranger.String()) {
				t.Fatalf("% x went to %s", d.bytes[:2], d.to)
			}
			if !d.isRTCP() {
				packets, bytes = packets+1, bytes+uint32(len(d.bytes)-12)
				continue
			}
			reports++
			report := packetsOf[*rtcp.SenderReport](t, []datagram{d})[0]
			if report.PacketCount != packets || report.OctetCount != bytes {
				t.Errorf("%v after %d packets and %d bytes", report, packets, bytes)
			}
			ticks := uint32(d.at.Sub(began).Seconds() * 90000)
			within(t, "the RTP time", report.RTPTime, max(ticks, 2)-2, ticks+2)
			// The fake clock begins in 2000, a hundred years and 24 leap days after NTP's.
			within(t, "the NTP time", float64(report.NTPTime)/(1<<32)-36524*86400-d.at.Sub(began).Seconds(), -1e-5, 1e-5)
		}
		within(t, "reports", reports, 4, 11)
	})
}

func TestReceptionReport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sent := newTap(near)
		receiver := newTransport(t, near, call.TransportOptions{})
		// Packets leave every 10 ms and come 12 and 8 ms apart, so the jitter is 2 ms.
		lost := []uint16{65534, 3}
		for i := range 200 {
			sequence := uint16(65500 + i)
			if !slices.Contains(lost, sequence) {
				near.Inject(rtpDatagram(t, theirSSRC, sequence, 0xFFFFF000+uint32(900*i), 500), far.LocalAddr())
			}
			if i == 100 {
				near.Inject(rtpDatagram(t, theirSSRC, sequence, 0, 500), far.LocalAddr()) // a duplicate
				near.Inject(rtpDatagram(t, 7, 7, 7, 500), far.LocalAddr())                // a stray
				near.Inject(marshal(t, &rtcp.SenderReport{SSRC: theirSSRC, NTPTime: 0x1234_5678_9ABC_DEF0}), far.LocalAddr())
			}
			time.Sleep(time.Duration(12-4*(i%2)) * ms)
		}
		time.Sleep(500 * ms)

		datagrams := sent.take()
		reports := packetsOf[*rtcp.ReceiverReport](t, datagrams)
		got := reports[len(reports)-1].Reports[0]
		if got.SSRC != theirSSRC || got.TotalLost != 2 || got.LastSequenceNumber != 65699 || got.LastSenderReport != 0x5678_9ABC {
			t.Errorf("got %+v", got)
		}
		within(t, "the jitter", got.Jitter, 179, 180)
		within(t, "the delay since the sender report", got.Delay, 1<<16, 3<<15)
		within(t, "the jitter in Stats", receiver.Stats().Received.Jitter, 1980*time.Microsecond, 2*ms)

		var asked []uint16
		for _, nack := range packetsOf[*rtcp.TransportLayerNack](t, datagrams) {
			for _, pair := range nack.Nacks {
				asked = append(asked, pair.PacketList()...)
			}
		}
		slices.Sort(asked)
		if !slices.Equal(asked, []uint16{3, 3, 3, 65534, 65534, 65534}) {
			t.Errorf("asked for %v, want each lost packet thrice in the wait", asked)
		}
	})
}

// Each change of transit time moves the jitter a sixteenth of the way to it
// (RFC 3550 section 6.4.1).
func TestJitterHasAGainOfOneSixteenth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		receiver := newTransport(t, near, call.TransportOptions{})
		for i, step := range []struct{ gap, want time.Duration }{{0, 0}, {10 * ms, 0}, {266 * ms, 16 * ms}, {10 * ms, 15 * ms}} {
			time.Sleep(step.gap)
			near.Inject(rtpDatagram(t, theirSSRC, uint16(i), uint32(900*i), 100), far.LocalAddr())
			synctest.Wait()
			within(t, "the jitter", receiver.Stats().Received.Jitter, step.want, step.want)
		}
	})
}

// A request may be overtaken by the report that its packet has come after all.
func TestPacketsKnownToHaveComeAreNotResent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{}, 1)
		sender := newTransport(t, near, call.TransportOptions{Peer: stranger, SSRC: ourSSRC})
		film(t, time.Second/10, filler(sender))
		sent := newTap(near)
		near.Inject(marshal(t, &rtcp.CCFeedbackReport{SenderSSRC: theirSSRC, ReportBlocks: []rtcp.CCFeedbackReportBlock{{
			MediaSSRC: ourSSRC, BeginSequence: 10,
			MetricBlocks: []rtcp.CCFeedbackMetricBlock{{Received: true}, {}, {Received: true}, {Received: true}},
		}}}), stranger)
		near.Inject(marshal(t, &rtcp.TransportLayerNack{
			SenderSSRC: theirSSRC, MediaSSRC: ourSSRC, Nacks: rtcp.NackPairsFromSequenceNumbers([]uint16{10, 11, 12}),
		}), stranger)
		time.Sleep(50 * ms)

		var resent []uint16
		for _, d := range sent.take() {
			if !d.isRTCP() {
				resent = append(resent, binary.BigEndian.Uint16(d.bytes[2:]))
			}
		}
		if resent = slices.Compact(resent); !slices.Equal(resent, []uint16{11}) {
			t.Errorf("resent %v, want only 11", resent)
		}
	})
}

func TestNoNackThatWouldComeTooLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{Delay: 100 * ms, Loss: 0.05}, 1)
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 1e6})
		receiver := newTransport(t, far, call.TransportOptions{Wait: 150 * ms})
		film(t, 2*time.Second, filler(sender)) // to learn the round trip
		sent := newTap(far)
		film(t, 2*time.Second, filler(sender))
		within(t, "packets lost", receiver.Stats().Received.Lost, 5, 50)
		within(t, "NACKs", len(packetsOf[*rtcp.TransportLayerNack](t, sent.take())), 0, 0)
	})
}

func TestFeedbackIsBoundedAndGoesToTheStream(t *testing.T) {
	for _, payloadBytes := range []int{0, 1000} {
		synctest.Test(t, func(t *testing.T) {
			near, far := simlink.New(simlink.Path{}, 1)
			sent, received := newTap(near), 0
			receiver := newTransport(t, near, call.TransportOptions{})
			for i := range 1000 {
				near.Inject(marshal(t, &rtcp.SenderReport{SSRC: theirSSRC}), stranger)
				packet := rtpDatagram(t, theirSSRC, uint16(300*i), 0, payloadBytes) // most are missing
				near.Inject(packet, far.LocalAddr())
				near.Inject(packet, stranger)
				received += len(packet)
				time.Sleep(ms)
			}
			datagrams := sent.take()
			within(t, "datagrams in a second", len(datagrams), 1, 101)
			time.Sleep(time.Minute)
			datagrams = append(datagrams, sent.take()...)
			within(t, "bytes of feedback", totalBytes(datagrams), 1, received)
			for _, d := range datagrams {
				if d.to != far.LocalAddr().String() || len(d.bytes) > 1200 {
					t.Fatalf("%d bytes went to %s", len(d.bytes), d.to)
				}
			}
			within(t, "datagrams ignored", receiver.Stats().Ignored, 1999, 1999) // all of the stranger's, once there is a peer
		})
	}
}

// An address that cannot read our reports may be anybody's.
func TestUnconfirmedCallerGetsNoVideo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := simlink.New(simlink.Path{}, 1)
		sent, received := newTap(near), 0
		camera := newTransport(t, near, call.TransportOptions{})
		film(t, 3*time.Second, func(n int) error {
			hello := marshal(t, &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: uint32(n), LastSenderReport: 1}}})
			near.Inject(hello, stranger)
			received += len(hello)
			return camera.WriteFrame(simcall.Filler(n, 1e6), time.Now())
		})
		datagrams := sent.take()
		within(t, "bytes sent", totalBytes(datagrams), 1, received)
		if slices.ContainsFunc(datagrams, datagram.isVideo) {
			t.Error("video was sent")
		}
	})
}

func TestAnotherCallerTakesOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		hangUps := 0
		receiver := newTransport(t, near, call.TransportOptions{OnHangUp: func() { hangUps++ }})
		step := func(datagram []byte, from, want net.Addr) {
			t.Helper()
			near.Inject(datagram, from)
			synctest.Wait()
			if got := receiver.Stats().Peer; got != want {
				t.Errorf("the peer is %v, want %v", got, want)
			}
		}
		packet, bye := rtpDatagram(t, theirSSRC, 1, 0, 100), marshal(t, &rtcp.Goodbye{Sources: []uint32{theirSSRC}})
		step(packet, far.LocalAddr(), far.LocalAddr())
		step(packet, stranger, far.LocalAddr())
		step(bye, stranger, far.LocalAddr())
		step(marshal(t, &rtcp.Goodbye{Sources: []uint32{7}}), far.LocalAddr(), far.LocalAddr())
		time.Sleep(2100 * ms)
		step(packet, stranger, stranger)
		step(bye, stranger, nil)
		step(packet, far.LocalAddr(), far.LocalAddr())
		within(t, "hang-ups", hangUps, 1, 1)
	})
}

// A mutedConn is a socket whose writes can be made to vanish, as at a crash.
type mutedConn struct {
	net.PacketConn
	muted atomic.Bool
}

func (c *mutedConn) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if c.muted.Load() {
		return len(datagram), nil
	}
	return c.PacketConn.WriteTo(datagram, to)
}

// loseViewer returns a camera whose viewer watched for a while and then fell
// silent for five seconds, and the SSRC that the viewer saw.
func loseViewer(t *testing.T, near, far *simlink.Conn) (camera *call.Transport, viewer *mutedConn, ssrc uint32) {
	var seen atomic.Uint32
	camera, viewer = newTransport(t, near, call.TransportOptions{Bitrate: 1e6}), &mutedConn{PacketConn: far}
	newTransport(t, viewer, call.TransportOptions{Peer: near.LocalAddr(), OnPacket: func(p *rtp.Packet) { seen.Store(p.SSRC) }})
	film(t, 2*time.Second, filler(camera))
	viewer.muted.Store(true)
	film(t, 5*time.Second, filler(camera))
	within(t, "the rate to a silent viewer", camera.Stats().Sent.Bitrate, 100e3, 100e3)
	return camera, viewer, seen.Load()
}

func TestSilentCallerIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(10e6, 0), 1)
		sent := newTap(near)
		camera, viewer, _ := loseViewer(t, near, far)
		film(t, 26*time.Second, filler(camera))
		sent.take()
		film(t, 2*time.Second, filler(camera))
		if got, peer := len(sent.take()), camera.Stats().Peer; got > 0 || peer != nil {
			t.Errorf("%d datagrams still went to %v", got, peer)
		}

		viewer.muted.Store(false)
		film(t, 2*time.Second, filler(camera))
		sent.take()
		film(t, time.Second, filler(camera))
		within(t, "a second's bits when it calls again", 8*totalBytes(sent.take()), 0.95e6, 1.1e6)
	})
}

func TestEarlierCallerCannotConfirmAnotherAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(10e6, 0), 1)
		sent := newTap(near)
		camera, _, ssrc := loseViewer(t, near, far)
		film(t, time.Second, func(n int) error {
			near.Inject(marshal(t, &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: ssrc, LastSenderReport: shortNow()}}}), stranger)
			return simcall.SendFiller(camera, n)
		})
		if slices.ContainsFunc(sent.take(), func(d datagram) bool { return d.to == stranger.String() && d.isVideo() }) {
			t.Error("video was sent")
		}
	})
}

// shortNow returns the time as a report echoes it.
func shortNow() uint32 {
	return uint32(uint64(time.Now().Unix()+2208988800)<<16 | uint64(time.Now().Nanosecond())<<16/1e9)
}

// falseReport claims that the latest packets all came at once, in no time, and
// asks for each of them again.
func falseReport(t testing.TB, latest uint16, n int) []byte {
	nack := &rtcp.TransportLayerNack{SenderSSRC: theirSSRC, MediaSSRC: ourSSRC}
	for i := range uint16(20) {
		nack.Nacks = append(nack.Nacks, rtcp.NackPair{PacketID: latest - 17*i - 16, LostPackets: 0xFFFF})
	}
	now := shortNow()
	return marshal(t,
		&rtcp.ReceiverReport{SSRC: theirSSRC, Reports: []rtcp.ReceptionReport{{SSRC: ourSSRC, LastSequenceNumber: uint32(latest), LastSenderReport: now}}},
		&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1e12, SSRCs: []uint32{ourSSRC}},
		&rtcp.ExtendedReport{Reports: []rtcp.ReportBlock{&rtcp.DLRRReportBlock{Reports: []rtcp.DLRRReport{{SSRC: ourSSRC, LastRR: now}}}}},
		nack,
		&rtcp.CCFeedbackReport{SenderSSRC: theirSSRC, ReportTimestamp: uint32(n) << 11, ReportBlocks: []rtcp.CCFeedbackReportBlock{
			{MediaSSRC: ourSSRC, BeginSequence: latest, MetricBlocks: []rtcp.CCFeedbackMetricBlock{{Received: true}}},
		}})
}

func TestFalseReportsCannotRaiseTheTraffic(t *testing.T) {
	const ceiling = 1e6
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		name    string
		change  func(report []byte) []byte
		source  int // its bitrate, if it does not follow Admit
		highest int
	}{
		{"as they are", slices.Clone[[]byte], 0, 1.1 * ceiling},
		{"without the arrivals", func(r []byte) []byte { return r[:len(r)-24] }, 0, 1.1 * ceiling},
		{"to a small stream", func(r []byte) []byte { return r[:len(r)-24] }, 300e3, 420e3},
		{"garbled", func(r []byte) []byte {
			for range 1 + random.IntN(4) {
				r[random.IntN(len(r))] = byte(random.Uint32())
			}
			return r
		}, 0, 1.1 * ceiling},
	} {
		onFakeClock(t, c.name, func(t *testing.T) {
			near, _ := simlink.New(simlink.Path{}, 1)
			sent := newTap(near)
			sender := newTransport(t, near, call.TransportOptions{Peer: stranger, SSRC: ourSSRC, Bitrate: ceiling})
			for second := range 4 {
				film(t, time.Second, func(n int) error {
					stats := sender.Stats().Sent
					for range 5 {
						near.Inject(c.change(falseReport(t, uint16(stats.Packets-stats.Resent-1), 30*second+n)), stranger)
					}
					if c.source > 0 {
						return sender.WriteFrame(simcall.Filler(n, c.source), time.Now())
					}
					return simcall.SendFiller(sender, n)
				})
				within(t, "a second's bits", 8*totalBytes(sent.take()), 90e3, c.highest)
			}
			if sender.Stats().Sent.Resent == 0 {
				t.Error("the reports were not even read")
			}
		})
	}
}

// FuzzDatagrams gives a running call datagrams from its peer's address, each
// behind a byte of length and a byte of milliseconds.
func FuzzDatagrams(f *testing.F) {
	var seed []byte
	for _, d := range [][]byte{
		rtpDatagram(f, theirSSRC, 1, 0, 20), rtpDatagram(f, theirSSRC, 9, 0, 20), falseReport(f, 1, 0), falseReport(f, 3, 9),
		marshal(f, &rtcp.SenderReport{SSRC: theirSSRC}, &rtcp.Goodbye{Sources: []uint32{theirSSRC}}),
	} {
		seed = append(binary.BigEndian.AppendUint16(seed, uint16(len(d))<<8|40), d...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, script []byte) {
		synctest.Test(t, func(t *testing.T) {
			const ceiling = 400_000
			near, _ := simlink.New(simlink.Path{}, 1)
			transport := newTransport(t, near, call.TransportOptions{Peer: stranger, SSRC: ourSSRC, Bitrate: ceiling})
			for n := 0; len(script) >= 2; n++ {
				size, pause := min(int(script[0]), len(script)-2), time.Duration(script[1])*ms
				if err := simcall.SendFiller(transport, n); err != nil {
					t.Fatal(err)
				}
				time.Sleep(pause)
				near.Inject(script[2:2+size], stranger)
				synctest.Wait()
				within(t, "the bitrate", transport.Stats().Sent.Bitrate, 100_000, ceiling)
				script = script[2+size:]
			}
		})
	})
}

func TestSenderOutlastsItsReceiver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(0, 0), 1)
		var hangUps atomic.Int32
		recorder := simcall.NewRecorder(near, 5*time.Second)
		sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 500e3, OnHangUp: func() { hangUps.Add(1) }})
		receiver := newTransport(t, far, call.TransportOptions{})
		film(t, time.Second, filler(sender))
		receiver.Close()
		film(t, 4*time.Second, filler(sender))
		within(t, "hang-ups", int(hangUps.Load()), 1, 1)
		within(t, "the rate afterwards", recorder.Timeline()[4].Offered, 490e3, 540e3)
	})
}

func TestEachArrivalIsInThreeReports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simlink.Path{}, 1)
		sent := newTap(near)
		newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr()})
		const packets = 200
		for i := range packets {
			near.Inject(rtpDatagram(t, theirSSRC, uint16(65500+i), 0, 500), far.LocalAddr())
			time.Sleep(3 * ms)
		}
		time.Sleep(2 * time.Second)
		var reports [packets]int
		for _, report := range packetsOf[*rtcp.CCFeedbackReport](t, sent.take()) {
			block := report.ReportBlocks[0]
			for i, metric := range block.MetricBlocks {
				if metric.Received {
					reports[block.BeginSequence+uint16(i)-65500]++
				}
			}
		}
		within(t, "the fewest reports on a packet", slices.Min(reports[:]), 3, 3)
	})
}

func TestWaitFollowsTheRoundTrip(t *testing.T) {
	for _, c := range []struct{ roundTrip, set, want time.Duration }{
		{2 * ms, 0, 100 * ms}, {40 * ms, 0, 160 * ms}, {80 * ms, 0, 180 * ms}, {200 * ms, 0, 290 * ms}, {600 * ms, 0, 20 * ms}, {200 * ms, 70 * ms, 70 * ms},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := simlink.New(simlink.Path{Delay: c.roundTrip / 2}, 1)
			sender := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: 200e3})
			receiver := newTransport(t, far, call.TransportOptions{Wait: c.set})
			film(t, 2*time.Second, filler(sender))
			within(t, "the wait", receiver.Stats().Received.Wait, c.want-ms, c.want+ms)
		})
	}
}
