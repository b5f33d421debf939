package encode

import (
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
)

// A joiner appends bit buffers to a scan. It shifts them to follow each other
// without a gap, stuffs a zero behind each FF (T.81 F.1.2.3), and adds the markers.
type joiner struct {
	kernels  *kernels
	out      []byte
	interval int  // the number of the one that is open
	pending  byte // its low bits are not in out yet
	bits     int
}

// drain moves what b holds to the scan, and leaves b empty.
func (j *joiner) drain(b *bitBuffer) {
	for _, s := range b.segments {
		j.appendSegment(b.data, s)
		j.pad()
		j.interval++
		j.out = marker.AppendRestart(j.out, j.interval)
	}
	j.appendSegment(b.data, b.open)
	b.segments, b.open = b.segments[:0], segment{}
}

func (j *joiner) appendSegment(data []byte, s segment) {
	if s.bytes == 0 && s.bits == 0 {
		return
	}
	src := data[s.before:]
	src[0] = j.pending
	for left := s.bytes; left > 0; {
		// The scan grows only if it must, so a caller's buffer that fits is enough.
		if cap(j.out)-len(j.out) < left {
			j.out = slices.Grow(j.out, left+left/16+2*vectorBytes)
		}
		spare := j.out[len(j.out):cap(j.out)]
		n := min(left, (len(spare)-vectorBytes)/2)
		if n > 0 {
			j.out = j.out[:len(j.out)+j.kernels.stuff(spare, src, n, j.bits)]
		} else {
			n = 1
			j.appendByte(shifted(src, j.bits))
		}
		src, left = src[n:], left-n
	}
	rest := uint(src[0])<<s.bits | uint(src[1])>>(8-s.bits)
	j.pending, j.bits = byte(rest), j.bits+s.bits
	if j.bits >= 8 {
		j.bits -= 8
		j.appendByte(byte(rest >> j.bits))
	}
}

func (j *joiner) appendByte(b byte) {
	j.out = append(j.out, b)
	if b == 0xFF {
		j.out = append(j.out, 0)
	}
}

// pad fills the last byte with 1-bits.
func (j *joiner) pad() {
	if j.bits > 0 {
		j.appendByte(j.pending<<(8-j.bits) | 0xFF>>j.bits)
		j.bits = 0
	}
}

// finish ends the scan, and lets go of it.
func (j *joiner) finish() []byte {
	j.pad()
	out := j.out
	j.out = nil
	return out
}

// shifted returns the low bits of src[0], and as many high ones of src[1] as fit.
func shifted(src []byte, bits int) byte { return byte((uint(src[0])<<8 | uint(src[1])) >> (bits & 7)) }

// stuffGeneric writes n shifted bytes with stuffing, and returns how many that
// makes. dst has room for 2n and src holds n, each with vectorBytes more.
func stuffGeneric(dst, src []byte, n, shift int) (written int) {
	for i := range n {
		b := shifted(src[i:i+2], shift)
		dst[written] = b
		written++
		if b == 0xFF {
			dst[written] = 0
			written++
		}
	}
	return written
}
