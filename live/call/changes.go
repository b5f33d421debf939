package call

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"
)

// This file agrees on changed tiles with the peer, and carries their feedback.
// Both go in APP packets (RFC 3550 section 6.7), which others ignore.

const (
	appName        = "TILE"
	requestSubtype = 0
	offerSubtype   = 1
	// offerPadding earns a waiting receiver the credit for its answer.
	offerPadding = 32
	// longestHold is how long a shrunk first frame waits for a request.
	longestHold = 400 * time.Millisecond
	// requestLasts is how long changed tiles go on after the latest request. Another
	// program may have taken the receiver's place, and send no RTCP at all.
	requestLasts = 5 * time.Second
)

// A peerRequest is the peer's latest request for changed tiles.
type peerRequest struct {
	receiver   uint32 // its SSRC
	receivedAt time.Time
	feedback   []byte // nil once the Sender has had it
}

// An ownRequest is what we ask of the peer.
type ownRequest struct {
	able     bool // there is a Receiver to paint them
	feedback []byte
	unsent   bool
}

// update takes the Receiver's feedback, and reports whether it is new.
func (r *ownRequest) update(feedback []byte) bool {
	if r.able && bytes.Equal(feedback, r.feedback) {
		return false
	}
	r.able, r.feedback, r.unsent = true, append(r.feedback[:0], feedback...), true
	return true
}

// requestedStream returns the SSRC that we ask changed tiles of, or 0.
func (s *session) requestedStream() uint32 {
	if !s.request.able || s.options.WholeFrames {
		return 0
	}
	return cmp.Or(s.peer.stream.ssrc, s.peer.nameSSRC)
}

// requestPacket holds the stream's SSRC, the Receiver's feedback, and zeros up to a whole word.
func (s *session) requestPacket() *rtcp.ApplicationDefined {
	data := append(binary.BigEndian.AppendUint32(nil, s.requestedStream()), s.request.feedback...)
	return &rtcp.ApplicationDefined{SSRC: s.ssrc, Name: appName, SubType: requestSubtype, Data: append(data, make([]byte, -len(data)&3)...)}
}

// offerPacket lets a receiver ask for changed tiles before it has had any video.
func (s *session) offerPacket() *rtcp.ApplicationDefined {
	return &rtcp.ApplicationDefined{SSRC: s.ssrc, Name: appName, SubType: offerSubtype, Data: make([]byte, offerPadding)}
}

func isOffer(packet rtcp.Packet) bool {
	p, ok := packet.(*rtcp.ApplicationDefined)
	return ok && p.Name == appName && p.SubType == offerSubtype
}

func (s *session) readApp(now time.Time, p *rtcp.ApplicationDefined) {
	switch {
	case isOffer(p):
		s.request.unsent = true
	case p.Name == appName && p.SubType == requestSubtype && len(p.Data) >= 4 && binary.BigEndian.Uint32(p.Data) == s.ssrc:
		s.peer.request = peerRequest{p.SSRC, now, bytes.Clone(p.Data[4:])}
	}
}

// holdFirstFrame keeps the frame that is queued next from leaving, if it is the
// first, and offers changed tiles meanwhile. A caller needs no offer: it has asked
// by the time that it is confirmed.
func (s *session) holdFirstFrame(now time.Time) {
	if s.stats.Sent.Frames == 0 && s.heldUntil.IsZero() && s.options.Peer != nil && !s.plain() && !s.options.WholeFrames {
		s.heldUntil, s.regularDue = now.Add(longestHold), now
		s.pacer.due = s.heldUntil
	}
}

func (s *session) holds(now time.Time) bool { return now.Before(s.heldUntil) }

// dropHeldFrame makes way for a frame of changed tiles.
func (s *session) dropHeldFrame(now time.Time) {
	s.pacer.discard()
	s.heldUntil, s.pacer.due, s.pacer.excess = now, now, 0
	s.stats.Sent.Frames, s.stats.Sent.Skipped = 0, s.stats.Sent.Skipped+s.stats.Sent.Frames
}

// changesAgreed reports whether the peer's present receiver asks for changed tiles.
func (s *session) changesAgreed(now time.Time) bool {
	r, f := &s.peer.request, &s.peer.feedback
	replaced := f.answering && f.receiver != r.receiver && f.heardAt.After(r.receivedAt)
	return !s.options.WholeFrames && !replaced && now.Sub(r.receivedAt) < requestLasts
}
