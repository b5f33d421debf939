package changes

import (
	"encoding/binary"
	"slices"
)

// This file has the receiver's message to the sender, at both ends. A message
// tells the whole state, so any may be lost, repeated or late.

const (
	feedbackHeaderSize = 9
	// maxGaps is the most that a message lists. The oldest are merged beyond it.
	maxGaps = 44
	// maxJump is the longest gap in the chunks' numbers that is taken for a loss,
	// and not for a new sender.
	maxJump = 1 << 20
)

// A gap is a series of chunks that were not painted.
type gap struct{ first, count uint32 }

// A history is what became of one sender's chunks at the receiver.
type history struct {
	started     bool
	first, last uint32 // chunk numbers
	gaps        []gap  // since the picture was last complete, oldest first
}

// painted notes a chunk, and that those before it are not going to come.
func (h *history) painted(number uint32) {
	if missed := number - h.last - 1; !h.started || missed > maxJump {
		h.started, h.first, h.gaps = true, number, h.gaps[:0]
	} else if missed > 0 {
		h.miss(missed)
	}
	h.last = number
}

// miss notes that the next chunks were not painted.
func (h *history) miss(count uint32) {
	if len(h.gaps) == maxGaps {
		oldest, next := h.gaps[0], h.gaps[1]
		h.gaps = slices.Delete(h.gaps, 0, 1)
		h.gaps[0] = gap{oldest.first, next.first + next.count - oldest.first}
	}
	h.gaps = append(h.gaps, gap{h.last + 1, count})
	h.last += count
}

// AppendFeedback appends the message for [Encoder.Feedback], if a chunk has come.
func (d *Decoder) AppendFeedback(dst []byte) []byte {
	h := &d.history
	if !h.started {
		return dst
	}
	dst = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(dst, h.first), h.last)
	if d.complete {
		return append(dst, 0)
	}
	dst = append(dst, byte(1+len(h.gaps)))
	behind := h.last + 1
	for _, g := range slices.Backward(h.gaps) {
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(behind-g.first-g.count)), uint64(g.count))
		behind = g.first
	}
	return dst
}

// A delivery is what the sender knows of a tile's latest version.
type delivery uint8

const (
	missing delivery = iota // never sent, or lost
	inFlight
	confirmed
)

// A ledger numbers the sender's chunks, past the wrap of their 32 bits.
type ledger struct {
	start, next int64
	newestLoss  int64 // the highest number that feedback has called lost
	repairing   bool  // the next frame makes up for a loss
	repairedAt  int64 // the last chunk of the latest frame that did
}

func (l *ledger) sent(chunks int) {
	l.next += int64(chunks)
	if l.repairing {
		l.repairing, l.repairedAt = false, l.next-1
	}
}

// extend returns the latest number that has been sent and has these low bits.
func (l *ledger) extend(number uint32) int64 { return l.next - 1 - int64(uint32(l.next-1)-number) }

// A span is the chunks from one number up to another.
type span struct{ from, to int64 }

// Feedback takes a receiver's message. One about another sender's chunks is ignored.
func (e *Encoder) Feedback(message []byte) error {
	if len(message) < feedbackHeaderSize {
		return errFeedback
	}
	l := &e.ledger
	first, last := l.extend(binary.BigEndian.Uint32(message)), l.extend(binary.BigEndian.Uint32(message[4:]))
	complete := message[8] == 0
	var buffer [maxGaps]span
	gaps, err := appendGaps(buffer[:0], message[feedbackHeaderSize:], max(int(message[8])-1, 0), last)
	if err != nil || last < l.start {
		return err
	}
	e.refresh.silence = 0

	newestLoss := first - 1
	if len(gaps) > 0 {
		newestLoss = gaps[0].to - 1
	}
	if !complete && newestLoss > l.newestLoss {
		l.newestLoss, l.repairing = newestLoss, true
	}
	// If all that was lost has come again and the pictures still differ, a chunk
	// was corrupted on its way, and nobody knows which.
	unexplained := !complete && !l.repairing && last >= l.repairedAt
	for i := range e.tiles {
		switch t := &e.tiles[i]; {
		case t.delivery == missing || t.chunk > last && !unexplained:
		case complete:
			t.delivery = confirmed
		case unexplained || t.chunk < first || t.delivery == inFlight && holds(gaps, t.chunk):
			t.delivery, l.repairing = missing, true
		default:
			t.delivery = confirmed
		}
	}
	return nil
}

// appendGaps reads a message's gaps, newest first.
func appendGaps(dst []span, data []byte, count int, last int64) ([]span, error) {
	if count > maxGaps {
		return nil, errFeedback
	}
	at := last + 1
	for range count {
		var edges [2]int64
		for i := range edges {
			chunks, n := binary.Uvarint(data)
			if n <= 0 || chunks>>32 != 0 {
				return nil, errFeedback
			}
			at, data = at-int64(chunks), data[n:]
			edges[i] = at
		}
		dst = append(dst, span{from: edges[1], to: edges[0]})
	}
	return dst, nil
}

func holds(gaps []span, chunk int64) bool {
	return slices.ContainsFunc(gaps, func(g span) bool { return g.from <= chunk && chunk < g.to })
}
