package call

import (
	"cmp"
	"math"
	"time"

	"github.com/pion/rtp"
)

// PaceFactor times the bitrate is the speed at which packets leave. It lets
// the queue recover from a large frame, and hardly fills one on the path.
const PaceFactor = 1.25

const (
	// longestCatchUp bounds the burst that makes up for a late timer, unless
	// one packet takes longer.
	longestCatchUp = 5 * time.Millisecond
	// longestBacklog is the longest that a frame may have to wait in the queue.
	longestBacklog = 100 * time.Millisecond
	// longestExcess is how far the stream may run ahead of the bitrate.
	longestExcess = 200 * time.Millisecond

	// Each byte of video earns resendShare bytes of resending, of which
	// resendSavings' worth can be saved up.
	resendShare   = 1.0 / 3
	resendSavings = 300 * time.Millisecond
	// resendMemory is the time over which the cost of resending is averaged.
	resendMemory = 300 * time.Millisecond
)

// A pacer lets our packets out evenly, those to be resent first.
type pacer struct {
	history
	bitrate float64
	due     time.Time // for the next packet
	backlog int       // bytes not yet sent for the first time
	total   int64     // bytes sent

	resends      []int64 // the numbers that wait to be resent
	resendCredit float64 // bytes

	// As of settled:
	excess     float64 // bytes taken on beyond the bitrate
	resendRate float64 // bits a second
	settled    time.Time
}

// setBitrate also lets the time until now pass at the old rate.
func (p *pacer) setBitrate(now time.Time, bitrate int) {
	p.settle(now)
	p.bitrate = float64(bitrate)
}

func (p *pacer) settle(now time.Time) {
	elapsed := now.Sub(p.settled).Seconds()
	p.settled = now
	p.excess = max(p.excess-elapsed*p.bitrate/8, 0)
	p.resendRate *= math.Exp(-elapsed / resendMemory.Seconds())
}

// videoBitrate returns what resending leaves of the bitrate.
func (p *pacer) videoBitrate() int {
	return int(math.Ceil(max(p.bitrate-p.resendRate, p.bitrate/(1+resendShare))))
}

// backlogged reports whether a new frame would wait too long.
func (p *pacer) backlogged() bool { return timeFor(p.backlog, PaceFactor*p.bitrate) > longestBacklog }

// overspent reports whether the stream is too far ahead of the bitrate.
func (p *pacer) overspent() bool { return timeFor(int(p.excess), p.bitrate) > longestExcess }

func (p *pacer) idle() bool { return p.backlog == 0 && len(p.resends) == 0 }

// queue takes all of a frame's packets, or none.
func (p *pacer) queue(now time.Time, packets []*rtp.Packet, ssrc, shift uint32) error {
	start, bytes := p.end(), 0
	for _, packet := range packets {
		size, err := p.add(packet, ssrc, shift)
		if err != nil {
			p.truncate(start)
			return err
		}
		bytes += size
	}
	p.takeOn(now, bytes)
	p.backlog += bytes
	return nil
}

func (p *pacer) takeOn(now time.Time, bytes int) {
	if p.idle() {
		p.due = later(p.due, now) // idle time earns no burst
	}
	p.settle(now)
	p.excess += float64(bytes)
}

// requestResend queues a sent packet again, unless it is too old, a copy may still
// be on its way, or resending has had its share. roundTrip is 0 if unknown.
func (p *pacer) requestResend(now time.Time, number int64, roundTrip time.Duration) {
	packet := p.at(number)
	if packet.datagram == nil || packet.queued || packet.arrived || now.Sub(packet.resentAt) <= cmp.Or(roundTrip, assumedRoundTrip) {
		return
	}
	// A second try, or the first on a long path, may be the last that comes in time.
	copies := 1
	if !packet.resentAt.IsZero() || 5*roundTrip/2 > retryWait {
		copies = 2
	}
	for ; copies > 0 && p.resendCredit >= float64(packet.size); copies-- {
		p.takeOn(now, packet.size)
		p.resendCredit -= float64(packet.size)
		p.resendRate += float64(8*packet.size) / resendMemory.Seconds()
		p.resends, packet.queued = append(p.resends, number), true
	}
}

// next returns the packet that is due, or nil. Its datagram is valid until the
// next call.
func (p *pacer) next(now time.Time) (packet *outPacket, resent bool) {
	p.expire(now)
	if now.Before(p.due) {
		return nil, false
	}
	packet = p.nextResend()
	resent = packet != nil
	switch {
	case resent:
		packet.resentAt = now
	case p.backlog > 0:
		packet = p.at(p.unsent)
		packet.sentAt, packet.total = now, p.total+int64(packet.size)
		p.unsent++
		p.backlog -= packet.size
		savings := max(resendShare*resendSavings.Seconds()*p.bitrate/8, float64(3*packet.size))
		p.resendCredit = min(p.resendCredit+resendShare*float64(packet.size), savings)
	default:
		return nil, false
	}
	p.total += int64(packet.size)
	takes := timeFor(packet.size, PaceFactor*p.bitrate)
	p.due = later(p.due, now.Add(-max(takes, longestCatchUp))).Add(takes)
	return packet, resent
}

func (p *pacer) nextResend() *outPacket {
	for len(p.resends) > 0 {
		packet := p.sent(p.resends[0])
		p.resends = p.resends[1:]
		if packet != nil && packet.datagram != nil {
			packet.queued = false
			return packet
		}
	}
	return nil
}

// discard drops all that waits.
func (p *pacer) discard() {
	p.truncate(p.unsent)
	p.backlog, p.resends = 0, nil
}
