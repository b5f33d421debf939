package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

func loopbackSocket(t *testing.T, port int) *net.UDPConn {
	conn := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}))
	conn.SetReadDeadline(time.Now().Add(testTimeout))
	t.Cleanup(func() { conn.Close() })
	return conn
}

// relay stands between a sender and the receiver at an address, until the test
// ends. It passes on the sender's datagrams that keep accepts, and all answers.
func relay(t *testing.T, address string, keep func(datagram []byte) bool) *net.UDPConn {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	conn, receiver := loopbackSocket(t, 0), must(net.ResolveUDPAddr("udp", address))
	running.Go(func() {
		var sender *net.UDPAddr
		buffer := make([]byte, 1<<16)
		for size, from, err := conn.ReadFromUDP(buffer); err == nil; size, from, err = conn.ReadFromUDP(buffer) {
			if from.Port == receiver.Port {
				conn.WriteToUDP(buffer[:size], sender)
			} else if keep(buffer[:size]) {
				sender = from
				conn.WriteToUDP(buffer[:size], receiver)
			}
		}
	})
	return conn
}

// loseOnce returns a filter that drops the first copy of the nth RTP packet.
func loseOnce(n int) func([]byte) bool {
	return func(datagram []byte) bool {
		if datagram[1]&0x7F != 26 {
			return true
		}
		n--
		return n != 0
	}
}

func TestFeedbackResendsALostPacket(t *testing.T) {
	long(t)
	frames := clip(t, 320, 240, 4)
	input := tempFile(t, "a.mjpeg", frames...)
	receiver, address := listen(t, "-feedback")
	var agreed atomic.Bool
	keep := loseOnce(3)
	via := relay(t, address, func(datagram []byte) bool {
		if datagram[1]&0x7F == 26 && datagram[12+4] >= rtpjpeg.TypeChanges {
			agreed.Store(true)
		}
		return keep(datagram)
	})
	sender := start(t, nil, words("send -feedback -loop %s rtp://%v", input, via.LocalAddr())...)
	receiver.awaitFrames(20)
	sender.interrupt()
	sender.ends(0, "1 packet resent, 0 lost for good", "round trip")
	receiver.stderr.await(t, "(the sender hung up)")
	receiver.interrupt()
	receiver.ends(0, "recovered 1 packet")
	wantPixels(t, receiver.frames()[:1], frames[:1])
	if !agreed.Load() {
		t.Error("no changed tiles were sent")
	}
}

// A peer that never asks for changed tiles still gets the frame.
func TestAShrunkFirstFrameIsHeld(t *testing.T) {
	peer := loopbackSocket(t, 0)
	input := tempFile(t, "a.mjpeg", clip(t, 640, 480, 1)...)
	sender := start(t, nil, words("send -feedback -bitrate 200k -frames 1 %s rtp://%v", input, peer.LocalAddr())...)
	began, offered := time.Now(), false
	buffer := make([]byte, 1<<16)
	for size := must(peer.Read(buffer)); buffer[1]&0x7F != 26; size = must(peer.Read(buffer)) {
		offered = offered || bytes.Contains(buffer[:size], []byte("TILE"))
	}
	if waited := time.Since(began); !offered && waited < 300*time.Millisecond {
		t.Errorf("video came after %v, without an offer of changed tiles", waited)
	}
	sender.ends(0, "1 frame")
}

func TestPlainSendReportsToTheNextPort(t *testing.T) {
	port := freePort(t)
	media, control := loopbackSocket(t, port), loopbackSocket(t, port+1)
	tilecast(t, "send", tempFile(t, "a.mjpeg", clip(t, 64, 48, 2)...), fmt.Sprint("rtp://127.0.0.1:", port))

	buffer := make([]byte, 1<<16)
	var first rtp.Packet
	if err := first.Unmarshal(buffer[:must(media.Read(buffer))]); err != nil {
		t.Fatal(err)
	}
	var compound rtcp.CompoundPacket
	if err := compound.Unmarshal(buffer[:must(control.Read(buffer))]); err != nil {
		t.Fatal(err)
	}
	report, ok := compound[0].(*rtcp.SenderReport)
	if !ok || report.SSRC != first.SSRC || report.PacketCount != 1 || report.RTPTime-first.Timestamp > 90000*uint32(testTimeout.Seconds()) {
		t.Errorf("got %v after %v", compound, first.Header)
	}
}

// The queue is asked about a frame when its time comes, not a second before.
func TestSlowInputIsNotSkipped(t *testing.T) {
	long(t)
	receiver, address := listen(t, "-frames", "3")
	tilecast(t, words("send -fps 2 -bitrate 100k %s rtp://%s", tempFile(t, "a.mjpeg", clip(t, 320, 240, 3)...), address)...).ends(0, "sent 3 frames")
	receiver.ends(0)
}

func TestFeedbackMistakes(t *testing.T) {
	input := tempFile(t, "a.mjpeg", clip(t, 64, 48, 1)...)
	dest := fmt.Sprint(" rtp://", loopbackSocket(t, 0).LocalAddr())
	for args, says := range map[string]string{
		"send -feedback " + input + " " + tempPath(t, "a.pcap"): "needs a receiver",
		"send -feedback -quality 50 " + input + dest:            "-bitrate instead",
		"send -feedback -pt 80 " + input + dest:                 "96 to 127",
		"recv -feedback -ssrc 1 rtp://127.0.0.1:0":              "leave out -ssrc",
		"recv -feedback " + captureOf(t):                        "needs a sender",
	} {
		start(t, nil, words("%s", args)...).ends(exitUsage, says)
	}
}

// After a failure, every frame is skipped, and so has no packets.
func TestAFailedSocketIsReportedBySkippedFrames(t *testing.T) {
	conn, peer := loopbackSocket(t, 0), loopbackSocket(t, 0).LocalAddr()
	d := socketDestination{Transport: must(call.NewTransport(t.Context(), conn, call.TransportOptions{Peer: peer})), bitrate: 1e6}
	conn.Close()
	<-d.Done()
	if err := d.writeFrame(nil, stream.Report{}, time.Now(), time.Second); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
