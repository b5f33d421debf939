package main

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestEveryCommandGoesByContent(t *testing.T) {
	frames := clip(t, 64, 48, 2)
	pcap := testkit.Read(t, captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...))
	multipart := tempFile(t, "video.cgi", fmt.Appendf(nil, "--a\r\n\r\n%s\r\n--a\r\n\r\n%s\r\n", frames[0], frames[1]))

	wantPixels(t, tilecast(t, "recv", "-o", "-", tempFile(t, "cam.pcap1", pcap)).frames(), frames)
	wantPixels(t, start(t, bytes.NewReader(pcap), "recv", "-o", "-", "-").ends(0).frames(), frames)
	start(t, nil, "recv", multipart).ends(exitFailure, "it is Motion-JPEG, which send and serve take")
	wantPhrases(t, inspect(t, multipart), "64x48")
	wantPhrases(t, inspect(t, tempFile(t, "a.jpg", pcap)), "2 complete")
	wantPhrases(t, inspect(t, tempFile(t, "a.txt", []byte("v=0\nm=video 5006 RTP/AVP 26\n"))), ":5006")
	wantPhrases(t, inspect(t, tempFile(t, "raw", []byte("YUV4MPEG2 W2 H1 F24:1 Cmono\nFRAME\nab"))), "2x1", "24")
}

// sendAsAdvised pipes a file through the FFmpeg command with which send refuses it.
func sendAsAdvised(t *testing.T, path string) [][]byte {
	refusal := start(t, nil, "send", path, tempPath(t, "out.pcap")).ends(exitFailure, "ffmpeg -i FILE").stderr.String()
	advice := strings.Replace(regexp.MustCompile(`ffmpeg (.*)`).FindStringSubmatch(refusal)[1], "FILE", path, 1)
	_, frames := throughCapture(t, testkit.Run(t, nil, "ffmpeg", strings.Fields(advice)...), "-live=false", "-")
	return frames
}

func TestTheAdviceKeepsHDColours(t *testing.T) {
	long(t)
	path := tempPath(t, "hd.mkv")
	testkit.Run(t, nil, "ffmpeg", words("-f lavfi -i color=c=0x20C040:s=64x48 -frames:v 1 "+
		"-vf format=rgb24,scale=out_color_matrix=bt709,format=yuv420p -colorspace bt709 -c:v ffv1 %s", path)...)
	got := testkit.Djpeg(t, sendAsAdvised(t, path)[0]).Pix[:3]
	for i, want := range []int{0x20, 0xC0, 0x40} {
		if off := int(got[i]) - want; max(off, -off) > 6 { // unconverted, green is off by 26
			t.Errorf("the colour is %x", got)
		}
	}
}

func TestTheAdviceKeepsMotionJPEGUntouched(t *testing.T) {
	long(t)
	frames, path := clip(t, 64, 48, 2), tempPath(t, "door.avi")
	testkit.Run(t, bytes.Join(frames, nil), "ffmpeg", words("-v error -f mjpeg -i - -c copy %s", path)...)
	wantPixels(t, sendAsAdvised(t, path), frames)
}
