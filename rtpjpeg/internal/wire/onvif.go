package wire

import (
	"encoding/binary"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Profile numbers of the ONVIF header extension, which holds marker segments
// (ONVIF Streaming Specification, "JPEG over RTP").
const (
	ONVIFFirst  = 0xFFD8 // in a frame's first packet
	ONVIFLater  = 0xFFFF
	ONVIFReplay = 0xABAC // three words of replay data, then one of the above
)

// An Extension is a packet's ONVIF extension. The zero value stands for none.
type Extension struct {
	Profile  uint16 // ONVIFFirst, ONVIFLater or 0
	Segments []byte
}

// ParseExtension returns the ONVIF extension in an RTP header extension, or the
// zero value if that is of another kind. The result refers to body.
func ParseExtension(profile uint16, body []byte) (Extension, error) {
	const replayBytes, nestedHeaderBytes = 12, 4
	length := len(body)
	if profile == ONVIFReplay && len(body) >= replayBytes+nestedHeaderBytes {
		profile = binary.BigEndian.Uint16(body[replayBytes:])
		length = 4 * int(binary.BigEndian.Uint16(body[replayBytes+2:]))
		body = body[replayBytes+nestedHeaderBytes:]
	}
	switch {
	case profile != ONVIFFirst && profile != ONVIFLater:
		return Extension{}, nil
	case length > len(body):
		return Extension{}, errShortNestedExtension
	}
	return Extension{profile, body[:length]}, nil
}

// SizeSegmentBytes holds an SOF segment of three components in whole words.
const SizeSegmentBytes = 20

// AppendSizeSegment appends the body of an extension that gives a frame's size:
// an SOF segment (T.81 B.2.2) with the components and tables that a receiver
// would otherwise derive from the main header.
func AppendSizeSegment(dst []byte, h *jfif.Header) []byte {
	components := h.Components[:h.NumComponents]
	code := byte(marker.SOF0)
	for _, c := range components {
		if needsWideSteps(&h.Quant[c.Quant]) {
			code = marker.SOF1 // baseline has 8-bit steps only
		}
	}
	start := len(dst)
	dst = append(dst, 0xFF, code, 0, byte(8+3*len(components)), 8)
	dst = binary.BigEndian.AppendUint16(dst, uint16(h.Height))
	dst = binary.BigEndian.AppendUint16(dst, uint16(h.Width))
	dst = append(dst, byte(len(components)))
	for i, c := range components {
		dst = append(dst, byte(i+1), c.H<<4|c.V, byte(min(i, 1)))
	}
	for (len(dst)-start)%4 != 0 {
		dst = append(dst, 0xFF)
	}
	return dst
}

var errShortNestedExtension = malformed("the ONVIF replay extension ends inside its JPEG segments")
