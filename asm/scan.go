package asm

import (
	"bytes"

	"github.com/tilecast/tilecast/internal/marker"
)

// In entropy-coded data, FF 00 stands for the byte FF (T.81 B.1.1.5), an FF
// before another FF is fill (B.1.1.2), and FF before anything else is a marker.
//
// Each SIMD kernel does whole vectors and reports how far it got. The plain Go
// here is its twin, and finishes the job.

// FindMarker returns the index in b of the FF byte right before the first
// marker code, or -1. A last byte of FF is no marker.
func FindMarker(b []byte) int { return active.findMarker(b) }

// Unstuff copies src to dst without stuffed zeros and fill bytes, up to the
// first marker. It returns the number of bytes written and read. If read is
// less than len(src), src[read] is the FF of that marker, or a last byte of FF.
//
// dst must be at least as long as src and must not overlap it. What dst holds
// past the bytes written is undefined.
func Unstuff(dst, src []byte) (written, read int) { return active.unstuff(dst[:len(src)], src) }

// IndexRestarts appends to dst the index in scan of every restart marker, as
// FindMarker gives it, up to the first marker of another kind. end is that
// marker's index, or len(scan).
func IndexRestarts(dst []int, scan []byte) (markers []int, end int) {
	return active.indexRestarts(dst, scan)
}

func (t Tier) findMarker(b []byte) int {
	for at := t.skipData(b); ; at++ {
		if at < len(b) && b[at] != 0xFF {
			at += dataLength(b[at:])
		}
		if at+1 >= len(b) {
			return -1
		}
		if code := b[at+1]; code != 0 && code != 0xFF {
			return at
		}
	}
}

func (t Tier) unstuff(dst, src []byte) (written, read int) {
	for {
		w, r := t.unstuffData(dst[written:], src[read:])
		written, read = written+w, read+r
		if read < len(src) && src[read] != 0xFF {
			n := copy(dst[written:], src[read:read+dataLength(src[read:])])
			written, read = written+n, read+n
		}
		for read+1 < len(src) && src[read+1] == 0xFF {
			read++
		}
		if read+1 >= len(src) || src[read+1] != 0 {
			return written, read
		}
		dst[written] = 0xFF
		written, read = written+1, read+2
	}
}

func (t Tier) indexRestarts(dst []int, scan []byte) ([]int, int) {
	for at := 0; ; at += 2 {
		i := t.findMarker(scan[at:])
		if i < 0 {
			return dst, len(scan)
		}
		at += i
		if !marker.IsRestart(scan[at+1]) {
			return dst, at
		}
		dst = append(dst, at)
	}
}

// dataLength returns the number of bytes before the first FF.
func dataLength(b []byte) int {
	if i := bytes.IndexByte(b, 0xFF); i >= 0 {
		return i
	}
	return len(b)
}
