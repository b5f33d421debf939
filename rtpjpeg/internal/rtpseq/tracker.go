// Package rtpseq follows the sequence numbers of an RTP stream: which have come,
// which are lost, and when another source has taken over.
package rtpseq

import (
	"encoding/binary"

	"github.com/pion/rtp"
)

// Window is how many sequence numbers are remembered. A longer jump is taken
// for a new source, as in RFC 3550 appendix A.1.
const Window = 2048

// maxStep is the longest step in the numbering that one packet is believed for.
const maxStep = 100

// maxSearched bounds the work of a search through the numbers.
const maxSearched = 64

// A Tracker follows one source. Its numbers are sequence numbers extended past
// their wrap, and are never 0. The zero value has no source.
type Tracker struct {
	ssrc            uint32
	latest          int64 // of the packet that came last
	lowest, highest int64
	count           int64 // packets since the source began, duplicates left out
	records         [Window]Record
	discarded       Record // stands in for one that is too old to be remembered

	// Numbers that have come only in malformed packets. They are kept apart from
	// the records, as a sound packet with the same number may follow. The window
	// reaches both ways from the highest, and no two of its numbers share a place.
	malformed      [2 * Window]int64
	malformedCount int64
}

// A Record is what is remembered of a packet.
type Record struct {
	Number     int64
	Digest     uint32
	Start, End int32 // the offsets of its scan bytes; End is 0 without any
	Empty      bool  // it adds nothing to a frame but its marker bit
	MarkerBit  bool
	Refused    bool // its frame did not take it
}

// Digest tells a duplicate from a restarted sender's packet with the same number.
func Digest(p *rtp.Packet) uint32 {
	const mix = 0x9E3779B97F4A7C15
	sum := (uint64(p.Timestamp)<<32 | uint64(len(p.Payload))) * mix
	if n := len(p.Payload); n >= 16 {
		sum = (sum ^ binary.LittleEndian.Uint64(p.Payload)) * mix
		sum = (sum ^ binary.LittleEndian.Uint64(p.Payload[n-8:])) * mix
	}
	return uint32(sum >> 32)
}

// Restart begins a new source at the given packet, which is yet to be added.
func (t *Tracker) Restart(p *rtp.Packet) {
	// Numbers go on rising, far enough that no old record can match a new one.
	number := (t.highest>>32+2)<<32 | int64(p.SequenceNumber)
	t.ssrc, t.latest, t.lowest, t.highest, t.count = p.SSRC, number, number, number, 0
	if t.malformedCount > 0 {
		clear(t.malformed[:])
		t.malformedCount = 0
	}
}

// Started reports whether there is a source.
func (t *Tracker) Started() bool { return t.highest != 0 }

// SSRC identifies the source.
func (t *Tracker) SSRC() uint32 { return t.ssrc }

// Lowest returns the lowest number that has come.
func (t *Tracker) Lowest() int64 { return t.lowest }

// Highest returns the highest number that has come. Its low 32 bits are RFC
// 3550's extended highest sequence number.
func (t *Tracker) Highest() int64 { return t.highest }

// Extend returns the number nearest to the latest that has these low bits.
func (t *Tracker) Extend(sequence uint16) int64 {
	return t.latest + int64(int16(sequence-uint16(t.latest)))
}

// IsNext reports whether a packet directly follows the highest, which came last.
func (t *Tracker) IsNext(p *rtp.Packet) bool {
	return p.SSRC == t.ssrc && p.SequenceNumber == uint16(t.highest+1) && t.latest == t.highest
}

// InWindow reports whether a number is near enough to the highest to be this source's.
func (t *Tracker) InWindow(number int64) bool {
	return number > t.highest-Window && number <= t.highest+Window
}

// IsJump reports whether a packet lies so far ahead that it may be a stray, or lies
// ahead of a gap and is a copy of the highest.
func (t *Tracker) IsJump(number int64, p *rtp.Packet) bool {
	if number <= t.highest+1 {
		return false
	}
	highest := t.Find(t.highest)
	return number > t.highest+maxStep || highest != nil && !highest.Empty && highest.Digest == Digest(p)
}

// Add counts a number that has no record, and returns its blank record to fill
// in. A number too old to be remembered may be a duplicate's, so it is left to
// CountIfForgotten.
func (t *Tracker) Add(number int64) *Record {
	if t.malformedCount > 0 && *t.malformedMark(number) == number {
		*t.malformedMark(number) = 0
		t.malformedCount--
	}
	t.latest, t.lowest, t.highest = number, min(t.lowest, number), max(t.highest, number)
	r := &t.records[number&(Window-1)]
	if r.Number > number {
		r = &t.discarded
	} else {
		t.count++
	}
	*r = Record{Number: number}
	return r
}

// CountIfForgotten counts an added number that has proved to be new, unless Add did.
func (t *Tracker) CountIfForgotten(number int64) {
	if t.Find(number) == nil {
		t.count++
	}
}

func (t *Tracker) malformedMark(number int64) *int64 { return &t.malformed[number&(2*Window-1)] }

// AddMalformed notes that a packet came, though it cannot be read, so that its
// number does not count as lost. It has no other effect.
func (t *Tracker) AddMalformed(p *rtp.Packet) {
	number := t.Extend(p.SequenceNumber)
	mark := t.malformedMark(number)
	if !t.Started() || p.SSRC != t.ssrc || !t.InWindow(number) || t.Find(number) != nil || *mark == number {
		return
	}
	if !t.isOutside(*mark) { // else it replaces a mark that has not counted
		t.malformedCount++
	}
	*mark = number
}

func (t *Tracker) isOutside(mark int64) bool {
	return mark != 0 && (mark < t.lowest || mark > t.highest)
}

// Lost returns how many numbers between the lowest and the highest have not come.
func (t *Tracker) Lost() uint64 {
	if t.count == 0 {
		return 0
	}
	lost := t.highest - t.lowest + 1 - t.count - t.malformedCount
	if t.malformedCount > 0 {
		for _, mark := range &t.malformed {
			if t.isOutside(mark) {
				lost++
			}
		}
	}
	return uint64(max(lost, 0))
}

// Refuse takes back the offsets of an added packet, which vouch for nothing.
func (t *Tracker) Refuse(number int64) {
	if r := t.Find(number); r != nil {
		r.Start, r.End, r.Refused = 0, 0, true
	}
}

// Find returns the record of a number, or nil if it has not come or is forgotten.
func (t *Tracker) Find(number int64) *Record {
	if r := &t.records[number&(Window-1)]; r.Number == number {
		return r
	}
	return nil
}

// Before returns the record before a number, passing over empty packets that do
// not end a frame. It returns nil at a gap.
func (t *Tracker) Before(number int64) *Record { return t.neighbour(number, -1) }

// After is like Before, in the other direction.
func (t *Tracker) After(number int64) *Record { return t.neighbour(number, 1) }

func (t *Tracker) neighbour(number, step int64) *Record {
	for range maxSearched {
		number += step
		if r := t.Find(number); r == nil || !r.Empty || r.MarkerBit {
			return r
		}
	}
	return nil
}

// Missing returns how many numbers between two have not come. To bound the
// work, it takes all but the first few for missing.
func (t *Tracker) Missing(after, before int64) int64 {
	n := max(before-after-1, 0)
	for number := after + 1; number < min(before, after+1+maxSearched); number++ {
		if t.Find(number) != nil {
			n--
		}
	}
	return n
}

// FirstMissing returns the lowest number from one to another that has not come,
// or 0. It passes over those that are forgotten.
func (t *Tracker) FirstMissing(from, to int64) int64 {
	for number := max(from, t.highest-Window+1); number <= to; number++ {
		if t.Find(number) == nil {
			return number
		}
	}
	return 0
}

// OffsetBefore returns the offset that the packets before a number have
// reached, going back no further than floor.
func (t *Tracker) OffsetBefore(number, floor int64) int {
	for n := number - 1; n >= max(floor, number-maxSearched); n-- {
		if r := t.Find(n); r != nil && r.End > 0 {
			return int(r.End)
		}
	}
	return 0
}
