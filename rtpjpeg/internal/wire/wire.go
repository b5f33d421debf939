// Package wire reads and writes the headers of RTP/JPEG payloads, as RFC 2435
// and RFC 2035 define them, and the ONVIF header extension. It has no state.
package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Type codes. Each names the 4:2:2 member of a pair; adding 1 gives 4:2:0.
const (
	TypePlain        = 0   // no restart markers
	TypeDRI          = 2   // RFC 2035: a DRI segment opens the data
	TypeDRIAligned   = 4   // RFC 2035: also, each interval starts a packet
	TypeRestart      = 64  // RFC 2435: every packet has a restart header
	FirstDynamicType = 128 // from here up, the session defines the type
)

// Ranges of the Q field (RFC 2435 sections 3.1.8 and 4.2, RFC 2035 section 4.2).
const (
	MaxComputedQ = 99  // from 1 up to here, Q gives the tables by formula
	FirstTableQ  = 128 // from here up, RFC 2435 has a table header at offset 0
	VolatileQ    = 255 // the tables hold for this frame only
)

// The type-specific byte of types 4 and 5 (RFC 2035 section 4.1). Lower values
// are the index of the interval that the packet opens.
const (
	RCountMiddle = 254
	RCountLast   = 255
)

// Sizes in bytes.
const (
	RTPHeaderSize     = 12
	MainHeaderSize    = 8
	RestartHeaderSize = 4
	DRISegmentSize    = 6
)

const (
	MaxSide        = 255 * 8 // the largest width or height in a main header
	MaxScanBytes   = 1 << 24 // offset plus length may not pass this
	UnalignedCount = 0x3FFF  // the restart count of packets that are cut anywhere
)

// A MainHeader opens every payload (RFC 2435 section 3.1).
type MainHeader struct {
	Specific      uint8 // the field, or for types 4 and 5 the interval count
	Offset        int
	Type, Q       uint8
	Width, Height int // in pixels; Append rounds up to a multiple of 8
}

// Parse reads the header and returns what follows it.
func (h *MainHeader) Parse(b []byte) (rest []byte, err error) {
	if len(b) < MainHeaderSize {
		return nil, errShortMainHeader
	}
	// Field by field: copying a literal would stall on its byte stores.
	h.Specific, h.Offset = b[0], int(binary.BigEndian.Uint32(b)&(MaxScanBytes-1))
	h.Type, h.Q = b[4], b[5]
	h.Width, h.Height = 8*int(b[6]), 8*int(b[7])
	return b[MainHeaderSize:], nil
}

// Append appends the header to dst.
func (h *MainHeader) Append(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint32(dst, uint32(h.Specific)<<24|uint32(h.Offset))
	return append(dst, h.Type, h.Q, byte((h.Width+7)/8), byte((h.Height+7)/8))
}

// BaseType returns the 4:2:2 member of the type's pair.
func (h *MainHeader) BaseType() uint8 { return h.Type &^ 1 }

// HasRestartHeader reports whether a [RestartHeader] follows.
func (h *MainHeader) HasRestartHeader() bool {
	return h.Type >= TypeRestart && h.Type < FirstDynamicType
}

// OpensWithDRI reports whether the type is one of RFC 2035's 2 to 5.
func (h *MainHeader) OpensWithDRI() bool { return h.Type >= TypeDRI && h.Type <= TypeDRIAligned+1 }

// Sampling returns the sampling of the types that the RFCs define.
func (h *MainHeader) Sampling() jfif.Sampling {
	if h.Type&1 == 0 {
		return jfif.Sampling422
	}
	return jfif.Sampling420
}

// A RestartHeader follows the main header in types 64 to 127 (RFC 2435
// section 3.1.7). A chunk is a series of whole restart intervals.
type RestartHeader struct {
	Interval    int  // in MCUs
	First, Last bool // the packet opens, closes a chunk
	Count       int  // the chunk's first interval, or UnalignedCount
}

// Parse reads the header and returns what follows it.
func (h *RestartHeader) Parse(b []byte) (rest []byte, err error) {
	if len(b) < RestartHeaderSize {
		return nil, errShortRestartHeader
	}
	h.Interval = int(binary.BigEndian.Uint16(b))
	h.First, h.Last = b[2]&0x80 != 0, b[2]&0x40 != 0
	h.Count = int(binary.BigEndian.Uint16(b[2:]) & UnalignedCount)
	return b[RestartHeaderSize:], nil
}

// Append appends the header to dst.
func (h *RestartHeader) Append(dst []byte) []byte {
	word := uint32(h.Interval)<<16 | uint32(h.Count)
	if h.First {
		word |= 0x8000
	}
	if h.Last {
		word |= 0x4000
	}
	return binary.BigEndian.AppendUint32(dst, word)
}

// ParseDRI reads the DRI segment that opens the data of types 2 to 5 (RFC 2035
// section 3.1.7).
func ParseDRI(b []byte) (interval int, ok bool) {
	if len(b) < DRISegmentSize || [4]byte(b) != driPrefix {
		return 0, false
	}
	return int(binary.BigEndian.Uint16(b[len(driPrefix):])), true
}

// AppendDRI appends the segment that ParseDRI reads.
func AppendDRI(dst []byte, interval int) []byte {
	return binary.BigEndian.AppendUint16(append(dst, driPrefix[:]...), uint16(interval))
}

var driPrefix = [4]byte{0xFF, marker.DRI, 0, 4} // the marker and the segment's length

// Errors are made once, so that a flood of bad packets allocates nothing.
var (
	errShortMainHeader    = malformed("the payload ends inside its 8-byte JPEG header")
	errShortRestartHeader = malformed("the payload ends inside its restart header")
)

func malformed(cause string) error { return fmt.Errorf("rtpjpeg: %w: %s", jfif.ErrMalformed, cause) }
