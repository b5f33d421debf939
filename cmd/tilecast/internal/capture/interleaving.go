package capture

import (
	"bytes"
	"encoding/binary"

	"github.com/gopacket/gopacket/tcpassembly"
)

// Between its messages, RTSP sends each packet behind a dollar sign, a channel
// and a length (RFC 2326 section 10.12).
const (
	prefixSize = 4
	minPacket  = 8  // an empty RTCP report
	maxChannel = 15 // where a packet's start has to be guessed
)

// An interleaving finds the packets in one direction of a TCP connection. It goes
// by their form alone, as a capture may begin anywhere and have gaps.
type interleaving struct {
	next    Datagram // its addresses and time
	deliver func(Datagram)
	onClose func()

	data []byte
	// atBoundary says that data follows a packet or a line of text.
	atBoundary bool
	previous   byte // the one before data
}

func (s *interleaving) Reassembled(parts []tcpassembly.Reassembly) {
	for _, part := range parts {
		if part.Skip != 0 {
			s.split(true)
		}
		if part.Seen.After(s.next.Time) {
			s.next.Time = part.Seen
		}
		s.data = append(s.data, part.Bytes...)
		s.split(false)
	}
}

func (s *interleaving) ReassemblyComplete() {
	s.split(true)
	s.onClose()
}

// split delivers the packets in data. Unless a gap or the end follows, it keeps
// what may be the start of another.
func (s *interleaving) split(last bool) {
	data := s.data
	for len(data) > 0 {
		size, undecided := packetSize(data, s.atBoundary)
		if undecided && !last {
			break
		}
		if size > 0 {
			s.next.Payload = bytes.Clone(data[prefixSize:size])
			s.deliver(s.next)
			s.atBoundary = true
		} else {
			size = bytes.IndexByte(data[1:], '$') + 1
			if size == 0 {
				size = len(data)
			}
			if size > 1 {
				s.previous = data[size-2]
			}
			s.atBoundary = s.previous == '\r' && data[size-1] == '\n'
		}
		s.previous, data = data[size-1], data[size:]
	}
	if len(data) < len(s.data) {
		s.data = s.data[:copy(s.data, data)]
	}
	s.atBoundary = s.atBoundary && !last
}

// packetSize returns the size of the packet that opens data, with its prefix, or
// 0. Away from a boundary it must be followed by another, as any bytes could
// look like one.
func packetSize(data []byte, atBoundary bool) (size int, undecided bool) {
	if data[0] != '$' {
		return 0, false
	} else if len(data) <= prefixSize {
		return 0, true
	}
	size = prefixSize + int(binary.BigEndian.Uint16(data[2:]))
	switch {
	case !opensPacket(data) || !atBoundary && data[1] > maxChannel:
		return 0, false
	case len(data) < size || !atBoundary && len(data) <= size+prefixSize:
		return 0, true
	case atBoundary || opensPacket(data[size:]) && data[size+1] <= maxChannel:
		return size, false
	}
	return 0, false
}

func opensPacket(data []byte) bool {
	const version = 2 // of RTP and RTCP
	return data[0] == '$' && binary.BigEndian.Uint16(data[2:]) >= minPacket && data[prefixSize]>>6 == version
}
