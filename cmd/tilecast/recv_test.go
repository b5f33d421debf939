package main

import (
	"bytes"
	"fmt"
	"image"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// rawVideo returns the samples that FFmpeg reads from a .y4m.
func rawVideo(t *testing.T, path string) []byte {
	return testkit.Run(t, nil, "ffmpeg", "-v", "error", "-xerror", "-i", path, "-f", "rawvideo", "-")
}

// luma returns libjpeg-turbo's Y plane of a file.
func luma(t *testing.T, file []byte) (plane []byte) {
	for pixel := range slices.Chunk(testkit.Djpeg(t, file, "-grayscale").Pix, 4) {
		plane = append(plane, pixel[0])
	}
	return plane
}

func TestRecvWritesEveryKindOfOutput(t *testing.T) {
	frames := clip(t, 72, 40, 2, "-sample", "2x1")
	pcap, dir := captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...), t.TempDir()
	for _, out := range []string{"frames/", "a.mjpeg", "a.y4m"} {
		start(t, nil, "recv", pcap, "-o", dir+"/"+out).ends(0, "received 2 frames of 72x40, 100.0% fresh")
	}
	var files [][]byte
	for _, path := range must(filepath.Glob(dir + "/frames/*.jpg")) {
		files = append(files, testkit.Read(t, path))
	}
	wantPixels(t, files, frames)
	wantPixels(t, split(testkit.Read(t, dir+"/a.mjpeg")), frames)

	stream := testkit.Read(t, dir+"/a.y4m")
	wantPhrases(t, string(stream[:60]), "W72 H40 F30:1 Ip A1:1 C422 XCOLORRANGE=FULL\n")
	r := must(y4m.NewReader(bytes.NewReader(stream)))
	for i, frame := range frames {
		if !bytes.Equal(must(r.Next()).(*image.YCbCr).Y, luma(t, frame)) {
			t.Errorf("the .y4m's frame %d is not libjpeg-turbo's", i)
		}
	}
}

func TestRecvPaintsAroundALoss(t *testing.T) {
	long(t)
	const width, height = 320, 240
	frames := clip(t, width, height, 2, "-restart", "1")
	packets := packetize(rtpjpeg.PacketizerOptions{}, frames)
	packets[1] = slices.Delete(packets[1], 3, 4)
	pcap, out := captureOf(t, packets...), tempPath(t, "out.y4m")
	start(t, nil, "recv", "-o", out, pcap).ends(0, "1 complete, 1 partial", "1 lost")
	recorded := tilecast(t, "recv", "-o", "-", pcap).frames()

	before, sent, encoded := luma(t, frames[0]), luma(t, frames[1]), luma(t, recorded[1])
	painted, carried := rawVideo(t, out)[width*height*3/2:], 0
	for at := 0; at < width*height; at += 16 {
		is := func(a, b []byte) bool { return bytes.Equal(a[at:at+16], b[at:at+16]) }
		if is(painted, sent) {
			continue
		}
		carried += 16
		if !is(painted, before) {
			t.Fatalf("the tile at %d,%d is neither fresh nor carried over", at%width, at/width)
		}
	}
	for at, level := range encoded {
		if off := int(level) - int(painted[at]); max(off, -off) > 12 {
			t.Fatalf("the JPEG file has %d at %d,%d, where %d was painted", level, at%width, at/width, painted[at])
		}
	}
	if carried == 0 || carried > width*height/4 {
		t.Errorf("%d pixels were carried over", carried)
	}
	wantPixels(t, tilecast(t, "recv", "-complete", "-o", "-", pcap).frames(), frames[:1])
}

func TestRecvRecoversUnlessToldNot(t *testing.T) {
	frames := clip(t, 320, 240, 3)
	packets := packetize(rtpjpeg.PacketizerOptions{MTU: 500}, frames)
	packets[1], packets[2] = slices.Delete(packets[1], 3, 4), packets[2][1:]
	pcap := captureOf(t, packets...)
	start(t, nil, "recv", pcap).ends(0, "received 3 frames", "% estimated, decoded by", "2 partial, 0 dropped")
	start(t, nil, "recv", "-recover=false", pcap).ends(0, "received 2 frames", "% fresh, decoded by", "1 partial, 1 dropped")
	// The last frame has no fresh tile, so its own file would be flat grey, and tiny.
	recorded := tilecast(t, "recv", "-o", "-", pcap).frames()
	if len(recorded) != 3 || len(recorded[2]) < len(frames[2])*3/4 {
		t.Errorf("%d frames were recorded, or the last is blank", len(recorded))
	}
}

func TestRecvWaitsByTheCapturesClock(t *testing.T) {
	packets := slices.Concat(packetize(rtpjpeg.PacketizerOptions{MTU: 100}, clip(t, 96, 96, 2, "-restart", "1B"))...)
	end := slices.IndexFunc(packets, func(p *rtp.Packet) bool { return p.Marker })
	pcap := captureOf(t, packets[:2], packets[3:end+10], packets[2:3], packets[end+10:]) // 10 ms behind its frame
	start(t, nil, "recv", "-wait", "20ms", pcap).ends(0, "2 complete")
	start(t, nil, "recv", "-wait", "5ms", pcap).ends(0, "1 complete, 1 partial", "1 late")
}

func TestRecvWaitsThroughManyFrames(t *testing.T) {
	frames := packetize(rtpjpeg.PacketizerOptions{MTU: 300}, slices.Repeat(clip(t, 96, 96, 1, "-restart", "1B"), 30))
	late := frames[0][2]
	frames[0] = slices.Delete(frames[0], 2, 3)
	// Packets follow each other at 1 ms. This one comes behind all 29 later frames.
	pcap := captureOf(t, append(frames, []*rtp.Packet{late})...)
	start(t, nil, "recv", "-wait", "1s", pcap).ends(0, "30 complete")
	start(t, nil, "recv", "-wait", "50ms", pcap).ends(0, "29 complete, 1 partial", "1 late")
}

func TestRecvEndsWaitsWhileNothingComes(t *testing.T) {
	long(t)
	packets := packetize(rtpjpeg.PacketizerOptions{MTU: 300}, clip(t, 96, 96, 2, "-restart", "1B"))
	recv, address := listen(t, "-wait", "10ms")
	recv.stderr.await(t, "nothing for 3s: no RTP packet of payload type 26")
	transmit(t, address, slices.Delete(packets[0], 1, 2)...)
	recv.awaitFrames(1)
	transmit(t, address, packets[1][:len(packets[1])-1]...) // not even the marker bit
	recv.awaitFrames(2)
	recv.interrupt()
	recv.ends(0, "0 complete, 2 partial")
}

func TestRecvKeepsToOneStream(t *testing.T) {
	frames := clip(t, 64, 48, 4)
	first := packetize(rtpjpeg.PacketizerOptions{SSRC: 1}, frames[:2])
	second := packetize(rtpjpeg.PacketizerOptions{SSRC: 2}, frames[2:])
	audio := []*rtp.Packet{{Header: rtp.Header{Version: 2, PayloadType: 8, SSRC: 1}, Payload: []byte("audio")}}
	rtcp := []*rtp.Packet{{Header: rtp.Header{Version: 2, Marker: true, PayloadType: 200 & 0x7F}}}

	together := captureOf(t, audio, rtcp, first[0], second[0], first[1], second[1])
	recv := start(t, nil, "recv", "-o", "-", together).ends(0, "keeping to SSRC 0x00000001", "payload type 8 (1); RTCP")
	wantPixels(t, recv.frames(), frames[:2])
	wantPixels(t, tilecast(t, "recv", "-ssrc", "2", "-o", "-", together).frames(), frames[2:])

	restarted := captureOf(t, slices.Concat(first, second)...)
	wantPixels(t, tilecast(t, "recv", "-o", "-", restarted).frames(), frames)
}

func TestRecvOnIPv6(t *testing.T) {
	probe, err := net.ListenPacket("udp6", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6 loopback address")
	}
	probe.Close()
	frames := clip(t, 64, 48, 1)
	recv := start(t, nil, "recv", "-frames", "1", "-o", "-", "rtp://[::1]:0")
	tilecast(t, "send", tempFile(t, "in.jpg", frames[0]), recv.stderr.await(t, `from (\S+)\n`))
	wantPixels(t, recv.ends(0).frames(), frames)
}

func TestRecvTakesItsSettingsFromAnSDPFile(t *testing.T) {
	long(t)
	frames, port := clip(t, 2560, 16, 1), freePort(t)
	packets := packetize(rtpjpeg.PacketizerOptions{PayloadType: 99}, frames)[0]
	for _, packet := range packets {
		packet.Extension, packet.Extensions = false, nil // which leaves a size of 0
	}
	text := fmt.Sprintf("\uFEFFv=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 9 RTP/AVP 0\r\nm=video %d RTP/AVP 99\r\na=rtpmap:99 jpeg/90000\r\na=x-dimensions:2560,16", port)
	recv := start(t, nil, "recv", "-frames", "1", "-o", "-", tempFile(t, "camera.SDP", []byte(text)))
	transmit(t, recv.stderr.await(t, `rtp://(\S+)\n`), packets...)
	wantPixels(t, recv.ends(0).frames(), frames)
}

func TestRecvWeavesFields(t *testing.T) {
	packetizer := must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{}))
	var packets []*rtp.Packet
	for i, field := range clip(t, 64, 24, 2) {
		for _, packet := range must(packetizer.PacketizeField(field, uint32(1500*i), rtpjpeg.FieldOdd+rtpjpeg.Field(i))) {
			packets = append(packets, packet.Clone())
		}
	}
	got := tilecast(t, "recv", "-o", "-", captureOf(t, packets)).frames()
	if len(got) != 1 || testkit.Djpeg(t, got[0]).Rect.Dy() != 48 {
		t.Errorf("got %d frames, want one of 48 lines", len(got))
	}
}

func TestRecvKeepsTheFramesOfACutCapture(t *testing.T) {
	frames := clip(t, 32, 32, 2)
	file := testkit.Read(t, captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...))
	recv := start(t, nil, "recv", "-o", "-", tempFile(t, "cut.pcap", file[:len(file)-9])).ends(0, "ends inside a packet")
	wantPixels(t, recv.frames(), frames[:1])
}

func TestRecvNamesABadSource(t *testing.T) {
	dynamic := packetize(rtpjpeg.PacketizerOptions{PayloadType: 96}, clip(t, 32, 32, 1))
	for path, says := range map[string]string{
		tempPath(t, "absent.pcap"):                  "absent.pcap",
		tempFile(t, "text.pcap", []byte("no pcap")): "neither pcap nor pcapng",
		captureOf(t, dynamic...):                    "only payload type 96 (1); -pt",
		tempFile(t, "h264.sdp", []byte("v=0\nm=video 5004 RTP/AVP 96\na=rtpmap:96 H264/90000\n")): "H264",
		tempFile(t, "rtsp.sdp", []byte("v=0\nm=video 0 RTP/AVP 26\n")):                            "no port",
	} {
		start(t, nil, "recv", path).ends(exitFailure, says)
	}
}

func TestRecvSaysWhenASizeDoesNotApply(t *testing.T) {
	pcap := captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, clip(t, 32, 32, 1))...)
	start(t, nil, "recv", "-size", "640x480", pcap).ends(0, "the pictures are 32x32: -size applies only")
}

func TestRecvUsesTheNamedBackend(t *testing.T) {
	pcap := captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, clip(t, 32, 32, 1))...)
	for _, backend := range strings.Fields("simd turbo") {
		if backend == "turbo" && !turbo.Available {
			continue
		}
		start(t, nil, "recv", "-backend", backend, pcap).ends(0, "decoded by "+backend)
	}
}
