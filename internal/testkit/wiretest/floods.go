package wiretest

import (
	"bytes"
	"encoding/binary"

	"github.com/pion/rtp"
)

// A Flood is a stream that is built to cost a receiver as much as it can.
type Flood struct {
	Name string
	// edit changes the i-th of n packets, which by default are the 40-byte
	// fragments of an endless 2040x2040 frame with flat MCUs.
	edit func(p *floodPacket, i, n int)
}

type floodPacket struct {
	rtp.Header
	offset        int
	width, height byte
	data          []byte
}

// Floods are the worst cases of packet sequences.
var Floods = []Flood{
	{"no marker bit", func(*floodPacket, int, int) {}},
	{"one byte each, backwards", func(p *floodPacket, i, n int) {
		p.SequenceNumber, p.offset, p.data = uint16(n-i), n-1-i, p.data[i%4:][:1]
	}},
	{"a gap behind each, backwards", func(p *floodPacket, i, n int) { p.SequenceNumber, p.offset = uint16(2*(n-i)), 80*(n-i) }},
	{"slack behind each", func(p *floodPacket, i, _ int) { p.offset = 52 * i }},
	{"overlapping", func(p *floodPacket, i, _ int) { p.offset = i }},
	{"huge offsets", func(p *floodPacket, i, _ int) { p.offset = 1<<23 + 41*i }},
	{"a huge offset and a new timestamp in each", func(p *floodPacket, i, _ int) { p.offset, p.Timestamp = 1<<24-100, uint32(i) }},
	{"a new timestamp in each", func(p *floodPacket, i, _ int) { p.offset, p.Timestamp = 0, uint32(i) }},
	{"a new size in each", func(p *floodPacket, i, _ int) {
		p.offset, p.Marker, p.width, p.height = 0, true, byte(255-i%100), byte(255-i%7)
	}},
	{"a new SSRC in each", func(p *floodPacket, i, _ int) { p.offset, p.SSRC = 0, uint32(i) }},
	{"a new SSRC in each frame", func(p *floodPacket, i, _ int) { p.offset, p.SSRC, p.Marker = 0, uint32(i), true }},
	{"restart markers only", func(p *floodPacket, i, _ int) {
		p.Marker, p.offset = i%100 == 99, i%100*40
		p.data = bytes.Repeat([]byte("\xFF\xD0\xFF\xD1\xFF\xD2\xFF\xD3\xFF\xD4\xFF\xD5\xFF\xD6\xFF\xD7"), 3)[:40]
	}},
	{"endless extensions", func(p *floodPacket, _, _ int) {
		p.Extension, p.ExtensionProfile = true, 0xFFFF
		_ = p.SetExtension(0, p.data) // it fails only for the profiles of RFC 8285
	}},
	{"ONVIF frames with their ends first", func(p *floodPacket, i, n int) {
		length := max(n/100, 2)
		at := (i + length - 1) % length
		if i >= n-length {
			at = i % length // so that the flood ends at its highest number
		}
		p.SequenceNumber, p.Timestamp, p.offset, p.Marker = uint16(i-i%length+at), uint32(i/length), 40*at, at == length-1
		if at == 0 {
			p.Extension, p.ExtensionProfile = true, 0xFFD8
			_ = p.SetExtension(0, nil)
		}
	}},
	{"an 8K size in each", func(p *floodPacket, _, _ int) {
		p.offset, p.Marker, p.Extension, p.ExtensionProfile = 0, true, true, 0xFFD8
		_ = p.SetExtension(0, []byte("\xFF\xFF\xC0\x00\x11\x08\x10\xE0\x1E\x00\x03\x01\x22\x00\x02\x11\x01\x03\x11\x01"))
	}},
}

// Packets returns the flood at a length of n packets.
func (f Flood) Packets(n int) (packets []*rtp.Packet) {
	flat := bytes.Repeat([]byte{0x28, 0xA2, 0x8A, 0x00}, 10)
	for i := range n {
		p := floodPacket{Header: rtp.Header{Version: 2, SequenceNumber: uint16(i)}, offset: 40 * i, width: 255, height: 255, data: flat}
		f.edit(&p, i, n)
		payload := append(binary.BigEndian.AppendUint32(nil, uint32(p.offset)&(1<<24-1)), 1, 75, p.width, p.height)
		packets = append(packets, &rtp.Packet{Header: p.Header, Payload: append(payload, p.data...)})
	}
	return packets
}
