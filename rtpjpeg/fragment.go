package rtpjpeg

import (
	"bytes"
	"encoding/binary"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A fragment is a received packet, taken apart. Its slices refer to the packet.
type fragment struct {
	extent
	main wire.MainHeader

	hasTables bool
	tables    wire.TableHeader
	dri       int // the interval in the DRI segment of types 2 to 5
	prefix    int // bytes of the table header or DRI segment
	opens     int // the restart interval that data opens, if the sender says so and it is not 0
	data      []byte

	onvif    uint16 // wire.ONVIFFirst, wire.ONVIFLater or 0
	segments []byte
}

// An extent is what decides whether packets belong to one frame. It describes
// one packet, or all that have come of a frame.
type extent struct {
	timestamp   uint32
	shape       shape
	first, last int64 // sequence numbers, extended past their wrap
	start, end  int   // offsets: where the first begins and the last ends
	located     bool  // start and end are set: scan bytes or their prefix came
	lastLocated bool  // that holds for last itself
	aligned     bool  // the packets are cut at restart intervals
	begun       bool  // no packet can come before first
	continues   bool  // first has the extension of a later ONVIF packet
	ended       bool  // last has the marker bit
}

// A shape holds the header fields that may not vary inside a frame (RFC 2435
// section 3.1). Q is left out, because some senders do vary it. Every packet is
// compared by it, so it is packed to fit in registers.
type shape struct {
	format   uint32 // type, width and height, and a bit that makes it other than 0
	interval uint16
	field    Field
}

// known reports whether there was a JPEG header, which ONVIF lets packets omit.
func (s shape) known() bool { return s.format != 0 }

func (s shape) fits(other shape) bool { return s == other || !s.known() || !other.known() }

// parse fills in p, which must be zero.
func (p *fragment) parse(packet *rtp.Packet, o *DepacketizerOptions) error {
	p.timestamp, p.ended = packet.Timestamp, packet.Marker
	if packet.Extension {
		if err := p.parseONVIF(packet.ExtensionProfile, packet.GetExtension(0)); err != nil {
			return err
		}
	}
	return p.parsePayload(packet.Payload, o)
}

func (p *fragment) parsePayload(payload []byte, o *DepacketizerOptions) error {
	if len(payload) == 0 {
		return nil
	}
	h := &p.main
	data, err := h.Parse(payload)
	if err != nil {
		return err
	}
	p.shape.format = 1<<24 | uint32(h.Type)<<16 | uint32(h.Width/8)<<8 | uint32(h.Height/8)
	if h.Type&^1 == wire.TypeDRIAligned {
		p.aligned = true
		if h.Specific < wire.RCountMiddle {
			p.opens = int(h.Specific)
		}
	} else if !h.OpensWithDRI() && Field(h.Specific) <= FieldSingle {
		p.shape.field = Field(h.Specific)
	}
	if h.HasRestartHeader() {
		var restart wire.RestartHeader
		if data, err = restart.Parse(data); err != nil {
			return err
		}
		p.shape.interval = uint16(restart.Interval)
		if p.aligned = restart.Count != wire.UnalignedCount; p.aligned && restart.First {
			p.opens = restart.Count
		}
	}
	if h.Offset == 0 && len(data) > 0 && !isFile(data) {
		if data, err = p.parsePrefix(data, o); err != nil {
			return err
		}
	}
	if p.begun {
		h.Offset = 0 // ONVIF only recommends that of a frame's first packet
	}
	p.data = data
	p.start, p.end = h.Offset, h.Offset+len(data)
	p.located = len(data) > 0 || p.prefix > 0
	p.lastLocated = p.located
	return nil
}

// parsePrefix reads what stands before the scan bytes at offset 0.
func (p *fragment) parsePrefix(data []byte, o *DepacketizerOptions) (rest []byte, err error) {
	rest = data
	if p.main.OpensWithDRI() {
		if interval, ok := wire.ParseDRI(data); ok {
			p.dri, rest = interval, data[wire.DRISegmentSize:]
		}
	} else if p.main.Q >= wire.FirstTableQ && o.format(&p.main) == RFC2435 {
		p.hasTables = true
		rest, err = p.tables.Parse(data)
	}
	p.prefix = len(data) - len(rest)
	return rest, err
}

// parseONVIF finds the marker segments in an RTP header extension, if it is
// the ONVIF Streaming Specification's.
func (p *fragment) parseONVIF(profile uint16, body []byte) error {
	const replayBytes, nestedHeaderBytes = 12, 4
	if profile == wire.ONVIFReplay && len(body) >= replayBytes+nestedHeaderBytes {
		profile = binary.BigEndian.Uint16(body[replayBytes:])
		length := 4 * int(binary.BigEndian.Uint16(body[replayBytes+2:]))
		body = body[replayBytes+nestedHeaderBytes:]
		if length > len(body) && (profile == wire.ONVIFFirst || profile == wire.ONVIFLater) {
			return errShortNestedExtension
		}
		body = body[:min(length, len(body))]
	}
	if profile == wire.ONVIFFirst || profile == wire.ONVIFLater {
		p.setONVIF(profile, body)
	}
	return nil
}

func (p *fragment) setONVIF(profile uint16, segments []byte) {
	p.onvif, p.segments = profile, segments
	p.begun, p.continues = profile == wire.ONVIFFirst, profile == wire.ONVIFLater
}

// hollow reports whether the packet adds nothing to a frame but its marker bit.
func (p *fragment) hollow() bool { return !p.located && p.onvif == 0 }

// isFile reports whether data opens with SOI, which no scan can.
func isFile(data []byte) bool { return bytes.HasPrefix(data, []byte{0xFF, codeSOI}) }

var errShortNestedExtension = errorf(ErrMalformed, "the ONVIF replay extension ends inside its JPEG segments")
