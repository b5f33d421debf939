package decode

import "math/bits"

// In a flat or periodic picture, a blind lane can repeat the same wrong guess
// for ever. But there the MCU boundaries look alike, so a worker whose lanes
// have failed remembers the bits around one, and starts lanes where they recur.
// Such a lane still counts as blind, and is checked like any other.

// A landmark is the bits on both sides of an MCU boundary. The zero value is none.
type landmark uint64

const landmarkBits = 56

// landmarkAt returns the bits around pos.
func (b *bitstream) landmarkAt(pos int) landmark {
	if pos < landmarkBits/2 {
		return 0
	}
	return landmark(peek(b.data, uint(pos-landmarkBits/2))>>(64-landmarkBits) | 1<<landmarkBits)
}

// seek returns the first position in [from, to) that has the landmark around it.
func (b *bitstream) seek(mark landmark, from, to int) (pos int, ok bool) {
	if mark == 0 {
		return 0, false
	}
	// The first whole byte from a position on tells at which bits before it the landmark can lie.
	var bitsBefore [256]uint8
	for before := range 8 {
		bitsBefore[uint8(mark>>(landmarkBits/2-8-before))] |= 1 << before
	}
	first := ceilDiv(from, 8)
	for i, c := range b.data[first:max(first, ceilDiv(to, 8)+1)] {
		for candidates := bitsBefore[c]; candidates != 0; {
			before := bits.Len8(candidates) - 1
			if pos := 8*(first+i) - before; pos >= from && pos < to && b.landmarkAt(pos) == mark {
				return pos, true
			}
			candidates &^= 1 << before
		}
	}
	return 0, false
}
