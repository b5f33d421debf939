package rtpseq

import "github.com/pion/rtp"

// A Probation holds back a packet that does not fit the stream, until a second
// one shows that a new source has begun, or that many packets were lost (RFC 3550
// appendix A.1). A lone stray thus costs nothing. Its times are counts of packets.
type Probation struct {
	held      rtp.Packet
	extension [1]rtp.Extension
	body      []byte // of the held packet's extension
	heldUntil uint64

	// The source before the present one, whose stragglers must not bring it back.
	formerSSRC     uint32
	formerSequence uint16
	formerUntil    uint64
}

const (
	holdPackets = 8  // how long a held packet waits for its second
	reach       = 64 // how far apart in number the two may be
)

// Hold copies a packet, in place of any other, with the given RFC 3550 header
// extension. Profile 0 stands for none.
func (p *Probation) Hold(packet *rtp.Packet, profile uint16, extension []byte, now uint64) {
	p.held = rtp.Packet{
		Header: rtp.Header{
			Marker: packet.Marker, SequenceNumber: packet.SequenceNumber, Timestamp: packet.Timestamp, SSRC: packet.SSRC,
		},
		Payload: append(p.held.Payload[:0], packet.Payload...),
	}
	if profile != 0 {
		p.body = append(p.body[:0], extension...)
		p.held.Extension, p.held.ExtensionProfile, p.held.Extensions = true, profile, p.extension[:0]
		_ = p.held.SetExtension(0, p.body) // it fails only for the profiles of RFC 8285
	}
	p.heldUntil = now + holdPackets
}

// Confirm gives up the held packet if this one is of the same source, and else returns nil.
// The result is valid until the next Hold.
func (p *Probation) Confirm(packet *rtp.Packet, now uint64) *rtp.Packet {
	held := &p.held
	if now > p.heldUntil || packet.SSRC != held.SSRC || packet.SequenceNumber == held.SequenceNumber ||
		!withinReach(packet.SequenceNumber, held.SequenceNumber) {
		return nil
	}
	p.heldUntil = 0
	return held
}

// Retire notes that the tracker's source is about to be replaced.
func (p *Probation) Retire(t *Tracker, now uint64) {
	p.heldUntil = 0
	p.formerSSRC, p.formerSequence, p.formerUntil = t.ssrc, uint16(t.highest), now+reach
}

// IsStraggler reports whether a packet is one of the last of the retired source.
func (p *Probation) IsStraggler(packet *rtp.Packet, now uint64) bool {
	return now <= p.formerUntil && packet.SSRC == p.formerSSRC && withinReach(packet.SequenceNumber, p.formerSequence)
}

func withinReach(a, b uint16) bool { return a-b+reach <= 2*reach }
