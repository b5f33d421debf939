package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// The settings that these tests run are those in docs/interoperability.md.

func TestReceivesFromFFmpeg(t *testing.T) {
	long(t)
	encoded := func(flags string) [][]byte {
		return split(testkit.Run(t, nil, "ffmpeg",
			words("-v error -f lavfi -i testsrc2=s=320x240 -frames:v 3 -pix_fmt yuvj420p -huffman 0 %s -f mjpeg -", flags)...))
	}
	for _, c := range []struct {
		name   string
		frames [][]byte
		flags  string
	}{
		{"4:2:0", clip(t, 320, 240, 3), ""},
		{"4:2:2", clip(t, 328, 200, 3, "-sample", "2x1"), ""},
		{"restart markers", clip(t, 320, 240, 3, "-restart", "7B"), ""},
		{"own encoder", encoded("-threads 1"), ""},
		{"slice threads", encoded("-threads 2 -thread_type slice"), ""},
		{"wrapped size", clip(t, 2560, 64, 3), "-size 2560x64"},
	} {
		t.Run(c.name, func(t *testing.T) {
			recv, address := listen(t, words("-frames 3 %s", c.flags)...)
			_, port, _ := net.SplitHostPort(address)
			testkit.Run(t, bytes.Join(c.frames, nil), "ffmpeg", words("-v error -f mjpeg -i - -c copy -f rtp rtp://%s?rtcpport=%s", address, port)...)
			wantPixels(t, recv.ends(0).frames(), c.frames)
		})
	}
}

func TestReceivesFromGStreamer(t *testing.T) {
	long(t)
	for _, c := range []struct {
		name          string
		width, height int
		cjpeg, flags  string
		payloadType   int
	}{
		{"4:2:0", 320, 240, "", "", 26},
		{"4:2:2 with restart markers", 328, 200, "-sample 2x1 -restart 1", "", 26},
		{"16-bit tables", 320, 240, "-quality 10", "", 26},
		{"dynamic payload type", 320, 240, "", "-pt 96", 96},
		{"size 0", 2560, 64, "", "-size 2560x64", 26},
	} {
		t.Run(c.name, func(t *testing.T) {
			frames := clip(t, c.width, c.height, 3, strings.Fields(c.cjpeg)...)
			dir := t.TempDir()
			for i, frame := range frames {
				// cjpeg marks a file with 16-bit tables as SOF1, of which rtpjpegpay sends nothing.
				frame = bytes.Replace(frame, []byte("\xFF\xC1"), []byte("\xFF\xC0"), 1)
				writeFile(t, filepath.Join(dir, fmt.Sprintf("%d.jpg", i)), frame)
			}
			recv, address := listen(t, words("-frames 3 %s", c.flags)...)
			host, port, _ := net.SplitHostPort(address)
			testkit.Run(t, nil, "gst-launch-1.0", words(
				"-q multifilesrc location=%s/%%d.jpg do-timestamp=true caps=image/jpeg,width=%d,height=%d,framerate=30/1 ! rtpjpegpay pt=%d ! udpsink sync=false host=%s port=%s",
				dir, c.width, c.height, c.payloadType, host, port)...)
			wantPixels(t, recv.ends(0).frames(), frames)
		})
	}
}

// sendCases are lossless, so every receiver must give the input's pixels.
// compactCase has the tables that a bitrate gives, under another Q in each frame.
const compactCase = "compact tables"

func compacted(frames [][]byte) [][]byte {
	for i, file := range frames {
		encoder := must(codec.NewEncoder(codec.EncoderOptions{Compact: true, Quality: 1 + 49*i}))
		frames[i] = must(encoder.Append(nil, must(jpeg.Decode(bytes.NewReader(file)))))
		encoder.Close()
	}
	return frames
}

var sendCases = []struct {
	name, cjpeg, flags string
	needsCgo           bool
}{
	{"4:2:0 as Q=75", "", "", false},
	{"4:2:2 with tables in band", "-sample 2x1 -quality 80,60", "", false},
	{"aligned restart intervals", "-restart 5B", "", false},
	{compactCase, "", "", false},
	{"intervals longer than a packet", "-sample 2x1 -restart 2", "-mtu 500", false},
	{"RFC 2035 without restart markers", "", "-format rfc2035", false},
	{"optimized tables, recoded", "-optimize", "-restart auto", false},
	{"progressive, recoded", "-progressive", "-restart auto", true},
}

// testReceiver sends each case in a loop until receive has three frames.
func testReceiver(t *testing.T, receive func(t *testing.T, sdp string, port int) []byte) {
	for _, c := range sendCases {
		t.Run(c.name, func(t *testing.T) {
			if c.needsCgo && !turbo.Available {
				t.Skip("recoding a progressive file needs cgo")
			}
			frames := clip(t, 320, 240, 3, strings.Fields(c.cjpeg)...)
			if c.name == compactCase {
				frames = compacted(frames)
			}
			port, sdp := freePort(t), tempPath(t, "stream.sdp")
			send := start(t, nil, words("send -loop -sdp %s %s %s rtp://127.0.0.1:%d", sdp, c.flags, tempFile(t, "in.mjpeg", frames...), port)...)
			send.stderr.await(t, "frames? in")
			got := split(receive(t, sdp, port))
			send.interrupt()
			send.ends(0)
			if len(got) < 3 {
				t.Fatalf("got %d frames", len(got))
			}
			var sent []*image.RGBA
			for _, frame := range frames {
				sent = append(sent, testkit.Djpeg(t, frame))
			}
			seen := map[int]bool{}
			for n, file := range got {
				pixels := testkit.Djpeg(t, file)
				i := slices.IndexFunc(sent, func(p *image.RGBA) bool { return samePixels(pixels, p) })
				seen[i] = true
				if i < 0 {
					t.Errorf("frame %d is none of those sent", n)
				}
			}
			if len(seen) < 2 {
				t.Error("all frames are the same")
			}
		})
	}
}

func TestFFmpegPlaysOurStreams(t *testing.T) {
	long(t)
	testReceiver(t, func(t *testing.T, sdp string, _ int) []byte {
		return testkit.Run(t, nil, "ffmpeg",
			words("-v error -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -probesize 32 -i %s -frames:v 3 -c copy -f mjpeg -", sdp)...)
	})
}

func TestGStreamerPlaysOurStreams(t *testing.T) {
	long(t)
	testReceiver(t, func(t *testing.T, _ string, port int) []byte {
		return testkit.Run(t, nil, "gst-launch-1.0", words(
			"-q udpsrc address=127.0.0.1 port=%d caps=application/x-rtp,%s ! rtpjpegdepay ! identity eos-after=4 ! fdsink", port, jpegCaps)...)
	})
}

const jpegCaps = "media=video,clock-rate=90000,encoding-name=JPEG,payload=26"

func TestGortsplibDecodesOurStreamsWithoutRestartMarkers(t *testing.T) {
	frames := slices.Concat(clip(t, 96, 64, 1), clip(t, 96, 64, 1, "-sample", "2x1", "-quality", "80,60"), compacted(clip(t, 96, 64, 3)))
	pcap := tempPath(t, "out.pcap")
	tilecast(t, "send", "-restart", "0", "-mtu", "500", tempFile(t, "in.mjpeg", frames...), pcap)
	decoder := must(new(format.MJPEG).CreateDecoder())
	var got [][]byte
	for _, packet := range packetsIn(t, pcap) {
		if file, err := decoder.Decode(packet); err == nil {
			got = append(got, file)
		}
	}
	wantPixels(t, got, frames)

	tilecast(t, "send", "-overwrite", tempFile(t, "in.jpg", clip(t, 96, 64, 1, "-restart", "1")...), pcap)
	if _, err := decoder.Decode(packetsIn(t, pcap)[0]); err == nil || !strings.Contains(err.Error(), "not supported") {
		t.Errorf("of type 65 it says %v: docs/interoperability.md has it refused", err)
	}
}

func TestTsharkDissectsOurPackets(t *testing.T) {
	long(t)
	var all []string
	var want strings.Builder
	for _, c := range []struct {
		cjpeg, flags string
		fields       string // type, Q, width, height, restart interval
	}{
		{"", "", "1,75,320,240,"},
		{"-sample 2x1 -quality 80,60", "", "0,255,320,240,"},
		{"-restart 5B", "", "65,75,320,240,5"},
		{"-sample 2x1 -restart 1", "-format rfc2035 -mtu 300", "4,75,320,240,"},
	} {
		path := tempPath(t, "out.pcap")
		tilecast(t, words("send %s %s %s", c.flags, tempFile(t, "in.mjpeg", clip(t, 320, 240, 2, strings.Fields(c.cjpeg)...)...), path)...)
		all = append(all, path)
		want.WriteString(strings.Repeat(c.fields+",,\n", len(packetsIn(t, path))))
	}
	merged := testkit.Run(t, nil, "mergecap", append(words("-a -w -"), all...)...)
	got := testkit.Run(t, merged, "tshark", words(`-n -r - -d udp.port==5004,rtp -o udp.check_checksum:TRUE -o ip.check_checksum:TRUE
		-T fields -E separator=, -e jpeg.main_hdr.type -e jpeg.main_hdr.q -e jpeg.main_hdr.width -e jpeg.main_hdr.height
		-e jpeg.restart_hdr.interval -e _ws.expert.message -e _ws.malformed`)...)
	if string(got) != want.String() {
		t.Errorf("tshark says:\n%s\nwant:\n%s", got, &want)
	}
}

func TestRecvPlaysCaptures(t *testing.T) {
	long(t)
	for _, path := range wiretest.Captures(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			args := []string{"recv", "-o", "-", path}
			if width, height := wiretest.CaptureSize(path); width > 0 {
				if got := start(t, nil, args...).ends(exitFailure, "-size").frames(); len(got) > 0 {
					t.Errorf("without -size, %d frames came out", len(got))
				}
				args = append(args, "-size", fmt.Sprint(width, "x", height))
			}
			wantPixels(t, tilecast(t, args...).frames(), split(testkit.Read(t, strings.TrimSuffix(path, "pcap")+"mjpeg")))
		})
	}
}

func TestCorpusJPEGsThroughGStreamer(t *testing.T) {
	long(t)
	if !turbo.Available {
		t.Skip("some of the files need libjpeg-turbo")
	}
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			pcap, sdp := tempPath(t, "out.pcap"), tempPath(t, "out.sdp")
			send := tilecast(t, "send", "-sdp", sdp, path, pcap)
			var framed []byte // as in RFC 4571
			for _, packet := range packetsIn(t, pcap) {
				framed = append(binary.BigEndian.AppendUint16(framed, uint16(packet.MarshalSize())), must(packet.Marshal())...)
			}
			session := must(rtpjpeg.ParseSDP(testkit.Read(t, sdp)))
			file := testkit.Run(t, framed, "gst-launch-1.0", words(
				`-q fdsrc ! application/x-rtp-stream,%s,x-dimensions="%d\,%d" ! rtpstreamdepay ! rtpjpegdepay ! fdsink`, jpegCaps, session.Width, session.Height)...)

			tidy, _ := exec.Command(testkit.Peer(t, "jpegtran"), path).Output() // it warns of a file that is cut short
			if filepath.Base(path) == "jxl-sideways_bench.jpg" {
				// Its EXIF orientation is 5.
				tidy = testkit.Run(t, tidy, "jpegtran", "-transpose")
			}
			reencoded, limit := strings.Contains(send.stderr.String(), "re-encoded"), 0.0
			var flags []string
			if !reencoded {
				flags = []string{"-nosmooth"} // or the edge would depend on the size, which RTP rounds up
			}
			want := testkit.Djpeg(t, tidy, flags...)
			if reencoded { // it may lose as much as cjpeg does
				limit = 0.5 + 1.1*testkit.MeanDifference(testkit.Djpeg(t, testkit.Cjpeg(t, want, "-quality", "90")), want)
			}
			if mean := testkit.MeanDifference(testkit.Djpeg(t, file, flags...).SubImage(want.Rect), want); mean > limit {
				t.Errorf("the mean difference is %.2f, over %.2f, after:\n%s", mean, limit, send.stderr)
			}
		})
	}
}
