package wiretest

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/jfif"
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
	for s := range jfif.HeaderSegments(f.File) {
		if slices.Contains(codes, s.Code) {
			segments = append(segments, f.File[s.Start:s.End]...)
		}
	}
	return segments
}
