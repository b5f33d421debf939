package main

import (
	"bytes"
	"image"
	"image/jpeg"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestSendAdapts(t *testing.T) {
	const bitrate, seconds = 100e3, 2
	source := image.Pt(320, 240)
	photo := tempFile(t, "photo.jpg", clip(t, source.X, source.Y, 1)[0])
	for _, c := range []struct {
		mode          string
		shrinks, skip bool
	}{{"balanced", true, true}, {"framerate", false, true}, {"size", true, false}} {
		pcap, sdp := tempPath(t, "out.pcap"), tempPath(t, "out.sdp")
		log := tilecast(t, "send", "-bitrate", "100k", "-adapt", c.mode, "-loop", "-frames", "60", "-sdp", sdp, photo, pcap).stderr.String()
		if strings.Contains(log, "shrunk to") != c.shrinks || strings.Contains(log, "skipped") != c.skip || strings.Contains(log, "cannot hold") {
			t.Errorf("%s: %s", c.mode, log)
		}
		wantPhrases(t, string(testkit.Read(t, sdp)), "x-dimensions:320,240")

		packets, bits := packetsIn(t, pcap), 0
		for _, packet := range packets {
			bits += 8 * packet.MarshalSize()
		}
		length := float64(packets[len(packets)-1].Timestamp-packets[0].Timestamp) / rtpjpeg.ClockRate
		if math.Abs(float64(bits)/seconds/bitrate-1) > 0.1 || length < seconds/2 {
			t.Errorf("%s: %d bits, and timestamps that span %.2f s", c.mode, bits, length)
		}
		frames := tilecast(t, "recv", "-o", "-", pcap).frames()
		last := must(jpeg.DecodeConfig(bytes.NewReader(frames[len(frames)-1])))
		if (last.Width < source.X) != c.shrinks || (len(frames) < 60) != c.skip {
			t.Errorf("%s: %d frames of %dx%d", c.mode, len(frames), last.Width, last.Height)
		}
	}
}

// A blank scene goes at full size, and a busy one is shrunk.
func TestFFmpegFollowsChangesOfSize(t *testing.T) {
	long(t)
	blank, busy := testkit.Cjpeg(t, image.NewRGBA(image.Rect(0, 0, 320, 240))), clip(t, 320, 240, 1)
	input := tempFile(t, "in.mjpeg", slices.Concat(slices.Repeat([][]byte{blank}, 65), slices.Repeat(busy, 10))...)
	sdp := tempPath(t, "stream.sdp")
	send := start(t, nil, words("send -loop -fps 60 -bitrate 1M -adapt size -sdp %s %s rtp://127.0.0.1:%d", sdp, input, freePort(t))...)
	send.stderr.await(t, "frames? in")
	got := split(testkit.Run(t, nil, "ffmpeg", words(`-v error -xerror -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -probesize 32
		-i %s -frames:v 135 -c copy -f mjpeg - -frames:v 135 -f null -`, sdp)...))
	send.interrupt()
	send.ends(0)
	var widths []int
	for _, file := range got {
		widths = append(widths, must(jpeg.DecodeConfig(bytes.NewReader(file))).Width)
	}
	widths = slices.Compact(widths)
	if len(got) != 135 || len(widths) < 3 || slices.Max(widths) != 320 {
		t.Errorf("%d frames, of the widths %v", len(got), widths)
	}
}

func TestSendWarnsOfABitrateThatItCannotHold(t *testing.T) {
	photo := tempFile(t, "photo.jpg", clip(t, 320, 240, 1)[0])
	for bitrate, warnings := range map[string]int{"100k": 1, "1M": 0} {
		log := tilecast(t, "send", "-bitrate", bitrate, "-loop", "-frames", "10", photo, tempPath(t, "out.pcap")).stderr.String()
		if strings.Count(log, "cannot hold -bitrate") != warnings || strings.Count(log, "-adapt") != warnings {
			t.Errorf("%s: %s", bitrate, log)
		}
	}
}

func TestSendRefusesAdaptFlagsWithoutEffect(t *testing.T) {
	for flags, message := range map[string]string{
		"-adapt size":                 "add -bitrate",
		"-bitrate 1M -adapt smooth":   "want quality, balanced",
		"-bitrate 1M -min-quality 20": "needs -adapt",
	} {
		start(t, nil, slices.Concat([]string{"send"}, strings.Fields(flags), []string{"in.jpg", "out.pcap"})...).ends(exitUsage, message)
	}
}
