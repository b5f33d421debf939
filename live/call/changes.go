package call

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"
)

// This file agrees on changed tiles with the peer, and carries their feedback.
// Both go in one kind of APP packet (RFC 3550 section 6.7), which others ignore.

const (
	requestName = "TILE"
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
	return &rtcp.ApplicationDefined{SSRC: s.ssrc, Name: requestName, Data: append(data, make([]byte, -len(data)&3)...)}
}

func (s *session) readRequest(now time.Time, p *rtcp.ApplicationDefined) {
	if p.Name == requestName && p.SubType == 0 && len(p.Data) >= 4 && binary.BigEndian.Uint32(p.Data) == s.ssrc {
		s.peer.request = peerRequest{p.SSRC, now, bytes.Clone(p.Data[4:])}
	}
}

// changesAgreed reports whether the peer's present receiver asks for changed tiles.
func (s *session) changesAgreed(now time.Time) bool {
	r, f := &s.peer.request, &s.peer.feedback
	replaced := f.answering && f.receiver != r.receiver && f.heardAt.After(r.receivedAt)
	return !s.options.WholeFrames && !replaced && now.Sub(r.receivedAt) < requestLasts
}
