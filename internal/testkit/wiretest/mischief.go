package wiretest

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

// A Step is one call of a receiver.
type Step struct {
	Call   Call
	Packet *rtp.Packet // for Push
}

// A Call names a receiver's method.
type Call uint8

const (
	Push Call = iota
	Peek
	Expire
	Flush
	calls
)

// EditBytes is the length of one edit in a script for Mischief.
const EditBytes = 4

// Mischief returns the steps of a stream in which whole packets have gone wrong,
// and its sender as it stands afterwards. Any bytes are a script: a list of
// edits, each a kind, the position of a packet and two bytes of detail. An edit
// of kind 0, and the first in any case, sends more frames in some framing.
func Mischief(tb testing.TB, script []byte) (steps []Step, s Sender) {
	const maxEdits, maxSteps = 64, 1500
	framings := Framings(tb)
	script = script[:min(len(script), maxEdits*EditBytes)]
	for ; len(script) >= EditBytes; script = script[EditBytes:] {
		kind, position, x, y := int(script[0])%(1+len(edits)), int(script[1]), script[2], script[3]
		if kind > 0 && len(steps) > 0 {
			// Positions count from the end, so that the latest frames are the likeliest.
			at := len(steps) - 1 - position%len(steps)
			if steps[at].Call == Push {
				steps = edits[kind-1](steps, at, x, y)
			}
			continue
		}
		framing := &framings[int(x)%len(framings)]
		s = s.Continue(framing)
		for n := 0; n < []int{1, 1, 1, 2, 2, 3, 9, 40}[y%8] && len(steps) < maxSteps; n++ {
			for _, p := range framing.Send(tb, &s, n) {
				steps = append(steps, Step{Packet: p})
			}
		}
	}
	return steps, s
}

// Continue returns a sender in another framing that goes on where s is.
func (s *Sender) Continue(f *Framing) Sender {
	next := f.Sender
	next.SSRC, next.Sequence, next.Timestamp = s.SSRC, s.Sequence, s.Timestamp
	return next
}

// An edit changes the packet at an index, and perhaps others.
type edit func(steps []Step, at int, x, y byte) []Step

var edits = []edit{
	// Calls.
	func(steps []Step, at int, x, _ byte) []Step {
		return slices.Insert(steps, at+1, Step{Call: Peek + Call(x)%(calls-Peek)})
	},
	// Order: lose some, move one, repeat one.
	func(steps []Step, at int, x, _ byte) []Step {
		return slices.Delete(steps, at, min(at+1+int(x%4*x%16), len(steps)))
	},
	func(steps []Step, at int, x, _ byte) []Step {
		step := steps[at]
		steps = slices.Delete(steps, at, at+1)
		return slices.Insert(steps, min(max(at+int(int8(x))/4, 0), len(steps)), step)
	},
	func(steps []Step, at int, x, _ byte) []Step {
		return slices.Insert(steps, min(at+int(x), len(steps)), Step{Packet: steps[at].Packet.Clone()})
	},
	// Payloads: swap two, repeat one, swap only their offsets.
	withNeighbour(func(p, other *rtp.Packet) { p.Payload, other.Payload = other.Payload, p.Payload }),
	withNeighbour(func(p, other *rtp.Packet) { p.Payload = slices.Clone(other.Payload) }),
	withNeighbour(func(p, other *rtp.Packet) {
		for i := 1; i < min(4, len(p.Payload), len(other.Payload)); i++ {
			p.Payload[i], other.Payload[i] = other.Payload[i], p.Payload[i]
		}
	}),
	// Empty, shorten or lengthen a payload, or change any of its bytes.
	inPacket(func(p *rtp.Packet, x, _ byte) { p.Payload = p.Payload[:min(int(x%4*4), len(p.Payload))] }),
	inPacket(func(p *rtp.Packet, x, _ byte) { p.Payload = p.Payload[:max(len(p.Payload)-int(x%48), 0)] }),
	inPacket(func(p *rtp.Packet, x, y byte) { p.Payload = append(p.Payload, slices.Repeat([]byte{y}, 4*int(x))...) }),
	inPacket(func(p *rtp.Packet, x, y byte) {
		if len(p.Payload) > 0 {
			p.Payload[int(x)%len(p.Payload)] = y
		}
	}),
	// The RTP header of one packet.
	inPacket(func(p *rtp.Packet, _, _ byte) { p.Marker = !p.Marker }),
	inPacket(func(p *rtp.Packet, x, y byte) { p.SequenceNumber += uint16(int8(x)) << (y % 9) }),
	inPacket(func(p *rtp.Packet, x, _ byte) { p.SSRC += uint32(x % 3) }),
	inPacket(func(p *rtp.Packet, x, y byte) {
		body := slices.Clone(p.GetExtension(0))
		if len(body) > 0 && y%2 == 0 {
			body[int(x)*len(body)/256] += y / 2
		} else {
			body, p.ExtensionProfile = slices.Repeat([]byte{y}, int(x/4%4*4)), scriptProfiles[x%4]
		}
		p.Extension, p.Extensions = true, nil
		_ = p.SetExtension(0, body) // it fails only for the profiles of RFC 8285
	}),
	// Offsets, timestamps, and the type, Q, size or restart header, of one packet or of its frame.
	inPacket(shiftOffset), inFrame(shiftOffset),
	inPacket(shiftTimestamp), inFrame(shiftTimestamp),
	inPacket(changeHeader), inFrame(changeHeader),
}

func shiftOffset(p *rtp.Packet, x, y byte) {
	if len(p.Payload) >= 4 {
		specific := p.Payload[0]
		binary.BigEndian.PutUint32(p.Payload, binary.BigEndian.Uint32(p.Payload)+uint32(int8(x))<<(y%4*y%17))
		p.Payload[0] = specific
	}
}

func shiftTimestamp(p *rtp.Packet, x, y byte) {
	p.Timestamp += 3000 * uint32(int8(x)%3) << (y % 2 * y % 20)
}

func changeHeader(p *rtp.Packet, x, y byte) {
	if at := []int{0, 4, 5, 6, 7, 9, 10, 11}[x%8]; at < len(p.Payload) {
		p.Payload[at] += byte(int8(y) >> (x / 8 % 8))
	}
}

func inPacket(change func(p *rtp.Packet, x, y byte)) edit {
	return func(steps []Step, at int, x, y byte) []Step {
		change(steps[at].Packet, x, y)
		return steps
	}
}

func inFrame(change func(p *rtp.Packet, x, y byte)) edit {
	return func(steps []Step, at int, x, y byte) []Step {
		timestamp := steps[at].Packet.Timestamp
		for _, step := range steps {
			if step.Call == Push && step.Packet.Timestamp == timestamp {
				change(step.Packet, x, y)
			}
		}
		return steps
	}
}

func withNeighbour(change func(p, other *rtp.Packet)) edit {
	return func(steps []Step, at int, x, _ byte) []Step {
		if other := steps[max(at-1-int(x%4*x%16), 0)]; other.Call == Push {
			change(steps[at].Packet, other.Packet)
		}
		return steps
	}
}
