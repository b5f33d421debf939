// Package lossy simulates a network that loses, reorders and duplicates RTP
// packets. The same seed and packets always give the same result.
package lossy

import (
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/pion/rtp"
)

// Options describe a link. The zero value is a perfect one.
type Options struct {
	Seed uint64
	// Loss is the share of packets lost, from 0 to 1.
	Loss float64
	// Burst is the mean number of packets lost in a row. Up to 1, each packet
	// is lost independently.
	Burst float64
	// Reorder is the share of packets that are overtaken by later ones.
	Reorder float64
	// MaxDelay is the most packets that can overtake one; 0 means 8.
	MaxDelay int
	// Duplicate is the share of delivered packets that arrive twice.
	Duplicate float64
}

// Stats count what a link has done to the packets given to it.
type Stats struct {
	Sent, Lost, Reordered, Duplicated int
}

// A Link serves one goroutine at a time, except for SetLoss and Loss.
type Link struct {
	options Options
	loss    atomic.Uint64 // the bits of a float64
	random  *rand.Rand
	inBurst bool
	delayed []delayedPacket
	out     []*rtp.Packet
	stats   Stats
}

type delayedPacket struct {
	packet *rtp.Packet
	due    int // the value of Stats.Sent at which it arrives
}

// New returns a link with nothing in flight.
func New(options Options) *Link {
	if options.MaxDelay <= 0 {
		options.MaxDelay = 8
	}
	l := &Link{options: options, random: rand.New(rand.NewPCG(options.Seed, 0))}
	l.SetLoss(options.Loss)
	return l
}

// SetLoss changes the share of packets lost. Any goroutine may call it.
func (l *Link) SetLoss(share float64) { l.loss.Store(math.Float64bits(share)) }

// Loss returns the share last set. Any goroutine may call it.
func (l *Link) Loss() float64 { return math.Float64frombits(l.loss.Load()) }

// Stats returns the counts so far.
func (l *Link) Stats() Stats { return l.stats }

// Send puts packets on the link and returns those that arrive meanwhile, in a
// slice that is valid until the next Send or Flush. They are the caller's own
// packets, except that delayed ones are copies and may come from earlier calls.
func (l *Link) Send(packets []*rtp.Packet) []*rtp.Packet {
	l.out = l.out[:0]
	for _, packet := range packets {
		l.stats.Sent++
		if l.loses() {
			l.stats.Lost++
		} else {
			l.carry(packet)
			if l.chance(l.options.Duplicate) {
				l.stats.Duplicated++
				l.carry(packet)
			}
		}
		l.release(l.stats.Sent)
	}
	return l.out
}

// Flush returns the packets still in flight, in a slice like Send's.
func (l *Link) Flush() []*rtp.Packet {
	l.out = l.out[:0]
	l.release(math.MaxInt)
	return l.out
}

// loses steps Gilbert's two-state model: a burst ends with probability 1/Burst,
// and starts just often enough for Loss to be the share of time spent in one.
func (l *Link) loses() bool {
	loss := l.Loss()
	if l.options.Burst <= 1 || loss <= 0 || loss >= 1 {
		l.inBurst = false
		return l.chance(loss)
	}
	end := min(1/l.options.Burst, (1-loss)/loss) // heavy loss needs longer bursts
	if l.inBurst {
		l.inBurst = !l.chance(end)
	} else {
		l.inBurst = l.chance(end * loss / (1 - loss))
	}
	return l.inBurst
}

func (l *Link) carry(packet *rtp.Packet) {
	if !l.chance(l.options.Reorder) {
		l.out = append(l.out, packet)
		return
	}
	l.stats.Reordered++
	due := l.stats.Sent + 1 + l.random.IntN(l.options.MaxDelay)
	l.delayed = append(l.delayed, delayedPacket{packet.Clone(), due})
}

func (l *Link) release(now int) {
	waiting := l.delayed[:0]
	for _, d := range l.delayed {
		if d.due <= now {
			l.out = append(l.out, d.packet)
		} else {
			waiting = append(waiting, d)
		}
	}
	l.delayed = waiting
}

func (l *Link) chance(p float64) bool { return l.random.Float64() < p }
