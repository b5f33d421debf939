package rtpjpeg

import (
	"path/filepath"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func TestDepacketizeCaptures(t *testing.T) {
	for _, path := range wiretest.Captures(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			packets, files := wiretest.Capture(t, path)
			d := recvDepacketizer(t, DepacketizerOptions{})
			if width, height := wiretest.CaptureSize(path); width > 0 {
				recvWant(t, d, recvAll(t, d, packets...))
				recvWantDrop(t, d, DropSize, ErrMalformed, "Width and Height")
				d = recvDepacketizer(t, DepacketizerOptions{Width: width, Height: height})
			}
			recvWant(t, d, recvPush(t, d, packets...), files...)
		})
	}
}

func TestDepacketizeSharpRTSPFrame(t *testing.T) {
	var packets []*rtp.Packet
	for _, path := range testkit.Corpus(t, "captures/sharprtsp/*.rtp") {
		p := new(rtp.Packet)
		if err := p.Unmarshal(testkit.Read(t, path)); err != nil {
			t.Fatal(err)
		}
		packets = append(packets, p)
	}
	d := recvDepacketizer(t, DepacketizerOptions{})
	recvWant(t, d, recvPush(t, d, packets...), testkit.Read(t, testkit.Corpus(t, "captures/sharprtsp/*.jpg")[0]))
}
