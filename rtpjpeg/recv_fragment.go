package rtpjpeg

import (
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file takes a packet apart.

// A fragment is a received packet, taken apart. Its slices refer to the packet.
type fragment struct {
	extent
	main  wire.MainHeader
	onvif wire.Extension

	hasTables bool
	tables    wire.TableHeader
	dri       int // the interval in the DRI segment of types 2 to 5
	prefix    int // bytes of the table header or DRI segment
	opens     int // the restart interval that data opens, if the sender says so and it is not 0
	data      []byte
}

// An extent is what decides whether packets belong to one frame. It describes
// one packet, or all that have come of a frame.
type extent struct {
	timestamp   uint32
	shape       shape
	first, last int64 // sequence numbers, extended past their wrap
	start, end  int   // offsets: where the first begins and the last ends

	firstProfile   uint16 // of the first packet's ONVIF extension, or 0
	hasOffsets     bool   // start and end are set: scan bytes or their prefix came
	lastHasOffsets bool   // that holds for the last packet itself
	aligned        bool   // the packets are cut at restart intervals
	hasMarkerBit   bool   // in the last packet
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

// parse fills in p, which must be zero, all but its sequence numbers.
func (p *fragment) parse(packet *rtp.Packet, o *DepacketizerOptions) (err error) {
	p.timestamp, p.hasMarkerBit = packet.Timestamp, packet.Marker
	if packet.Extension {
		p.onvif, err = wire.ParseExtension(packet.ExtensionProfile, packet.GetExtension(0))
		if err != nil {
			return err
		}
		p.firstProfile = p.onvif.Profile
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
	if h.BaseType() == wire.TypeDRIAligned {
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
		p.shape.interval, p.aligned = uint16(restart.Interval), restart.Count != wire.UnalignedCount
		if p.aligned && restart.First {
			p.opens = restart.Count
		}
	}
	if h.Offset == 0 && len(data) > 0 && !isFile(data) {
		if data, err = p.parsePrefix(data, o); err != nil {
			return err
		}
	}
	if p.opensONVIFFrame() {
		h.Offset = 0 // ONVIF only recommends that of a frame's first packet
	}
	p.data = data
	p.start, p.end = h.Offset, h.Offset+len(data)
	p.hasOffsets = len(data) > 0 || p.prefix > 0
	p.lastHasOffsets = p.hasOffsets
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

// isEmpty reports whether the packet adds nothing to a frame but its marker bit.
func (p *fragment) isEmpty() bool { return !p.hasOffsets && p.onvif.Profile == 0 }

// opensScan reports whether the packet is at offset 0 of its frame.
func (p *fragment) opensScan() bool { return p.hasOffsets && p.start == 0 }

// merge widens e to hold a packet, or more packets, of the same frame.
func (e *extent) merge(p *extent) {
	if !e.shape.known() {
		e.shape = p.shape
	}
	if p.hasOffsets {
		if !e.hasOffsets || p.start < e.start {
			e.start = p.start
		}
		// Only a marker packet with offsets of its own fixes the end.
		if !e.hasOffsets || p.last > e.last || p.end > e.end && !(e.hasMarkerBit && e.lastHasOffsets) {
			e.end = p.end
		}
		e.hasOffsets, e.aligned = true, p.aligned
	}
	if p.first < e.first {
		e.first, e.firstProfile = p.first, p.firstProfile
	}
	if p.last > e.last {
		e.last, e.hasMarkerBit, e.lastHasOffsets = p.last, p.hasMarkerBit, p.lastHasOffsets
	}
}

// isFile reports whether data opens with SOI, which no scan can.
func isFile(data []byte) bool { return len(data) >= 2 && data[0] == 0xFF && data[1] == marker.SOI }
