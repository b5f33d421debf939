// Package capture reads the UDP datagrams in pcap and pcapng files, and writes
// datagrams as pcap.
package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tilecast/tilecast/jfif"
)

// ErrCutShort reports a file that ends inside a packet, as it does when the
// capturing program was killed. The packets before it are good.
var ErrCutShort = fmt.Errorf("%w capture: it ends inside a packet", jfif.ErrMalformed)

// maxRecord bounds the memory that a corrupt length can cost.
const maxRecord = 16 << 20

const gzipMagic = "\x1F\x8B"

// A Datagram is one UDP packet.
type Datagram struct {
	Time     time.Time
	From, To netip.AddrPort
	Payload  []byte
}

// Skipped counts the packets that held no whole datagram.
type Skipped struct {
	Truncated int // by the capture's snapshot length
	Fragments int // of IP
	TCP       int
	Other     int
}

// A Reader reads a capture, which may be compressed with gzip.
type Reader struct {
	Skipped Skipped

	budget   io.LimitedReader // of the file's bytes for one record
	src      gopacket.PacketDataSource
	linkType layers.LinkType // of a pcap file; pcapng names one with each packet
}

// NewReader reads the file's header.
func NewReader(src io.Reader) (*Reader, error) {
	in := bufio.NewReader(src)
	if beginsWith(in, gzipMagic) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, malformed(err)
		}
		in = bufio.NewReader(unzipped)
		if beginsWith(in, gzipMagic) { // pcapgo would unzip it again, where the read budget does not apply
			return nil, malformed(errors.New("it is compressed twice"))
		}
	}
	r := &Reader{budget: io.LimitedReader{R: in, N: maxRecord}}
	if beginsWith(in, "\n\r\r\n") {
		ng, err := pcapgo.NewNgReader(&r.budget, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return nil, malformed(err)
		}
		r.src = ng
		return r, nil
	}
	pcap, err := pcapgo.NewReader(&r.budget)
	if err != nil {
		return nil, malformed(errors.New("neither pcap nor pcapng"))
	}
	r.src, r.linkType = pcap, pcap.LinkType()
	return r, nil
}

func beginsWith(in *bufio.Reader, magic string) bool {
	start, _ := in.Peek(len(magic))
	return string(start) == magic
}

// record reads the next packet of any kind.
func (r *Reader) record() (data []byte, info gopacket.CaptureInfo, err error) {
	defer func() { // where int has 32 bits, pcapgo takes large numbers for negative ones
		if problem := recover(); problem != nil {
			err = malformed(fmt.Errorf("a record makes no sense (%v)", problem))
		}
	}()
	r.budget.N = maxRecord
	data, info, err = r.src.ReadPacketData()
	switch {
	case err == nil || err == io.EOF && info.CaptureLength == 0 && r.budget.N > 0:
	case r.budget.N == 0:
		err = malformed(fmt.Errorf("a record is over %d MiB long", maxRecord>>20))
	case err == io.EOF || errors.Is(err, io.ErrUnexpectedEOF):
		err = ErrCutShort
	default:
		err = malformed(err)
	}
	return data, info, err
}

// Next returns the next datagram, which the caller may keep, or io.EOF.
func (r *Reader) Next() (Datagram, error) {
	for {
		data, info, err := r.record()
		if err != nil {
			return Datagram{}, err
		}
		linkType := r.linkType
		if len(info.AncillaryData) > 0 {
			linkType = info.AncillaryData[0].(layers.LinkType)
		}
		if linkType == layers.LinkTypeIPv4 || linkType == layers.LinkTypeIPv6 {
			linkType = layers.LinkTypeRaw // the same, and gopacket decodes it
		}
		packet := gopacket.NewPacket(data, linkType, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
		if d, ok := r.datagram(packet); ok {
			d.Time = info.Timestamp
			return d, nil
		}
	}
}

func (r *Reader) datagram(packet gopacket.Packet) (Datagram, bool) {
	udp, isUDP := packet.TransportLayer().(*layers.UDP)
	network := packet.NetworkLayer()
	switch {
	case isUDP && (packet.Metadata().Truncated || len(udp.Contents) == 0):
		r.Skipped.Truncated++
	case isUDP && network != nil:
		from, _ := netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
		to, _ := netip.AddrFromSlice(network.NetworkFlow().Dst().Raw())
		return Datagram{
			From:    netip.AddrPortFrom(from, uint16(udp.SrcPort)),
			To:      netip.AddrPortFrom(to, uint16(udp.DstPort)),
			Payload: udp.Payload,
		}, true
	case packet.Layer(layers.LayerTypeTCP) != nil:
		r.Skipped.TCP++
	case packet.Layer(gopacket.LayerTypeFragment) != nil:
		r.Skipped.Fragments++
	default:
		r.Skipped.Other++
	}
	return Datagram{}, false
}

// Notes explains the skipped packets that may have held video.
func (s Skipped) Notes() (notes []string) {
	if s.Truncated > 0 {
		notes = append(notes, fmt.Sprintf("%d UDP packets were not captured whole: capture with -s 0", s.Truncated))
	}
	if s.Fragments > 0 {
		notes = append(notes, fmt.Sprintf("%d IP fragments were skipped: lower the sender's MTU", s.Fragments))
	}
	if s.TCP > 0 {
		notes = append(notes, fmt.Sprintf("%d TCP packets were skipped: only RTP over UDP is read", s.TCP))
	}
	return notes
}

func malformed(err error) error {
	return fmt.Errorf("%w capture: %w", jfif.ErrMalformed, err)
}
