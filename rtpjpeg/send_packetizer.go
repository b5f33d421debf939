package rtpjpeg

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// PacketizerOptions configure a [Packetizer]. The zero value sends RFC 2435.
type PacketizerOptions struct {
	Format Format

	// MTU is the most bytes in an RTP packet, with its header and extension
	// but without UDP and IP. It ranges from 64 to 65507; 0 means 1400.
	MTU int
	// PayloadType is up to 127, but not 72 to 76; 0 means the static type, 26.
	PayloadType uint8
	// SSRC identifies the stream; 0 picks a random value.
	SSRC uint32
	// FirstSequence numbers the first packet; 0 picks a random value.
	FirstSequence uint16
	// NoSizeExtension leaves out the ONVIF header extension, which cannot share a
	// packet with those of RFC 8285 that WebRTC adds. The receiver of a frame over
	// 2040 pixels must then be told its size: by a [Description], or by the Width
	// and Height of [DepacketizerOptions].
	NoSizeExtension bool

	// Unaligned fills every packet without regard to restart intervals, which
	// saves a few packets and makes a loss cost more of the picture. Frames go
	// that way regardless if they have more intervals than the format can
	// number: 16383 in RFC 2435, and 254 in RFC 2035, where the first frame
	// decides for the stream.
	Unaligned bool

	// TableRefresh, if above 0, lets receivers cache the quantization tables
	// that no Q from 1 to 99 describes: each pair gets a Q from 128 to 254 and
	// is sent in only one of TableRefresh frames that use it. A receiver that
	// misses them must wait, and many have no cache. It needs RFC 2435.
	TableRefresh int
	// Tables are those that the receiver already knows, by their Q. A frame
	// that uses them goes without tables. RFC 2435 has only 128 to 254 for
	// this, and tables under another Q are sent like any others.
	Tables map[uint8]Tables
	// Types are the custom types that the receiver knows, by their code. They
	// carry the frames that match them and fit no type of the RFCs.
	Types map[uint8]CustomType
}

const (
	defaultMTU = 1400
	minMTU     = 64
	maxMTU     = 65507 // of UDP over IPv4
)

// A Packetizer cuts JPEG files into the RTP packets of one stream. It changes
// no coefficient and no Huffman code, so it refuses the files that the payload
// format cannot describe; stream.Sender converts those.
//
// Sizes are rounded up to a multiple of 8. If one is over 2040, the JPEG header
// says 0x0 and the exact size goes in an ONVIF header extension; put it in the
// [Description] too, for receivers that do not read the extension.
type Packetizer struct {
	cutter      cutter
	mtu         int
	noExtension bool
	header      rtp.Header // of the next packet
	packets     []rtp.Packet
	pointers    []*rtp.Packet // to each of packets
	payloads    []byte
	extensions  [1]rtp.Extension // of an oversize frame's first packet
	sizeSegment [wire.SizeSegmentBytes]byte
}

// NewPacketizer returns a Packetizer, or an error if an option is out of range.
func NewPacketizer(options PacketizerOptions) (*Packetizer, error) {
	p := &Packetizer{
		mtu:         cmp.Or(options.MTU, defaultMTU),
		noExtension: options.NoSizeExtension,
		header: rtp.Header{
			Version:        2,
			PayloadType:    cmp.Or(options.PayloadType, PayloadType),
			SSRC:           cmp.Or(options.SSRC, rand.Uint32()),
			SequenceNumber: cmp.Or(options.FirstSequence, uint16(rand.Uint32())),
		},
	}
	switch {
	case p.mtu < minMTU || p.mtu > maxMTU:
		return nil, errorf(ErrUnsupported, "an MTU of %d bytes: use %d to %d", p.mtu, minMTU, maxMTU)
	case !usablePayloadType(options.PayloadType):
		return nil, errorf(ErrUnsupported, "payload type %d: use 26, or 96 to 127", options.PayloadType)
	}
	if err := p.cutter.configure(options); err != nil {
		return nil, err
	}
	return p, nil
}

const maxPayloadType = 127

// usablePayloadType leaves out 72 to 76, which with the marker bit would read
// as RTCP (RFC 3551 section 6).
func usablePayloadType(t uint8) bool { return t <= maxPayloadType && (t < 72 || t > 76) }

// SSRC returns the stream's identifier, which RTCP needs before the first frame.
func (p *Packetizer) SSRC() uint32 { return p.header.SSRC }

// NextSequence returns the sequence number that the next packet will have.
func (p *Packetizer) NextSequence() uint16 { return p.header.SequenceNumber }

// Packetize returns the packets of one JPEG file, with a timestamp in units of
// 1/[ClockRate] seconds. They do not refer to jpeg. The Packetizer owns them and
// reuses them in its next Packetize or PacketizeField; until then the caller
// may change them.
//
// A refused frame uses up no sequence number. See [Packetizer.Check] for the errors.
func (p *Packetizer) Packetize(jpeg []byte, timestamp uint32) ([]*rtp.Packet, error) {
	return p.PacketizeField(jpeg, timestamp, FieldNone)
}

// PacketizeField is Packetize for one field of interlaced video, which needs
// RFC 2435.
func (p *Packetizer) PacketizeField(jpeg []byte, timestamp uint32, field Field) ([]*rtp.Packet, error) {
	c := &p.cutter
	defer c.unload()
	if err := p.plan(jpeg, field); err != nil {
		return nil, err
	}
	p.reserve(len(c.cuts))
	p.payloads = slices.Grow(p.payloads[:0], c.payloadBytes())
	p.header.Timestamp = timestamp
	buffer := p.payloads
	for i := range c.cuts {
		packet := &p.packets[i]
		*packet = rtp.Packet{}
		packet.Header = p.header
		packet.SequenceNumber += uint16(i) // a store to p.header would stall the next copy
		packet.Payload, buffer = c.writePayload(buffer, i)
		p.pointers[i] = packet
	}
	p.header.SequenceNumber += uint16(len(c.cuts))
	p.packets[len(c.cuts)-1].Marker = true
	if p.needsSizeExtension() {
		if err := p.attachSize(&p.packets[0].Header); err != nil {
			return nil, err
		}
	}
	c.commit()
	return p.pointers[:len(c.cuts):len(c.cuts)], nil
}

// Check returns nil if Packetize would send jpeg as it is, and otherwise the
// error that Packetize would return:
//
//   - an [UnfitError], which matches ErrUnsupported, for a sound file that can
//     be converted;
//   - ErrMalformed for a broken header, restart markers that disagree with it,
//     or a file that is cut short;
//   - ErrTooLarge for a scan over 16 MiB, or headers that fill the MTU.
//
// It leaves the stream and the packets last returned as they are.
func (p *Packetizer) Check(jpeg []byte) error {
	defer p.cutter.unload()
	return p.plan(jpeg, FieldNone)
}

func (p *Packetizer) plan(jpeg []byte, field Field) error {
	if err := p.cutter.load(jpeg, field); err != nil {
		return err
	}
	extension := 0
	if p.needsSizeExtension() {
		extension = 4 + wire.SizeSegmentBytes // with its profile and length
	}
	return p.cutter.cut(p.mtu-wire.RTPHeaderSize, extension)
}

func (p *Packetizer) needsSizeExtension() bool { return p.cutter.oversize() && !p.noExtension }

func (p *Packetizer) reserve(packets int) {
	if packets > len(p.packets) {
		packets += packets / 4 // frames vary in size
		p.packets, p.pointers = make([]rtp.Packet, packets), make([]*rtp.Packet, packets)
	}
}

// attachSize gives a frame's first packet the ONVIF extension with the frame's size.
func (p *Packetizer) attachSize(first *rtp.Header) error {
	first.Extension, first.ExtensionProfile, first.Extensions = true, wire.ONVIFFirst, p.extensions[:0]
	return first.SetExtension(0, wire.AppendSizeSegment(p.sizeSegment[:0], &p.cutter.file.header))
}
