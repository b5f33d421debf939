package simcall

import (
	"math"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
)

// A TCP is a kind of congestion control.
type TCP string

// These follow RFC 5681 and RFC 9438.
const (
	Reno  TCP = "Reno"
	Cubic TCP = "CUBIC"
)

// An Upload is a TCP transfer that always has more to send. It is acknowledged
// segment by segment, and learns of a loss when the acknowledgement is due.
type Upload struct {
	kind    TCP
	conn    *simlink.Conn
	passage simlink.Passage // of the latest segment

	mu                sync.Mutex
	random            *rand.Rand
	window, threshold float64 // in segments
	windowAtCut       float64
	cutAt             time.Time
	inFlight          int
	delivered         int // bits
	stopped           bool
}

// StartUpload begins an Upload through the bottleneck of what beside writes.
func StartUpload(beside *simlink.Conn, kind TCP, seed uint64) *Upload {
	u := &Upload{kind: kind, random: rand.New(rand.NewPCG(seed, 0)), window: 10, threshold: math.Inf(1)}
	u.conn, _ = beside.Beside(seed)
	u.conn.Watch(func(_ net.Addr, p simlink.Passage) { u.passage = p })
	u.mu.Lock()
	defer u.mu.Unlock()
	u.fillWindow()
	return u
}

var segment [1472]byte

func (u *Upload) fillWindow() {
	path := u.conn.Path()
	for ; !u.stopped && float64(u.inFlight) < u.window; u.inFlight++ {
		_, _ = u.conn.WriteTo(segment[:], nil) // it is never closed
		p, sentAt := u.passage, time.Now()
		noise := time.Duration(u.random.Int64N(int64(2 * time.Millisecond))) // keeps flows from falling into step
		time.AfterFunc(p.Waited+2*path.Delay+noise, func() { u.learn(p, sentAt) })
	}
}

func (u *Upload) learn(p simlink.Passage, sentAt time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.inFlight--
	backoff := map[TCP]float64{Reno: 0.5, Cubic: 0.7}[u.kind]
	switch {
	case !p.Overflowed && !p.Lost:
		u.delivered += p.WireBits()
		u.window += u.growth(time.Since(sentAt), backoff)
	case sentAt.After(u.cutAt): // one cut for each window
		u.windowAtCut, u.cutAt = u.window, time.Now()
		u.window = max(backoff*u.window, 2)
		u.threshold = u.window
	}
	u.fillWindow()
}

// growth returns what one acknowledgement adds to the window.
func (u *Upload) growth(roundTrip time.Duration, backoff float64) float64 {
	const scale = 0.4
	if u.window < u.threshold {
		return 1
	}
	perRoundTrip := 3 * (1 - backoff) / (1 + backoff) // 1 for Reno
	if u.kind == Cubic {
		fromPlateau := (time.Since(u.cutAt) + roundTrip).Seconds() - math.Cbrt(u.windowAtCut*(1-backoff)/scale)
		target := u.windowAtCut + scale*fromPlateau*fromPlateau*fromPlateau
		perRoundTrip = max(perRoundTrip, min(target-u.window, u.window/2))
	}
	return perRoundTrip / u.window
}

// TakeDelivered returns the bits that have come through since the last call.
func (u *Upload) TakeDelivered() (bits int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	bits, u.delivered = u.delivered, 0
	return bits
}

// Stop sends nothing more.
func (u *Upload) Stop() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.stopped = true
}
