package call

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// A packet can be resent for resendFor, and be reported on for rememberFor.
	resendFor   = time.Second
	rememberFor = 10 * time.Second
	// maxRemembered keeps 16-bit sequence numbers unambiguous.
	maxRemembered = 1 << 14
)

// An outPacket is a packet of our stream.
type outPacket struct {
	datagram          []byte // nil once it cannot be resent
	size, payloadSize int
	sentAt            time.Time // the first time
	total             int64     // the bytes that had then been sent in all
	resentAt          time.Time // the latest time
	asked             bool      // a NACK has named it
	queued            bool      // for resending
	arrived           bool      // says the receiver
}

// A history numbers our packets, and holds them from when they are queued
// until no report can concern them. Numbers are extended past the 16-bit wrap.
type history struct {
	packets []outPacket
	first   int64 // the number of packets[0]
	held    int64 // the first that still has its datagram
	unsent  int64 // the first that has not been sent
	spare   [][]byte
}

// add copies a packet under the next number and the given SSRC, with its
// timestamp shifted, and returns its size. The very first packet keeps its number.
func (h *history) add(packet *rtp.Packet, ssrc, shift uint32) (int, error) {
	if h.first == 0 {
		h.first = 1<<16 | int64(packet.SequenceNumber)
		h.held, h.unsent = h.first, h.first
	}
	var datagram []byte
	if n := len(h.spare); n > 0 {
		datagram, h.spare = h.spare[n-1], h.spare[:n-1]
	}
	size := packet.MarshalSize()
	datagram = slices.Grow(datagram[:0], size)[:size]
	if _, err := packet.MarshalTo(datagram); err != nil {
		return 0, err
	}
	binary.BigEndian.PutUint16(datagram[2:], uint16(h.end()))
	binary.BigEndian.PutUint32(datagram[4:], packet.Timestamp+shift)
	binary.BigEndian.PutUint32(datagram[8:], ssrc)
	h.packets = append(h.packets, outPacket{datagram: datagram, size: size, payloadSize: len(packet.Payload)})
	return size, nil
}

// end returns the number that the next packet will get.
func (h *history) end() int64 { return h.first + int64(len(h.packets)) }

// truncate takes back the unsent packets from a number on.
func (h *history) truncate(number int64) {
	h.packets = slices.Delete(h.packets, int(max(number-h.first, 0)), len(h.packets))
}

func (h *history) at(number int64) *outPacket { return &h.packets[number-h.first] }

func (h *history) between(from, to int64) []outPacket { return h.packets[from-h.first : to-h.first] }

// extend returns the latest number sent that has these low bits.
func (h *history) extend(low uint16) int64 {
	latest := h.unsent - 1
	return latest - int64(uint16(latest)-low)
}

// sent returns a packet that has been sent and is remembered, or nil.
func (h *history) sent(number int64) *outPacket {
	if number < h.first || number >= h.unsent {
		return nil
	}
	return h.at(number)
}

// expire forgets old packets, and keeps their memory for new ones.
func (h *history) expire(now time.Time) {
	older := func(number int64, age time.Duration) bool {
		return number < h.unsent && (now.Sub(h.at(number).sentAt) > age || h.unsent-number > maxRemembered)
	}
	for ; older(h.held, resendFor); h.held++ {
		p := h.at(h.held)
		h.spare, p.datagram = append(h.spare, p.datagram), nil
	}
	for ; older(h.first, rememberFor); h.first++ {
		h.packets = h.packets[1:]
	}
}
