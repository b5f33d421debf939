package main

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
)

var arm64Command = flag.String("arm64", "", "the command line that starts an arm64 build of tilecast; .ci/run arm64 sets it")

// onARM64 runs the arm64 build, and returns its standard output.
func onARM64(t *testing.T, args ...string) []byte {
	t.Helper()
	command := slices.Concat(strings.Fields(*arm64Command), args)
	return testkit.Run(t, nil, command[0], command[1:]...)
}

func needARM64(t *testing.T) {
	if *arm64Command == "" {
		t.Skip("-arm64 names no build to compare with")
	}
}

func TestARM64UsesNEON(t *testing.T) {
	needARM64(t)
	text := strings.Join(strings.Fields(string(onARM64(t, "backends"))), " ")
	wantPhrases(t, text, "simd using neon decodes any 8-bit JPEG", "Huffman coding encodes 4:2:0", "neon in use")
}

// The default backend gets enough frames to pass through its speed trial.
var arm64Backends = [][]string{{"-backend", "simd"}, {}}

const framesPastTrial = 14

func TestARM64SendsTheSameBytes(t *testing.T) {
	needARM64(t)
	files := tempFile(t, "in.mjpeg", clip(t, 150, 100, framesPastTrial, "-sample", "2x1", "-optimize")...)
	for name, args := range map[string][]string{
		"encoded": {"-quality", "85", tempFile(t, "in.y4m", rawClip(t, framesPastTrial))},
		"recoded": {"-restart", "auto", files},
		"reduced": {"-bitrate", "100k", "-adapt", "size", files},
	} {
		for _, backend := range arm64Backends {
			here, there := tempPath(t, "here.pcap"), tempPath(t, "there.pcap")
			send := slices.Concat([]string{"send"}, backend, args)
			tilecast(t, append(send[:len(send):len(send)], here)...)
			onARM64(t, append(send, there)...)
			// The rest of the RTP header starts from random numbers.
			same := func(a, b *rtp.Packet) bool { return a.Marker == b.Marker && bytes.Equal(a.Payload, b.Payload) }
			if got, want := packetsIn(t, there), packetsIn(t, here); len(want) == 0 || !slices.EqualFunc(got, want, same) {
				t.Errorf("%s %v: the %d packets differ from this build's %d", name, backend, len(got), len(want))
			}
		}
	}
}

// A last bit that differs changes a sender's choice too rarely for the test above
// to see, so this one reads what the compiler makes. An explicit float64(x*y)
// keeps a product from being fused with a sum.
func TestARM64RoundsTheSameWay(t *testing.T) {
	needARM64(t)
	build := exec.Command("go", "build", "-gcflags=-S", "../../stream", "../../stream/internal/shrink", "../../rtpjpeg")
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	listing, err := build.CombinedOutput()
	if err != nil || !bytes.Contains(listing, []byte("\tFMULD\t")) {
		t.Fatalf("no listing of arm64 code: %v\n%.1000s", err, listing)
	}
	inexact := regexp.MustCompile(`\(\S+\)\t(FN?M(ADD|SUB)[SD]|CALL\tmath\.(?i:(arch)?(exp|log|pow|sin|cos|tan|hypot)))`)
	for _, found := range inexact.FindAll(listing, -1) {
		t.Errorf("the result depends on the CPU: %s", found)
	}
}

func TestARM64ReceivesTheSameBytes(t *testing.T) {
	needARM64(t)
	raw := tempFile(t, "in.y4m", rawClip(t, framesPastTrial))
	for _, restart := range []string{"auto", "0"} {
		sent := tempPath(t, "sent.pcap")
		tilecast(t, "send", "-restart", restart, "-mtu", "500", raw, sent)
		packets := packetsIn(t, sent)
		lost := len(packets) - 5 // in the last frame
		pcap := captureOf(t, slices.Delete(packets, lost, lost+1))
		for _, backend := range arm64Backends {
			for _, output := range []string{"out.y4m", "out.mjpeg"} {
				here, there := tempPath(t, output), tempPath(t, output)
				tilecast(t, slices.Concat([]string{"recv", "-o", here}, backend, []string{pcap})...)
				onARM64(t, slices.Concat([]string{"recv", "-o", there}, backend, []string{pcap})...)
				if got, want := testkit.Read(t, there), testkit.Read(t, here); len(want) == 0 || !bytes.Equal(got, want) {
					t.Errorf("-restart %s %v: the %d bytes of %s differ from this build's %d", restart, backend, len(got), output, len(want))
				}
			}
		}
	}
}
