package rtpjpeg

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func TestDepacketizeCaptures(t *testing.T) {
	for _, path := range testkit.Corpus(t, "captures/*.pcap") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			large := strings.Contains(path, "2560x1440")
			if large && testing.Short() {
				t.Skip("the frames are large")
			}
			packets, files := wiretest.Capture(t, path)
			d := recvDepacketizer(t, DepacketizerOptions{})
			if large {
				recvWant(t, d, recvAll(t, d, packets...))
				recvWantDrop(t, d, DropSize, ErrMalformed, "Width and Height")
				d = recvDepacketizer(t, DepacketizerOptions{Width: 2560, Height: 1440})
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
