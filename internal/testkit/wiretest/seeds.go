package wiretest

import (
	"testing"

	"github.com/pion/rtp"
)

// Seeds returns scripts of short streams in every framing, with some loss.
func Seeds(tb testing.TB) (scripts [][]byte) {
	tb.Helper()
	for _, framing := range Framings(tb) {
		s := framing.Sender
		var packets []*rtp.Packet
		for n, lost := range []int{-1, -1, 0, 2} {
			packets = append(packets, Without(framing.Send(tb, &s, n), lost)...)
		}
		scripts = append(scripts, AppendScript(nil, packets))
	}
	return scripts
}

// Segments returns those of the marker segments of a frame's file, up to its
// first scan, that have one of the codes.
func Segments(f *Frame, codes ...byte) (segments []byte) {
	for rest, code := f.File[2:], byte(0); code != 0xDA; {
		length := 2 + int(rest[2])<<8 + int(rest[3])
		code = rest[1]
		for _, wanted := range codes {
			if code == wanted {
				segments = append(segments, rest[:length]...)
			}
		}
		rest = rest[length:]
	}
	return segments
}
