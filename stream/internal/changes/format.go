// Package changes codes video as the tiles that changed, in the format that
// docs/wire.md specifies.
//
// An [Encoder] keeps the coefficients that the receiver holds (encoder.go),
// chooses the tiles that are worth their bits (plan.go) and writes them into
// chunks of one packet each (writer.go). A [Decoder] paints chunks onto its
// canvas, and knows which tiles are the sender's (decoder.go). Its feedback tells
// the Encoder what to send again (feedback.go).
package changes

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// tileWidth is in pixels, in both samplings.
	tileWidth = 16
	// chunkHeaderSize is the part of a chunk before its slices.
	chunkHeaderSize = 18
	// labelledFrom is where the bytes begin that give a chunk's tiles their label.
	labelledFrom = 12
	// sliceOverhead is a slice's Q, the end of its map, and its scan's length.
	sliceOverhead = 4
	// maxSliceTiles bounds the memory that decoding a slice takes.
	maxSliceTiles = 1024
	// MaxSlicePixels is the most that a [Decoder] gives its codec at once. With the
	// tiles' padding, that can be more than the picture has.
	MaxSlicePixels = maxSliceTiles * tileWidth * tileWidth
)

// A chunkHeader opens each chunk. A frame's chunks cover all tiles, in order.
type chunkHeader struct {
	number uint32
	step
	first, count int // the tiles that the chunk covers, of which it may carry any
}

// A step is what a frame does to the picture: its checksum before and after.
type step struct{ before, after uint32 }

// follows reports whether the chunk can come after another in one frame.
func (h *chunkHeader) follows(other *chunkHeader) bool {
	return h.step == other.step && h.first >= other.first+other.count
}

// put writes the header at the start of a chunk.
func (h *chunkHeader) put(chunk []byte) {
	be := binary.BigEndian
	be.PutUint32(chunk, h.number)
	h.step.put(chunk)
	be.PutUint16(chunk[12:], uint16(h.first>>8))
	be.PutUint32(chunk[14:], uint32(h.first)<<24|uint32(h.count))
}

func (s step) put(chunk []byte) {
	binary.BigEndian.PutUint64(chunk[4:], uint64(s.before)<<32|uint64(s.after))
}

// parse reads the header of a chunk of a picture with so many tiles.
func (h *chunkHeader) parse(chunk []byte, tiles int) (slices []byte, err error) {
	if len(chunk) < chunkHeaderSize {
		return nil, errCutShort
	}
	be := binary.BigEndian
	h.number, h.before, h.after = be.Uint32(chunk), be.Uint32(chunk[4:]), be.Uint32(chunk[8:])
	h.first, h.count = int(be.Uint32(chunk[12:])>>8), int(be.Uint32(chunk[14:])&(1<<24-1))
	if h.first+h.count > tiles {
		return nil, errOutside
	}
	return chunk[chunkHeaderSize:], nil
}

// A slice is some of a chunk's tiles, coded with one Q as the MCUs of one scan.
type slice struct {
	q       int
	tileMap []byte // without the zero that ends it
	scan    []byte
	tiles   int
}

// parse reads the slice that opens data, in a chunk that covers so many tiles.
func (s *slice) parse(data []byte, covered int) (rest []byte, err error) {
	s.q, s.tiles = int(data[0]), 0
	end, reach := 1, 0
	for ; end < len(data) && data[end] != 0; end++ {
		skip, take := parseRun(data[end])
		reach, s.tiles = reach+skip+take, s.tiles+take
	}
	s.tileMap, rest = data[1:end], data[end:]
	if len(rest) < 3 {
		return nil, errCutShort
	}
	length, rest := int(binary.BigEndian.Uint16(rest[1:])), rest[3:]
	switch {
	case length > len(rest):
		return nil, errCutShort
	case reach > covered:
		return nil, errOutside
	case s.q > MaxQ || s.tiles == 0 || s.tiles > min(maxSliceTiles, length):
		return nil, errSlice
	}
	s.scan = rest[:length]
	return rest[length:], nil
}

// parseRun reads one byte of a tile map: so many tiles are passed over, and then
// so many carried.
func parseRun(b byte) (skip, take int) {
	skip, take = int(b>>4), int(b&15)
	if take == 0 {
		skip *= 16
	}
	return skip, take
}

// appendTile adds a tile to a map, after passing over skip others.
func appendTile(tileMap []byte, skip int) []byte {
	if last := len(tileMap) - 1; skip == 0 && last >= 0 && tileMap[last]&15 < 15 {
		tileMap[last]++
		return tileMap
	}
	for skip >= 16 {
		sixteens := min(skip/16, 15)
		tileMap, skip = append(tileMap, byte(sixteens<<4)), skip-16*sixteens
	}
	return append(tileMap, byte(skip<<4|1))
}

// labels names the version of each tile, in four bytes: the CRC of the chunk that
// carried it. Two pictures with equal labels have equal pixels.
type labels []byte

func labelOf(chunk []byte) uint32 { return crc32.ChecksumIEEE(chunk[labelledFrom:]) }

func (l labels) set(tile int, label uint32) { binary.BigEndian.PutUint32(l[4*tile:], label) }

func (l labels) checksum() uint32 { return crc32.ChecksumIEEE(l) }

// zeroed returns n zero elements, in the memory of s if they fit.
func zeroed[S ~[]E, E any](s S, n int) S {
	if cap(s) < n {
		return make(S, n)
	}
	clear(s[:n])
	return s[:n]
}

var (
	errCutShort = malformed("a chunk is cut short")
	errOutside  = malformed("a chunk names tiles outside its picture")
	errSlice    = malformed("a slice's Q or number of tiles is out of range")
	errScan     = malformed("a slice's scan does not hold its tiles")
	errFeedback = malformed("the feedback is cut short or out of order")
)

func malformed(cause string) error {
	return fmt.Errorf("stream: %w changed tiles: %s", jfif.ErrMalformed, cause)
}
