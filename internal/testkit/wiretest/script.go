package wiretest

import (
	"encoding/binary"

	"github.com/pion/rtp"
)

// A script is a sequence of packets as a fuzzer likes it: any bytes are one,
// and a small change to them is a small change to the stream. Each packet is a
// byte of flags, a step in sequence number, a length and a payload, and then
// perhaps a length and the body of an extension.
const (
	flagMarker = 1 << iota
	flagNextTimestamp
	flagEarlierTimestamp
	flagOtherSSRC
	flagJump
	flagExtension
	profileShift = iota
)

var scriptProfiles = [4]uint16{0xFFD8, 0xFFFF, 0xABAC, 0x1234}

// AppendScript appends the script of packets that have one SSRC.
func AppendScript(script []byte, packets []*rtp.Packet) []byte {
	for i, p := range packets {
		var flags, step byte
		before := packets[max(i-1, 0)]
		if i > 0 {
			step = byte(p.SequenceNumber - before.SequenceNumber - 1)
			if p.Timestamp != before.Timestamp {
				flags |= flagNextTimestamp
			}
		}
		if p.Marker {
			flags |= flagMarker
		}
		for i, profile := range scriptProfiles {
			if p.Extension && p.ExtensionProfile == profile {
				flags |= flagExtension | byte(i)<<profileShift
			}
		}
		script = append(binary.BigEndian.AppendUint16(append(script, flags, step), uint16(len(p.Payload))), p.Payload...)
		body := p.GetExtension(0)
		if flags&flagExtension != 0 {
			script = append(binary.BigEndian.AppendUint16(script, uint16(len(body))), body...)
		}
	}
	return script
}

// ReadScript returns the packets of a script. Their SSRCs are 0 and 1.
func ReadScript(script []byte) (packets []*rtp.Packet) {
	field := func() []byte {
		if len(script) < 2 {
			return nil
		}
		n := min(int(binary.BigEndian.Uint16(script)&0x7FF), len(script)-2)
		body := script[2 : 2+n : 2+n]
		script = script[2+n:]
		return body
	}
	var h rtp.Header
	for len(script) >= 4 {
		flags, step := script[0], script[1]
		script = script[2:]
		h.Marker = flags&flagMarker != 0
		h.SequenceNumber += 1 + uint16(int8(step)) + uint16(flags&flagJump)<<8
		h.Timestamp += 1500*uint32(flags&flagNextTimestamp) - 750*uint32(flags&flagEarlierTimestamp)
		h.SSRC ^= uint32(flags & flagOtherSSRC / flagOtherSSRC)
		p := &rtp.Packet{Header: h, Payload: field()}
		if flags&flagExtension != 0 {
			p.Extension, p.ExtensionProfile = true, scriptProfiles[flags>>profileShift]
			_ = p.SetExtension(0, field()) // it fails only for the profiles of RFC 8285
		}
		packets = append(packets, p)
	}
	return packets
}
