package wiretest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// Captures returns the paths of the captures in this package's testdata, and of
// the corpus's where there is one.
func Captures(tb testing.TB) []string {
	tb.Helper()
	paths, err := filepath.Glob(CapturePath("*"))
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no capture in testdata (%v)", err)
	}
	if os.Getenv("TILECAST_CORPUS") != "" && !testing.Short() {
		paths = append(paths, testkit.Corpus(tb, "captures/*.pcap")...)
	}
	return paths
}

// CapturePath returns the path of a capture in this package's testdata.
func CapturePath(name string) string {
	return filepath.Join(testkit.Root(), "internal", "testkit", "wiretest", "testdata", name+".pcap")
}

// CaptureSize returns the size in a capture's name, or 0x0. Only captures whose
// packets cannot say their size have one.
func CaptureSize(path string) (width, height int) {
	if _, err := fmt.Sscanf(path[strings.LastIndex(path, "-")+1:], "%dx%d", &width, &height); err != nil {
		return 0, 0
	}
	return width, height
}

// Capture returns the RTP packets of NAME.pcap, and the files that were sent,
// which lie in NAME.mjpeg.
func Capture(tb testing.TB, path string) (packets []*rtp.Packet, files [][]byte) {
	tb.Helper()
	r, err := pcapgo.NewReader(bytes.NewReader(testkit.Read(tb, path)))
	for err == nil {
		var data []byte
		if data, _, err = r.ReadPacketData(); err == nil {
			p := new(rtp.Packet)
			err = p.Unmarshal(gopacket.NewPacket(data, r.LinkType(), gopacket.Default).TransportLayer().LayerPayload())
			packets = append(packets, p)
		}
	}
	if !errors.Is(err, io.EOF) {
		tb.Fatal(err)
	}
	for rest := testkit.Read(tb, strings.TrimSuffix(path, "pcap")+"mjpeg"); len(rest) > 0; {
		n, err := jfif.FileLength(rest)
		if err != nil {
			tb.Fatal(err)
		}
		files, rest = append(files, rest[:n]), rest[n:]
	}
	return packets, files
}
