package reception

import "time"

// The clock ends a wait. These only bound its memory: they are 17 s at 60 frames
// a second, and a second at 180 Mbit/s.
const (
	maxWaitFrames  = 1024
	maxWaitPackets = 16384
)

// A waitTimer times a damaged frame's wait for late packets. The wait counts
// from the frame's latest packet, not from when it became the oldest frame, so
// that the waits of successive damaged frames do not add up.
type waitTimer struct {
	// Each change of timestamp takes an entry, so reordering takes more than one a frame.
	frames [4 * maxWaitFrames]struct {
		timestamp  uint32
		lastPacket time.Time
	}
	newest  int  // index into frames
	running bool // start belongs to the frame now waiting
	start   time.Time
}

// notePacket records that a packet of a frame has arrived.
func (w *waitTimer) notePacket(timestamp uint32, at time.Time) {
	if w.frames[w.newest].timestamp != timestamp {
		w.newest = (w.newest + 1) % len(w.frames)
	}
	w.frames[w.newest].timestamp, w.frames[w.newest].lastPacket = timestamp, at
}

// startOf returns when the waiting frame's wait began. The answer holds until
// reset, or a sender that gives all frames one timestamp would extend it for ever.
func (w *waitTimer) startOf(timestamp uint32) time.Time {
	if !w.running {
		w.running, w.start = true, w.lastPacket(timestamp)
	}
	return w.start
}

// lastPacket returns when a frame's latest packet came, or zero if that is forgotten.
func (w *waitTimer) lastPacket(timestamp uint32) (at time.Time) {
	for _, f := range &w.frames {
		if f.timestamp == timestamp && f.lastPacket.After(at) {
			at = f.lastPacket
		}
	}
	return at
}

// reset ends the wait, as its frame has gone.
func (w *waitTimer) reset() { w.running = false }
