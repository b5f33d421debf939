package stream

import (
	"cmp"
	"time"

	"github.com/pion/rtp"
)

// This file limits a damaged frame's wait by the caller's clock.

const (
	// defaultSilence outlasts a TCP retransmission in the middle of a frame.
	defaultSilence = 500 * time.Millisecond

	// When time ends a wait, these counts only bound its memory. They are 17 s at
	// 60 frames a second, and one second at 180 Mbit/s.
	maxWaitFrames  = 1024
	maxWaitPackets = 16384
)

// A jitterBuffer holds the limits in time, and when the stream was last heard.
type jitterBuffer struct {
	wait, silence time.Duration
	heard         time.Time // zero once the Receiver has been flushed
}

// newJitterBuffer also lifts the options' limits by count, where time takes their place.
func newJitterBuffer(o *ReceiverOptions) jitterBuffer {
	if o.Wait != 0 {
		o.Packets.MaxLate = cmp.Or(o.Packets.MaxLate, maxWaitPackets)
		o.Packets.MaxOpenFrames = cmp.Or(o.Packets.MaxOpenFrames, maxWaitFrames)
	}
	return jitterBuffer{wait: o.Wait, silence: cmp.Or(o.Silence, defaultSilence)}
}

// SetWait changes [ReceiverOptions.Wait], also for the frames that are waiting. It
// does not lift the limits by count, so start with a Wait other than 0.
func (r *Receiver) SetWait(wait time.Duration) { r.buffer.wait = wait }

// PushAt is [Receiver.Push] for a packet whose time of arrival is known. It first
// calls [Receiver.Advance] with that time, so a capture that is read at any speed
// gives the pictures that were seen live.
func (r *Receiver) PushAt(packet *rtp.Packet, arrival time.Time) error {
	r.Advance(arrival)
	r.buffer.heard = arrival
	r.packets.SetTime(arrival)
	return r.Push(packet)
}

// Advance tells the Receiver the time, and so ends the waits that are over; see
// [ReceiverOptions.Wait] and Silence. Call it when [Receiver.Deadline] has
// passed, after pushing the packets that have arrived by then.
func (r *Receiver) Advance(now time.Time) {
	for end, ok := r.waitEnd(); ok && !now.Before(end); end, ok = r.waitEnd() {
		r.packets.Expire()
	}
	if b := &r.buffer; !b.heard.IsZero() && now.Sub(b.heard) >= max(b.silence, b.wait) {
		r.Flush()
	}
}

// Deadline returns when [Receiver.Advance] next has work to do, unless a packet
// comes first. ok is false if it has none.
func (r *Receiver) Deadline() (deadline time.Time, ok bool) {
	if end, ok := r.waitEnd(); ok {
		return end, true
	}
	b := &r.buffer
	return b.heard.Add(max(b.silence, b.wait)), !b.heard.IsZero()
}

// waitEnd returns when the oldest frame is to be given up. Each frame's wait
// counts from its own end, so the waits of successive frames do not add up.
func (r *Receiver) waitEnd() (end time.Time, ok bool) {
	since, waiting := r.packets.WaitingSince()
	if !waiting || r.buffer.wait == 0 {
		return time.Time{}, false
	}
	return since.Add(max(r.buffer.wait, 0)), true
}
