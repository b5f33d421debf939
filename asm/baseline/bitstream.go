package baseline

import (
	"encoding/binary"
	"slices"
	"sort"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
)

const (
	// fillerBytes of 1-bits follow every piece. Sixteen 1-bits are no valid
	// code (T.81 annex C), so a lane stops there without checking its position.
	// Even a last code with its magnitude reaches only 30 bits into them.
	fillerBytes = 8
	// slackBytes behind the last filler take the lanes' 8-byte loads.
	slackBytes = 8
)

// A bitstream is scan data without stuffing and markers. Positions in it count bits.
type bitstream struct {
	data   []byte
	pieces []piece // at least one, in rising order of interval
	open   bool    // the last piece was ended by the end of the input
	jumped bool    // the input ended at a marker that is out of sequence
}

// A piece is what there is of one restart interval.
type piece struct {
	end      int
	interval int
}

func (b *bitstream) start(piece int) int {
	if piece == 0 {
		return 0
	}
	return b.pieces[piece-1].end + 8*fillerBytes
}

// end returns the position behind the last filler.
func (b *bitstream) end() int { return b.start(len(b.pieces)) }

// find returns the piece that pos is in, or that follows the filler it is in.
func (b *bitstream) find(pos int) int {
	return sort.Search(len(b.pieces), func(i int) bool { return b.pieces[i].end > pos })
}

// read unstuffs scan, which begins in the given interval, up to the end of the
// frame's last interval. With resync it goes on behind markers that are out of
// sequence.
func (b *bitstream) read(scan []byte, interval, intervals int, resync bool) {
	data, pieces := b.data[:0], b.pieces[:0]
	b.open, b.jumped = false, false
	for {
		data = slices.Grow(data, len(scan)+fillerBytes+slackBytes)
		written, read := asm.Unstuff(data[len(data):cap(data)], scan)
		data, scan = data[:len(data)+written], scan[read:]
		pieces = append(pieces, piece{8 * len(data), interval})
		data = binary.LittleEndian.AppendUint64(data, 1<<64-1)

		if b.open = len(scan) < 2; b.open || interval == intervals-1 {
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
		if interval, scan = nextInterval(interval, scan); scan == nil || interval >= intervals {
			break
		}
	}
	b.data, b.pieces = data[:len(data)+slackBytes], pieces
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
