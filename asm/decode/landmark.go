package decode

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
	for pos := from; pos < to && mark != 0; pos++ {
		if b.landmarkAt(pos) == mark {
			return pos, true
		}
	}
	return 0, false
}
