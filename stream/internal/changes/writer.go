package changes

import "encoding/binary"

// This file writes a frame's tiles into chunks.

// maxSlices is the most Qs that a plan has: the grades', and those of sharpened
// and of refreshed tiles.
const maxSlices = gradeCount + 2

// A sliceWriter collects the tiles of one Q in the open chunk. A copy of it is a
// point to go back to.
type sliceWriter struct {
	q, tiles int
	tileMap  []byte
	next     int // the tile behind the last that the map names
	book     *codebook
	scan     scanWriter
}

// size returns the most bytes that the slice would take if it ended here.
func (s *sliceWriter) size() int {
	if s.tiles == 0 {
		return 0
	}
	return sliceOverhead + len(s.tileMap) + s.scan.maxLen()
}

// appendTo appends what [slice.parse] reads.
func (s *sliceWriter) appendTo(dst []byte) []byte {
	dst = append(append(append(dst, byte(s.q)), s.tileMap...), 0, 0, 0)
	start := len(dst)
	dst = s.scan.appendTo(dst)
	binary.BigEndian.PutUint16(dst[start-2:], uint16(len(dst)-start))
	return dst
}

// A chunkWriter fills chunks with tiles that come in order.
type chunkWriter struct {
	room   int // the most bytes in a chunk
	blocks int // in a tile
	labels labels

	header chunkHeader // of the open chunk
	size   int         // the most bytes that it would take if it ended here
	slices [maxSlices]sliceWriter
	used   int   // of the slices
	tiles  []int // that it carries

	data   []byte // the frame's chunks, end to end
	ends   []int
	chunks [][]byte
}

func (w *chunkWriter) init(room int) {
	w.room = room
	for i := range w.slices {
		w.slices[i].tileMap, w.slices[i].scan.data = make([]byte, 0, room), make([]byte, room+maxTileBytes)
	}
}

// reshape readies w for pictures of so many tiles, of which the receiver holds none.
func (w *chunkWriter) reshape(tiles, blocks int) {
	w.labels, w.blocks, w.tiles = zeroed(w.labels, 4*tiles), blocks, zeroed(w.tiles, tiles)[:0]
}

// begin opens a frame whose first chunk has the given number.
func (w *chunkWriter) begin(number uint32) {
	w.header, w.size = chunkHeader{number: number}, chunkHeaderSize
	w.data, w.ends = w.data[:0], w.ends[:0]
}

// add puts a tile into the open chunk, or else into the next.
func (w *chunkWriter) add(index, q int, tile *quantizedTile) {
	if w.fit(index, q, tile) {
		return
	}
	w.closeChunk(index)
	// A tile that no packet can hold is noise at the finest steps. It loses its
	// highest frequencies.
	for kept := 48; !w.fit(index, q, tile); kept = kept * 3 / 4 {
		for block := range tile.nonzero {
			tile.nonzero[block] &= 1<<kept - 1
		}
	}
}

// fit puts a tile into the open chunk if it has room, and reports whether it had.
func (w *chunkWriter) fit(index, q int, tile *quantizedTile) bool {
	at := 0
	for at < w.used && w.slices[at].q != q {
		at++
	}
	s, lastRun := &w.slices[at], byte(0)
	if at == w.used {
		*s = sliceWriter{q: q, tileMap: s.tileMap[:0], next: w.header.first, book: codebookOf(q), scan: scanWriter{data: s.scan.data}}
	} else {
		lastRun = s.tileMap[len(s.tileMap)-1]
	}
	before := *s
	s.tileMap = appendTile(s.tileMap, index-s.next)
	s.next, s.tiles = index+1, s.tiles+1
	s.scan.add(tile, w.blocks, s.book)

	size := w.size - before.size() + s.size()
	if size > w.room || s.tiles > maxSliceTiles {
		*s = before
		if s.tiles > 0 {
			s.tileMap[len(s.tileMap)-1] = lastRun
		}
		return false
	}
	w.used = max(w.used, at+1)
	w.size, w.tiles = size, append(w.tiles, index)
	return true
}

// closeChunk ends the open chunk before a tile, and opens the next.
func (w *chunkWriter) closeChunk(end int) {
	start := len(w.data)
	w.data = append(w.data, make([]byte, chunkHeaderSize)...)
	w.header.count = end - w.header.first
	w.header.put(w.data[start:])
	for i := range w.used {
		w.data = w.slices[i].appendTo(w.data)
	}
	label := labelOf(w.data[start:])
	for _, tile := range w.tiles {
		w.labels.set(tile, label)
	}
	w.ends, w.used, w.tiles = append(w.ends, len(w.data)), 0, w.tiles[:0]
	w.header, w.size = chunkHeader{number: w.header.number + 1, first: end}, chunkHeaderSize
}

// finish ends a frame that began with the given checksum, and returns its chunks
// and the new checksum.
func (w *chunkWriter) finish(before uint32) (chunks [][]byte, after uint32) {
	w.closeChunk(len(w.labels) / 4)
	after, start := w.labels.checksum(), 0
	w.chunks = w.chunks[:0]
	for _, end := range w.ends {
		step{before, after}.put(w.data[start:])
		w.chunks, start = append(w.chunks, w.data[start:end]), end
	}
	return w.chunks, after
}
