package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func inspect(t *testing.T, args ...string) string {
	t.Helper()
	return tilecast(t, append([]string{"inspect"}, args...)...).stdout.String()
}

func TestInspectCapture(t *testing.T) {
	first := packetize(rtpjpeg.PacketizerOptions{SSRC: 0xA, MTU: 300}, clip(t, 96, 64, 2, "-restart", "2B"))
	second := packetize(rtpjpeg.PacketizerOptions{SSRC: 0xB}, clip(t, 64, 48, 1, "-sample", "2x1", "-quality", "80,60"))
	other := packetize(rtpjpeg.PacketizerOptions{PayloadType: 96}, clip(t, 16, 16, 1))
	pcap := captureOf(t, first[0][:1], first[0], second[0], slices.Delete(first[1], 1, 2), other[0])

	sections := strings.Split(inspect(t, pcap), "\n\n")
	if len(sections) != 3 {
		t.Fatalf("got %q", sections)
	}
	wantPhrases(t, sections[0], "SSRC 0x0000000a", "to 127.0.0.1:5004", "1 lost", "1 duplicate", "1 complete, 1 partial, 0 dropped",
		"type 65 (2)", "those of Q=75", "96x64, 4:2:0, restart interval 2")
	wantPhrases(t, sections[1], "SSRC 0x0000000b", "0 lost", "type 0 (1)", "Q=255", "2 custom quantization tables", "64x48, 4:2:2")
	wantPhrases(t, sections[2], "2 streams", "payload type 96 (1)")
	wantPhrases(t, inspect(t, "-pt", "96", pcap), "1 stream of payload type 96", "16x16")
}

func TestInspectNamesTheQuirksOfCaptures(t *testing.T) {
	long(t)
	for name, says := range map[string]string{
		"ffmpeg-one-table":            "one quantization table",
		"ffmpeg-unannounced-restarts": "unannounced restart markers",
		"ffmpeg-2560x32":              "-size WxH",
		"gstreamer-2560x32":           "-size WxH",
		"gstreamer-422-restarts":      "restart interval 12",
	} {
		pcap := wiretest.CapturePath(name)
		pcapng := tempFile(t, "capture", testkit.Run(t, nil, "editcap", "-F", "pcapng", pcap, "-"))
		wantPhrases(t, inspect(t, pcapng), says, inspect(t, pcap))
	}
}

func TestInspectJPEG(t *testing.T) {
	for flags, says := range map[string]string{
		"":             "can be sent as it is, in 1 packet",
		"-optimize":    "cannot be sent as it is (custom Huffman tables)",
		"-sample 1x1":  "will be re-encoded",
		"-progressive": "progressive",
		"-quality 10":  "misread 16-bit tables",
	} {
		wantPhrases(t, inspect(t, tempFile(t, "a.jpg", clip(t, 30, 16, 1, strings.Fields(flags)...)...)), says, "30x16", "multiple of 8")
	}
	start(t, nil, "inspect", tempFile(t, "a.jpg", []byte("text"))).ends(exitFailure, "not a JPEG file")
}

func TestInspectReadsTheSDPThatSendWrites(t *testing.T) {
	sdp := tempPath(t, "a.sdp")
	tilecast(t, "send", "-sdp", sdp, "-pt", "100", "-fps", "12.5", tempFile(t, "a.jpg", clip(t, 2048, 8, 1)...), tempPath(t, "a.pcap"))
	wantPhrases(t, inspect(t, sdp), "127.0.0.1:5004", "100", "2048x8", "12.5")
}
