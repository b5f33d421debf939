package wiretest

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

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
