package wiretest

import (
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
)

// Seeds returns scripts of short streams in every framing, with some loss.
func Seeds(tb testing.TB) (scripts [][]byte) {
	tb.Helper()
	encode := func(flags ...string) []byte {
		return testkit.Cjpeg(tb, testkit.Photo(tb, 72, 40, 0), append(flags, "-quality", "30")...)
	}
	plain, marked := encode(), encode("-restart", "1B", "-sample", "2x1")
	optimized, grey := encode("-optimize", "-restart", "2B"), encode("-grayscale", "-optimize", "-restart", "4B")
	for _, c := range []struct {
		Sender
		file  []byte
		onvif bool
	}{
		{Sender{Q: 30}, plain, false},
		{Sender{Q: 30, Specific: 1, Frozen: true}, plain, false},
		{Sender{Q: 30, Specific: 2}, marked, false},
		{Sender{Q: 128, LaterQ: 94, Tables: 3}, marked, false},
		{Sender{Type: 2, Q: 30}, marked, false},
		{Sender{Type: 4, Q: 30, OtherOffsets: true}, marked, false},
		{Sender{Type: 64}, marked, false},
		{Sender{Type: 64, Slack: 12}, marked, false},
		{Sender{Q: 30, Mislabel: true}, plain, false},
		{Sender{Type: 64, Q: 30, Aligned: true}, marked, false},
		{Sender{Type: 64, Q: 200, Aligned: true, MarkerCloses: true}, marked, false},
		{Sender{Q: 30, WholeFile: true}, grey, false},
		{Sender{Q: 30, WholeFile: true}, encode("-progressive"), false},
		{Sender{Q: 30, NoSize: true}, optimized, true},
	} {
		c.Size = 100
		var packets []*rtp.Packet
		for _, lost := range []int{-1, -1, 0, 2} {
			f := c.Send(tb, c.file)
			if c.onvif {
				Extend(tb, f.Packets[0], 0xFFD8, Segments(f, 0xC0, 0xC4, 0xDB, 0xDD))
				Extend(tb, f.Packets[1], 0xFFFF, nil)
			}
			packets = append(packets, Without(f.Packets, lost)...)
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
