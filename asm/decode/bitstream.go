package decode

import (
	"encoding/binary"
	"slices"
	"sort"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

const (
	// A barrier of 1-bits follows every segment. Sixteen 1-bits are no valid
	// code (T.81 annex C), so a lane stops there without checking its position.
	// Even a last code with its magnitude reaches only 30 bits into them.
	barrierBytes = 8
	// slackBytes behind the last barrier take 8-byte loads, and a block of a
	// refinement scan, whose correction bits can leap over a barrier.
	slackBytes = 8 + 64*(16+1+1)/8
)

// A bitstream is scan data without stuffing and markers. Positions in it count bits.
type bitstream struct {
	data     []byte
	segments []segment // at least one, in rising order of interval
	open     bool      // the last segment was ended by the end of the input
	skipped  bool      // a marker out of sequence was passed over
	jumped   bool      // the input ended at a marker that is out of sequence
}

// A segment is what there is of one restart interval: an entropy-coded segment
// (T.81 B.2.1).
type segment struct {
	end      int
	interval int
}

func (b *bitstream) start(segment int) int {
	if segment == 0 {
		return 0
	}
	return b.segments[segment-1].end + 8*barrierBytes
}

// end returns the position behind the last barrier.
func (b *bitstream) end() int { return b.start(len(b.segments)) }

// find returns the segment that pos is in, or that follows the barrier it is in.
func (b *bitstream) find(pos int) int {
	return sort.Search(len(b.segments), func(i int) bool { return b.segments[i].end > pos })
}

// read unstuffs scan, which begins in the given interval, up to the end of the
// frame's last interval. With resync it goes on behind markers that are out of
// sequence.
func (b *bitstream) read(scan []byte, interval, intervals int, resync bool) {
	b.reset(room{}.plus(len(scan), intervals))
	b.add(scan, interval, intervals, resync)
}

// A room is the most that some scans can add to a bitstream.
type room struct{ bytes, segments int }

// plus returns the room for one more scan.
func (r room) plus(scanBytes, intervals int) room {
	segments := min(intervals, scanBytes/2+1) // a marker has two bytes
	return room{r.bytes + scanBytes + barrierBytes*segments, r.segments + segments}
}

// reset empties the bitstream, and makes room at once. Growing on the way would
// leave several copies of a large file to the collector.
func (b *bitstream) reset(r room) {
	b.data, b.segments = slices.Grow(b.data[:0], r.bytes+slackBytes), slices.Grow(b.segments[:0], r.segments)
}

// add is like read, but keeps the segments that there are.
func (b *bitstream) add(scan []byte, interval, intervals int, resync bool) {
	data, segments := b.data[:b.end()/8], b.segments
	b.open, b.skipped, b.jumped = false, false, false
	for {
		data = slices.Grow(data, len(scan)+barrierBytes+slackBytes)
		written, read := asm.Unstuff(data[len(data):cap(data)], scan)
		data, scan = data[:len(data)+written], scan[read:]
		segments = append(segments, segment{8 * len(data), interval})
		data = binary.LittleEndian.AppendUint64(data, 1<<64-1)

		b.open = len(scan) < 2
		if b.open {
			break
		}
		if interval == intervals-1 {
			if next, found := jfif.NextSegment(scan, 0); found {
				scan = scan[:next.Start]
			}
			b.skipped = b.skipped || !marker.IsOnlyMarkers(scan)
			break
		}
		if scan[1] == marker.Restart(interval+1) {
			interval, scan = interval+1, scan[2:]
			continue
		}
		if !resync {
			b.jumped = !endsScan(scan[1])
			break
		}
		b.skipped = true
		interval, scan = nextInterval(interval, scan)
		if scan == nil || interval >= intervals {
			break
		}
	}
	b.data, b.segments = data[:len(data)+slackBytes], segments
}

// endsScan reports whether a marker is one that T.81 defines, but no restart.
func endsScan(code byte) bool { return code >= marker.SOF0 && !marker.IsRestart(code) }

// nextInterval recovers from an unexpected marker at the start of scan. It
// returns the next interval that can be placed and its data, or nil.
func nextInterval(interval int, scan []byte) (int, []byte) {
	expected := marker.Restart(interval + 1)
	for {
		code, rest := scan[1], scan[2:]
		var following byte = marker.EOI
		i := asm.FindMarker(rest)
		if i >= 0 {
			following = rest[i+1]
		}
		switch skipped := int(code-expected) & 7; {
		case code == expected:
			return interval + 1, rest
		case following == expected: // damage that looks like a marker
		case marker.IsRestart(code) && following == marker.Restart(interval+2): // a marker with a damaged number
			return interval + 1, rest
		case marker.IsRestart(code) && (following == marker.Restart(interval+skipped+2) || following == marker.EOI):
			return interval + 1 + skipped, rest
		case code == marker.EOI || i < 0:
			return interval, nil
		}
		scan = rest[i:]
	}
}
