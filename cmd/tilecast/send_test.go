package main

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
	"github.com/tilecast/tilecast/internal/testkit"
)

// throughCapture sends to a capture, and returns it with the frames in it.
func throughCapture(t *testing.T, stdin []byte, args ...string) (pcap string, frames [][]byte) {
	t.Helper()
	pcap = tempPath(t, "out.pcap")
	start(t, bytes.NewReader(stdin), slices.Concat([]string{"send"}, args, []string{pcap})...).ends(0)
	return pcap, tilecast(t, "recv", "-o", "-", pcap).frames()
}

func TestSendTakesEveryKindOfJPEGInput(t *testing.T) {
	frames := clip(t, 64, 48, 2)
	dir := t.TempDir()
	for name, data := range map[string][]byte{"shot9.JPG": frames[0], "shot10.jpeg": frames[1], "._shot9.JPG": nil, "notes.txt": nil} {
		writeFile(t, filepath.Join(dir, name), data)
	}
	for _, c := range []struct {
		args string
		want [][]byte
	}{
		{dir, frames},
		{"-", frames},
		{tempFile(t, "in.mjpeg", frames...), frames},
		{tempFile(t, "with-preview.jpg", frames[0], clip(t, 32, 24, 1)[0]), frames[:1]},
		{tempFile(t, "stream.jpg", frames...), frames},
		{"-frames 1 -", frames[:1]},
		{"-loop -frames 3 " + dir, append(frames[:2:2], frames[0])},
	} {
		_, got := throughCapture(t, bytes.Join(frames, nil), strings.Fields(c.args)...)
		wantPixels(t, got, c.want)
	}
}

func TestSendKeepsTheColoursOfRawVideo(t *testing.T) {
	long(t)
	file := clip(t, 160, 120, 1, "-quality", "95")[0]
	for _, format := range []string{"yuv420p", "yuvj420p", "yuv422p", "yuv444p", "yuv411p"} {
		raw := testkit.Run(t, file, "ffmpeg", words("-v error -f mjpeg -framerate 24 -i - -pix_fmt %s -f yuv4mpegpipe -", format)...)
		pcap, got := throughCapture(t, raw, "-quality", "98", "-")
		// Levels left in limited range would be off by over 5.
		if mean := testkit.MeanDifference(testkit.Djpeg(t, got[0]), testkit.Djpeg(t, file)); mean > 3.5 {
			t.Errorf("%s: the mean difference is %.2f", format, mean)
		}
		if typ := packetsIn(t, pcap)[0].Payload[4]; typ < 64 {
			t.Errorf("%s: type %d has no restart markers", format, typ)
		}
	}
}

// rawClip returns a .y4m of a moving photograph at 25 frames a second.
func rawClip(t *testing.T, n int) (stream []byte) {
	for i, file := range clip(t, 320, 240, n, "-quality", "95") {
		img := must(jpeg.Decode(bytes.NewReader(file))).(*image.YCbCr)
		if i == 0 {
			stream = y4m.ShapeOf(img).AppendHeader(nil, 25, 1)
		}
		stream = y4m.AppendFrame(stream, img)
	}
	return stream
}

func TestSendFlagsReachThePackets(t *testing.T) {
	long(t)
	raw, files := tempFile(t, "in.y4m", rawClip(t, 2)), tempFile(t, "in.mjpeg", clip(t, 320, 240, 2)...)
	for args, want := range map[string]string{
		raw:                          "pt 26, type 65, Q 75, step 3600",
		"-restart 0 -fps 50 " + raw:  "pt 26, type 1, Q 75, step 1800",
		"-format rfc2035 " + raw:     "pt 26, type 5, Q 75, step 3600",
		files:                        "pt 26, type 1, Q 75, step 3000",
		"-quality 40 " + files:       "pt 26, type 1, Q 40, step 3000",
		"-restart 4 -pt 97 " + files: "pt 97, type 65, Q (75|90), step 3000",
		"-fps 30000/1001 " + files:   "pt 26, type 1, Q 75, step 3003",
	} {
		pcap := tempPath(t, "out.pcap")
		tilecast(t, words("send -mtu 600 %s %s", args, pcap)...)
		packets := packetsIn(t, pcap)
		first, last := packets[0], packets[len(packets)-1]
		got := fmt.Sprintf("pt %d, type %d, Q %d, step %d", first.PayloadType, first.Payload[4], first.Payload[5], last.Timestamp-first.Timestamp)
		if !regexp.MustCompile("^" + want + "$").MatchString(got) {
			t.Errorf("%s: got %s, want %s", args, got, want)
		}
		if slices.ContainsFunc(packets, func(p *rtp.Packet) bool { return p.MarshalSize() > 600 }) {
			t.Errorf("%s: a packet is over the MTU", args)
		}
	}
}

func TestSendHoldsABitrate(t *testing.T) {
	long(t)
	raw := tempFile(t, "in.y4m", rawClip(t, 10))
	for flag, want := range map[string]float64{"800k": 800e3, "2.5M": 2.5e6} {
		pcap := tempPath(t, "out.pcap")
		tilecast(t, "send", "-loop", "-frames", "75", "-bitrate", flag, raw, pcap)
		packets, bits := packetsIn(t, pcap), 0.0
		for _, packet := range packets {
			if packet.Timestamp-packets[0].Timestamp >= 90000 {
				bits += 8 * float64(packet.MarshalSize())
			}
		}
		if got := bits / 2; math.Abs(got/want-1) > 0.1 {
			t.Errorf("-bitrate %s gave %.0f bit/s after the first second", flag, got)
		}
	}
}

func TestSendLeavesOutABadFrame(t *testing.T) {
	frames, pcap := clip(t, 64, 48, 2), tempPath(t, "out.pcap")
	in := tempFile(t, "in.mjpeg", frames[0], []byte("\xFF\xD8\xFF\xD9"), frames[1])
	start(t, nil, "send", in, pcap).ends(exitFailure, "frame 2", "sent 2 frames", "1 frame could not be sent")
	wantPixels(t, tilecast(t, "recv", "-o", "-", pcap).frames(), frames)
}

func TestSendNamesABadInputAndOverwritesNothing(t *testing.T) {
	pcap := tempFile(t, "out.pcap", []byte("precious"))
	for path, says := range map[string]string{
		tempPath(t, "absent.jpg"):                            "absent.jpg",
		t.TempDir():                                          "no .jpg files",
		tempFile(t, "empty.mjpeg"):                           "no frames",
		tempFile(t, "text.jpg", []byte("hello")):             "malformed",
		tempFile(t, "a.mp4", []byte("\x00\x00\x00 ftypiso")): "ffmpeg -i",
		tempFile(t, "a.png", []byte("\x89PNG\r\n\x1A\n")):    "ffmpeg -i",
		tempFile(t, "a.ts", []byte("G@\xFF\xD8\xFF")):        "ffmpeg -i",
		tempFile(t, "avi", []byte("RIFF\xFF\xD8\xFF")):       "ffmpeg -i",
		tempFile(t, "b.y4m", []byte("raw")):                  "does not begin with YUV4MPEG2",
		tempFile(t, "a.y4m", []byte("YUV4MPEG2 W8\n")):       "no height",
	} {
		start(t, nil, "send", "-overwrite", "-loop", "-frames", "2", path, pcap).ends(exitFailure, says)
	}
	start(t, nil, "send", pcap, pcap).ends(exitUsage, "both the input and an output")
	if got := string(testkit.Read(t, pcap)); got != "precious" {
		t.Errorf("the output now holds %q", got)
	}
}

func TestPacketsArePaced(t *testing.T) {
	frame := func(n int) []*rtp.Packet { return slices.Repeat([]*rtp.Packet{{Payload: make([]byte, 1238)}}, n) }
	if gap := packetGap(frame(10), 40*time.Millisecond, 0); gap != 100*time.Microsecond {
		t.Errorf("a small frame's packets are %v apart, which is not 100 Mbit/s", gap)
	}
	if gap := packetGap(frame(1000), 40*time.Millisecond, 0); gap != 32*time.Microsecond {
		t.Errorf("a large frame's packets are %v apart, which does not fill four fifths of its slot", gap)
	}
	if gap := packetGap(frame(30), 40*time.Millisecond, 8e6); gap != time.Millisecond {
		t.Errorf("at 8 Mbit/s the packets are %v apart, which is not 10 Mbit/s", gap)
	}
}
