package call

import (
	"net"
	"time"
)

// Stats describe a call so far.
type Stats struct {
	Peer      net.Addr      // nil while waiting to be called
	RoundTrip time.Duration // the latest measured, or 0
	Sent      SendStats
	Received  ReceiveStats

	// Ignored counts datagrams that were garbled, of another payload type, or
	// not from the peer.
	Ignored uint64
	// WriteError is the latest failure to send a datagram. Unless it is the
	// very first, that counts as loss, so a call outlasts a network that is down.
	WriteError error
}

// SendStats describe our stream.
type SendStats struct {
	Bitrate int           // what the path is thought to carry, up to the ceiling
	Queue   time.Duration // how long packets are thought to wait on the path
	// Competing says that another flow, such as a download, keeps that queue
	// filled. The call then holds on to its share, and cannot keep the delay low.
	Competing bool

	Frames  uint64
	Skipped uint64 // frames left out to hold the bitrate, or for lack of a peer
	Packets uint64 // resent ones included
	Bytes   uint64 // in those packets
	Resent  uint64

	// Answered says that the peer has reported on our packets. Lost and Jitter
	// are from its latest report.
	Answered bool
	Lost     uint64
	Jitter   time.Duration
}

// ReceiveStats describe the peer's stream.
type ReceiveStats struct {
	Packets   uint64
	Bytes     uint64
	Lost      uint64 // packets that have not come; a straggler lowers it
	Recovered uint64 // packets that came after they were asked for
	// Jitter is that of RFC 3550 section 6.4.1. It includes the sender's pacing.
	Jitter time.Duration
	Wait   time.Duration // of a damaged frame, for resent packets
}
