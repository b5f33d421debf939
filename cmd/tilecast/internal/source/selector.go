package source

import (
	"net/netip"
	"slices"
	"time"
)

const (
	// takeOverAfter is how long a stream must be silent to lose its place.
	takeOverAfter = 2 * time.Second
	maxBacklog    = 1 << 15  // packets
	maxHeldBytes  = 64 << 20 // in them
	maxRivals     = 64
)

// A StreamID tells streams apart.
type StreamID struct {
	SSRC uint32
	To   netip.AddrPort
}

// Stream returns the stream of an arrival that is an RTP packet.
func (a Arrival) Stream() StreamID { return StreamID{a.Packet.SSRC, a.To} }

// A Selector keeps to the first stream that it sees. Once that falls silent,
// another takes over, as when a sender restarts. The newcomer's packets are
// held meanwhile, so its first frames are not lost. The zero value is ready.
type Selector struct {
	current StreamID
	heard   time.Time // from current
	chosen  bool

	backlog   []Arrival  // of the other streams, since current was last heard
	held      []StreamID // those streams
	heldBytes int
	rivals    map[StreamID]bool // streams that ran beside current
	single    [1]Arrival
}

// Add takes an RTP packet, and returns the packets that are now to be used.
// Like the other methods' results, the slice is valid until the next call.
func (s *Selector) Add(a Arrival) []Arrival {
	if !s.chosen || a.Sole && a.Stream() != s.current {
		s.current, s.chosen, s.rivals = a.Stream(), true, map[StreamID]bool{}
	}
	if !s.classify(a) {
		return s.Advance(a.Time)
	}
	s.single[0] = a
	return s.single[:]
}

// classify reports whether a belongs to the current stream, and holds it if not.
func (s *Selector) classify(a Arrival) bool {
	id := a.Stream()
	if id != s.current {
		if !slices.Contains(s.held, id) && len(s.held) < maxRivals {
			s.held = append(s.held, id)
		}
		if slices.Contains(s.held, id) && len(s.backlog) < maxBacklog && s.heldBytes < maxHeldBytes {
			s.backlog = append(s.backlog, a)
			s.heldBytes += a.Packet.MarshalSize()
		}
		return false
	}
	for _, other := range s.held {
		if len(s.rivals) < maxRivals {
			s.rivals[other] = true
		}
	}
	s.backlog, s.held, s.heldBytes, s.heard = s.backlog[:0], s.held[:0], 0, a.Time
	return true
}

// Advance returns the packets of a stream that takes over at the given time.
func (s *Selector) Advance(now time.Time) []Arrival {
	if len(s.backlog) == 0 || now.Sub(s.heard) < takeOverAfter {
		return nil
	}
	return s.takeOver()
}

// Finish returns the held packets of streams that began after the current one
// had ended. Call it until it returns none.
func (s *Selector) Finish() []Arrival {
	s.backlog = slices.DeleteFunc(s.backlog, func(a Arrival) bool { return s.rivals[a.Stream()] })
	if len(s.backlog) == 0 {
		return nil
	}
	return s.takeOver()
}

// takeOver makes the backlog's first stream the current one.
func (s *Selector) takeOver() []Arrival {
	backlog := s.backlog
	s.current, s.backlog, s.held, s.heldBytes = backlog[0].Stream(), nil, nil, 0
	clear(s.rivals)
	var taken []Arrival
	for _, a := range backlog {
		if s.classify(a) {
			taken = append(taken, a)
		}
	}
	return taken
}

// Current returns the stream that is being kept to.
func (s *Selector) Current() StreamID { return s.current }

// HasRivals reports whether other streams have run beside the current one.
func (s *Selector) HasRivals() bool { return len(s.rivals) > 0 }
