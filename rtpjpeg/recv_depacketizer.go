package rtpjpeg

import (
	"cmp"
	"time"

	"github.com/pion/rtp"
)

// A Depacketizer puts the packets of one RTP stream together into frames. It
// takes them in any order, and gives the frames out in the order sent.
//
// After each Push, Expire and Flush, call Pop until it returns nil. If every
// frame is released, nothing allocates in steady state.
type Depacketizer struct {
	options DepacketizerOptions
	stats   Stats
	now     time.Time

	source   source
	history  history
	finisher finisher

	open      []*slot // in the order of their sequence numbers
	ready     []*slot // from index nextReady on
	nextReady int
	serial    uint64 // the latest given to a frame
	closed    closedFrame
	pool      *slotPool

	errFrameBytes, errMemory *dropError

	neverPredict bool // lets tests compare takePredicted with the general path
}

// NewDepacketizer returns a Depacketizer, or says which option is wrong.
func NewDepacketizer(options DepacketizerOptions) (*Depacketizer, error) {
	o, err := options.resolve()
	if err != nil {
		return nil, err
	}
	d := &Depacketizer{
		options:       o,
		pool:          newSlotPool(&o),
		errFrameBytes: &dropError{DropTooLarge, frameBytesError(&o)},
		errMemory:     dropErrorf(DropOverflow, ErrTooLarge, "the frames that wait for packets or to be taken hold more than %d bytes", o.MaxMemory).withOption("MaxMemory"),
	}
	d.finisher.init(&d.options, &d.history)
	return d, nil
}

// Push takes the next packet off the network, and copies what it keeps. The
// caller picks the packets of the right payload type.
//
// An error says why this packet, or the frame that it completed, is of no use.
// The Depacketizer goes on with the next. Duplicate, late and empty packets are
// no error. A new SSRC, or a jump in the numbering, starts a new stream.
func (d *Depacketizer) Push(packet *rtp.Packet) error {
	if packet == nil {
		return errNilPacket
	}
	d.stats.Packets++
	d.stats.Bytes += uint64(len(packet.Payload))

	var p fragment
	err := p.parse(packet, &d.options)
	// An offset beyond the limit may be a stray. The packet that crosses the
	// limit shows that its frame really does.
	if err == nil && p.start > d.options.MaxFrameBytes {
		err = d.errFrameBytes.err
	}
	if err != nil {
		d.stats.Refused++
		d.source.numbers.AddMalformed(packet)
		return err
	}
	if d.takePredicted(packet, &p) || !d.admit(packet, &p) {
		return nil
	}
	return d.accept(packet, &p)
}

// Pop returns the next frame, or nil when none is ready. A frame is ready once
// its last missing packet has come or its wait has ended, and every earlier
// frame is ready too.
func (d *Depacketizer) Pop() *Frame {
	if d.nextReady == len(d.ready) {
		return nil
	}
	s := d.takeReady()
	s.popped.Store(true)
	return &s.frame
}

// Peek returns the frame that is next for Pop while it is still arriving, so
// that decoding can start early. Its one span is the unbroken start of the
// scan. Peek returns nil if a frame is ready, or if the start has not come.
//
// The frame stays the Depacketizer's, and is valid until the next call of any
// of its methods. The caller may use its fields, Header and Spans only. The
// header can still change, the span can end up shorter, and the frame can
// still be dropped.
func (d *Depacketizer) Peek() *Frame {
	if d.nextReady < len(d.ready) || len(d.open) == 0 {
		return nil
	}
	s := d.open[0]
	if s.drop != nil || !s.hasScanStart() || !d.hasHeader(&s.assembly) {
		return nil
	}
	draft := d.finisher.preview(&s.assembly)
	if draft == nil {
		return nil
	}
	s.frame.set(s, draft, 0)
	return &s.frame
}

// Waiting reports whether a damaged frame is waiting for stragglers, and gives
// its timestamp. A frame waits once its last packet or a later frame has come.
func (d *Depacketizer) Waiting() (timestamp uint32, ok bool) {
	if len(d.open) > 1 || len(d.open) == 1 && d.open[0].hasMarkerBit {
		return d.open[0].timestamp, true
	}
	return 0, false
}

// SetTime says when the packets that are pushed from now on arrived. The
// Depacketizer only hands it back, in [Frame.Arrival] and from WaitingSince.
func (d *Depacketizer) SetTime(now time.Time) { d.now = now }

// WaitingSince returns when the frame that [Depacketizer.Waiting] reports began to wait.
func (d *Depacketizer) WaitingSince() (since time.Time, ok bool) {
	if _, ok := d.Waiting(); !ok {
		return time.Time{}, false
	}
	return cmp.Or(d.open[0].waitingSince, d.open[0].arrival), true
}

// Expire ends the wait of the frame that [Depacketizer.Waiting] reports, if
// there is one. It lets a caller limit the wait by its own clock without
// cutting short the frame that is arriving.
func (d *Depacketizer) Expire() {
	if _, ok := d.Waiting(); ok {
		_ = d.closeOldest() // Stats has the reason for a drop
		_ = d.closeFinished(nil)
	}
}

// Flush stops all waiting: open frames become ready as they are. Call it when
// the stream ends or falls silent.
func (d *Depacketizer) Flush() {
	for len(d.open) > 0 {
		_ = d.closeOldest() // Stats has the reason for a drop
	}
}

// Stats returns the counters so far.
func (d *Depacketizer) Stats() Stats {
	stats := d.stats
	stats.Lost += d.source.numbers.Lost()
	return stats
}

// HighestSequence returns the highest sequence number that has come from the
// present source, with the count of its wraps in the upper half, as a receiver
// report has it (RFC 3550 section 6.4.1). ok is false before the first packet.
func (d *Depacketizer) HighestSequence() (extended uint32, ok bool) {
	return uint32(d.source.numbers.Highest()), d.source.numbers.Started()
}

// AppendMissing appends to dst, oldest first, the sequence numbers that are
// worth asking for again: those below the highest that have not come, and that
// follow the last frame whose wait has ended. It goes back 2048 numbers at most.
func (d *Depacketizer) AppendMissing(dst []uint16) []uint16 {
	numbers := &d.source.numbers
	from := max(d.closed.last, numbers.Lowest())
	for {
		from = numbers.FirstMissing(from+1, numbers.Highest())
		if from == 0 {
			return dst
		}
		dst = append(dst, uint16(from))
	}
}

var errNilPacket = errorf(ErrMalformed, "a nil packet")
