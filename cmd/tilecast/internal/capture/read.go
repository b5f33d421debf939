// Package capture reads the datagrams in pcap and pcapng files, and writes
// datagrams as pcap.
package capture

import (
	"bufio"
	"bytes"
	"encoding/binary"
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
const maxRecord = 4 << 20

const gzipMagic = "\x1F\x8B"

// A Datagram is one UDP packet, or one that RTSP carries inside TCP.
type Datagram struct {
	Time     time.Time
	From, To netip.AddrPort
	Payload  []byte
}

// A Reader reads a capture that is not compressed.
type Reader struct {
	budget   io.LimitedReader // of the file's bytes for one record
	src      gopacket.PacketDataSource
	linkType layers.LinkType // of a pcap file; pcapng names one with each packet
	err      error           // from src; it waits until ready is empty

	ready       []Datagram
	fragments   joiner
	connections *connections // nil until the first TCP packet
	skipped     skipped
}

// NewReader reads the file's header.
func NewReader(src io.Reader) (*Reader, error) {
	in := bufio.NewReader(src)
	if beginsWith(in, gzipMagic) { // pcapgo would unzip it, where the read budget does not apply
		return nil, malformed(errors.New("it is compressed twice"))
	}
	r := &Reader{budget: io.LimitedReader{R: in, N: maxRecord}}
	if beginsWith(in, "\n\r\r\n") {
		r.budget.R = &blockFilter{src: in}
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
	for len(r.ready) == 0 {
		if r.err != nil {
			return Datagram{}, r.err
		}
		data, info, err := r.record()
		if err == nil {
			r.addPacket(data, info)
		} else if r.connections != nil {
			r.connections.finish()
		}
		r.err = err
	}
	d := r.ready[0]
	r.ready[0], r.ready = Datagram{}, r.ready[1:]
	return d, nil
}

var decoding = gopacket.DecodeOptions{Lazy: true, NoCopy: true}

func (r *Reader) addPacket(data []byte, info gopacket.CaptureInfo) {
	linkType := r.linkType
	if len(info.AncillaryData) > 0 {
		linkType = info.AncillaryData[0].(layers.LinkType)
	}
	if linkType == layers.LinkTypeIPv4 || linkType == layers.LinkTypeIPv6 {
		linkType = layers.LinkTypeRaw // the same, and gopacket decodes it
	}
	packet := gopacket.NewPacket(data, linkType, decoding)
	network := packet.NetworkLayer()
	r.skipped.countLink(linkType, network != nil)
	if network == nil {
		return
	}
	if packet.TransportLayer() == nil && packet.Layer(gopacket.LayerTypeFragment) != nil && !packet.Metadata().Truncated {
		protocol, payload := r.fragments.add(packet, info.Timestamp)
		if payload == nil {
			return
		}
		packet = gopacket.NewPacket(payload, protocol, decoding)
	}
	transport := packet.TransportLayer()
	if packet.Metadata().Truncated {
		r.skipped.truncated++
		return
	}
	switch t := transport.(type) {
	case *layers.UDP:
		if len(t.Contents) > 0 {
			d := addressed(network.NetworkFlow(), t.TransportFlow())
			d.Time, d.Payload = info.Timestamp, bytes.Clone(t.Payload) // its record may be far larger
			r.ready = append(r.ready, d)
		}
	case *layers.TCP:
		if r.connections == nil {
			r.connections = newConnections(func(d Datagram) {
				r.ready, r.skipped.rtpInTCP = append(r.ready, d), true
			})
		}
		r.skipped.tcp++
		r.connections.add(network.NetworkFlow(), t, info.Timestamp)
	}
}

// addressed returns a datagram with only its addresses.
func addressed(hosts, ports gopacket.Flow) Datagram {
	address := func(host, port gopacket.Endpoint) netip.AddrPort {
		ip, _ := netip.AddrFromSlice(host.Raw())
		var number [2]byte
		copy(number[:], port.Raw())
		return netip.AddrPortFrom(ip, binary.BigEndian.Uint16(number[:]))
	}
	return Datagram{From: address(hosts.Src(), ports.Src()), To: address(hosts.Dst(), ports.Dst())}
}

func malformed(err error) error {
	return fmt.Errorf("%w capture: %w", jfif.ErrMalformed, err)
}
