package call_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

func loopback(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

// gstreamer runs a pipeline until the test ends. In it OURS is the port of
// conn, and THEIRS that of the address returned.
func gstreamer(t *testing.T, conn *net.UDPConn, pipeline string) net.Addr {
	t.Helper()
	longOnly(t)
	program, free := testkit.Peer(t, "gst-launch-1.0"), loopback(t)
	free.Close()
	port := func(c *net.UDPConn) string { return fmt.Sprint(c.LocalAddr().(*net.UDPAddr).Port) }
	pipeline = strings.NewReplacer("OURS", port(conn), "THEIRS", port(free)).Replace(pipeline)
	ctx, stop := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, program, strings.Fields(pipeline)...)
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		stop()
		cmd.Wait()
		if t.Failed() {
			t.Log(&output)
		}
	})
	return free.LocalAddr()
}

// until calls step at the frame rate until it reports success.
func until(t *testing.T, stats func() call.Stats, step func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !step(); time.Sleep(time.Second / simcall.FrameRate) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up at %+v", stats())
		}
	}
}

// everyTwentieth drops the first copy of each RTP packet whose number is a
// multiple of 20, in both directions. It also gives the peer one address, as
// gst-launch cannot share a socket between its source and its sink.
type everyTwentieth struct {
	net.PacketConn
	peer    net.Addr
	dropped [1 << 16]atomic.Bool
	mended  atomic.Bool // it drops no more
}

func (c *everyTwentieth) drops(datagram []byte) bool {
	var header rtp.Header
	_, err := header.Unmarshal(datagram)
	return !c.mended.Load() && err == nil && header.PayloadType == 26 && header.SequenceNumber%20 == 0 && !c.dropped[header.SequenceNumber].Swap(true)
}

func (c *everyTwentieth) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if c.drops(datagram) {
		return len(datagram), nil
	}
	return c.PacketConn.WriteTo(datagram, to)
}

func (c *everyTwentieth) ReadFrom(buffer []byte) (int, net.Addr, error) {
	for {
		size, _, err := c.PacketConn.ReadFrom(buffer)
		if err != nil || !c.drops(buffer[:size]) {
			return size, c.peer, err
		}
	}
}

const gstreamerSink = "udpsink host=127.0.0.1 port=OURS bind-address=127.0.0.1"

// gstreamerReceiver ends at the pad that gives the stream's packets.
const gstreamerReceiver = `rtpbin name=bin rtp-profile=avpf do-retransmission=true latency=500
	bin.send_rtcp_src_0 ! ` + gstreamerSink + ` sync=false async=false
	udpsrc address=127.0.0.1 port=THEIRS caps=application/x-rtp,media=video,encoding-name=JPEG,payload=26,clock-rate=90000,rtcp-fb-nack=true
	! bin.recv_rtp_sink_0 bin. ! application/x-rtp`

// Each frame has over twenty packets, so none is whole without resending, and
// GStreamer's depayloader drops the others.
func TestGStreamerReceives(t *testing.T) {
	conn, out := loopback(t), filepath.Join(t.TempDir(), "out.mjpeg")
	peer := gstreamer(t, conn, gstreamerReceiver+" ! rtpjpegdepay ! filesink async=false buffer-mode=unbuffered location="+out)
	file := testkit.Cjpeg(t, testkit.Photo(t, 320, 240, 0))
	options := call.Options{Peer: peer, Bitrate: 50e6}
	options.Sender.Packets.MTU = len(file) / 25
	lossy := &everyTwentieth{PacketConn: conn, peer: peer}
	c := start(t, lossy, options)

	var received []byte
	until(t, c.Stats, func() bool {
		if err := c.SendJPEG(file); err != nil {
			t.Fatal(err)
		}
		if !lossy.mended.Load() {
			received, _ = os.ReadFile(out)
			lossy.mended.Store(len(received) > 3*len(file)) // its NACKs put off its reports
		}
		stats := c.Stats()
		return lossy.mended.Load() && stats.Sent.Resent > 0 && stats.Sent.Answered && stats.RoundTrip > 0
	})
	first := received[:bytes.Index(received, []byte{0xFF, 0xD9})+2]
	if d := testkit.MaxDifference(testkit.Djpeg(t, first), testkit.Djpeg(t, file)); d != 0 {
		t.Errorf("GStreamer's frame differs by %d", d)
	}
}

func TestGStreamerSends(t *testing.T) {
	conn := loopback(t)
	peer := gstreamer(t, conn, `rtpbin name=bin rtp-profile=avpf
		udpsrc address=127.0.0.1 port=THEIRS caps=application/x-rtcp ! bin.recv_rtcp_sink_0
		videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=320,height=240 ! jpegenc ! rtpjpegpay mtu=1000
		! rtprtxqueue max-size-packets=2000 ! bin.send_rtp_sink_0 bin.send_rtp_src_0 ! funnel name=both ! `+gstreamerSink+` sync=false async=false
		bin.send_rtcp_src_0 ! both.`)
	c := start(t, &everyTwentieth{PacketConn: conn, peer: peer}, call.Options{Wait: 2 * time.Second})
	defer time.AfterFunc(time.Minute, func() { c.Close() }).Stop()

	complete := 0
	for picture := range c.Pictures() {
		captured, ok := c.CaptureTime(picture)
		if picture.Complete() && ok {
			within(t, "a picture's age by the sender report", time.Since(captured), -time.Second, time.Minute)
			complete++
		}
		if complete == 5 {
			within(t, "packets recovered", c.Stats().Received.Recovered, 5, 1e6)
			return
		}
	}
	t.Errorf("gave up at %+v", c.Stats())
}

func TestTsharkReadsOurRTCP(t *testing.T) {
	longOnly(t)
	var dump bytes.Buffer // for text2pcap
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(0, 0.05), 1)
		sent := newTap(near)
		a := newTransport(t, near, call.TransportOptions{Peer: far.LocalAddr(), SSRC: ourSSRC, Bitrate: 1e6})
		b := newTransport(t, far, call.TransportOptions{Peer: near.LocalAddr(), SSRC: theirSSRC, Bitrate: 1e6})
		time.Sleep(ms) // for a report from before any video
		film(t, 2*time.Second, func(n int) error { return errors.Join(simcall.SendFiller(a, n), simcall.SendFiller(b, n)) })
		a.Close()
		for _, d := range sent.take() {
			if d.isRTCP() {
				fmt.Fprintf(&dump, "0000 % x\n", d.bytes)
			}
		}
	})
	capture := testkit.Run(t, dump.Bytes(), "text2pcap", "-q", "-u", "5004,5004", "-", "-")
	text := string(testkit.Run(t, capture, "tshark", "-r", "-", "-d", "udp.port==5004,rtcp", "-O", "rtcp"))
	for _, want := range []string{
		"Sender Report (200)", "Receiver Report (201)", "CNAME", "Goodbye (203)", "Generic negative acknowledgement (NACK) (1)",
		"Receiver Reference Time Report Block", "DLRR Report Block", "Media source SSRC: 0x00002222",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("tshark finds no %q", want)
		}
	}
	datagrams := bytes.Count(dump.Bytes(), []byte("\n"))
	within(t, "datagrams of the right length", strings.Count(text, "length check: OK"), datagrams, datagrams)
	if strings.Contains(text, "Malformed") || t.Failed() {
		t.Error(text[:min(len(text), 9000)])
	}
}

// policer lets RTP through at a rate, and drops the rest.
type policer struct {
	net.PacketConn
	peer    net.Addr
	bitrate float64
	fullAt  time.Time // when its bucket will be full again
}

func (c *policer) WriteTo(data []byte, to net.Addr) (int, error) {
	if now := time.Now(); c.fullAt.Before(now) {
		c.fullAt = now
	}
	if time.Until(c.fullAt) > 50*ms && !(datagram{bytes: data}).isRTCP() {
		return len(data), nil
	}
	c.fullAt = c.fullAt.Add(time.Duration(float64(8*len(data)) / c.bitrate * float64(time.Second)))
	return c.PacketConn.WriteTo(data, to)
}

func (c *policer) ReadFrom(buffer []byte) (int, net.Addr, error) {
	size, _, err := c.PacketConn.ReadFrom(buffer)
	return size, c.peer, err
}

func TestGStreamerBehindAPolicer(t *testing.T) {
	conn := loopback(t)
	peer := gstreamer(t, conn, gstreamerReceiver+" ! fakesink async=false")
	sender := newTransport(t, &policer{PacketConn: conn, peer: peer, bitrate: 2e6}, call.TransportOptions{Peer: peer})
	n, settled := 0, 0
	until(t, sender.Stats, func() bool {
		if n++; simcall.SendFiller(sender, n) != nil {
			t.Fatal(sender.Err())
		}
		if settled++; sender.Stats().Sent.Bitrate > 2.4e6 {
			settled = 0
		}
		return settled == 2*simcall.FrameRate
	})
}

// GStreamer has only RFC 3550's reports, and begins them once it sends video of its own.
func TestGStreamerCallsACamera(t *testing.T) {
	conn, out := loopback(t), filepath.Join(t.TempDir(), "out.mjpeg")
	peer := gstreamer(t, conn, `videotestsrc is-live=true ! video/x-raw,format=I420,width=64,height=48 ! jpegenc ! rtpjpegpay
		! bin.send_rtp_sink_0 bin.send_rtp_src_0 ! `+gstreamerSink+" sync=false async=false "+
		gstreamerReceiver+" ! rtpjpegdepay ! filesink async=false buffer-mode=unbuffered location="+out)
	camera, img := start(t, &policer{PacketConn: conn, peer: peer, bitrate: 1e9}, call.Options{Bitrate: 1e6}), testkit.Photo(t, 160, 128, 0)
	var received []byte
	until(t, camera.Stats, func() bool {
		if err := camera.SendImage(img); err != nil {
			t.Fatal(err)
		}
		received, _ = os.ReadFile(out)
		return bytes.Count(received, []byte{0xFF, 0xD9}) >= 10
	})
	if size := testkit.Djpeg(t, received[:bytes.Index(received, []byte{0xFF, 0xD9})+2]).Rect.Size(); size.X != 160 {
		t.Errorf("GStreamer's frame is %v", size)
	}
}
