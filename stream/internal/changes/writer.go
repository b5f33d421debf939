package changes

import (
	"math/bits"
	"sync"

	"github.com/tilecast/tilecast/internal/entropy"
)

// This file writes a frame's tiles into chunks.

// codeTables holds each symbol's code, for luma and for chroma.
type codeTables [2]struct{ dc, ac [256]entropy.Code }

var codes = sync.OnceValue(func() *codeTables {
	c := new(codeTables)
	for i := range c {
		for symbol, code := range entropy.Codes(&dcTables[i]) {
			c[i].dc[symbol] = code
		}
		for symbol, code := range entropy.Codes(&acTables[i]) {
			c[i].ac[symbol] = code
		}
	}
	return c
})

// A sliceWriter collects the tiles of one Q in the open chunk. A copy of it is a
// point to go back to.
type sliceWriter struct {
	slice
	bits       entropy.Writer
	predictors [3]int
	next       int // the tile behind the last that the map names
}

// size returns the most bytes that the slice would take if it ended here.
func (s *sliceWriter) size() int {
	if s.tiles == 0 {
		return 0
	}
	return sliceOverhead + len(s.tileMap) + s.bits.MaxLen()
}

// code appends a tile to the scan (T.81 F.1.2).
func (s *sliceWriter) code(tile *quantizedTile, blocks int, tables *codeTables) {
	for block := range blocks {
		component := max(block-blocks+3, 0)
		levels, table := (*[64]int16)(tile.levels[64*block:]), &tables[min(component, 1)]
		difference := entropy.Magnitude(int(levels[0]) - s.predictors[component])
		s.predictors[component] = int(levels[0])
		s.bits.Put(join(table.dc[difference.Length], difference))

		k := 0
		for left := tile.nonzero[block] &^ 1; left != 0; left &= left - 1 {
			next := bits.TrailingZeros64(left)
			run := next - k - 1
			for ; run >= 16; run -= 16 {
				s.bits.Put(table.ac[entropy.ZRL])
			}
			value := entropy.Magnitude(int(levels[next&63]))
			s.bits.Put(join(table.ac[uint8(run<<4|value.Length)], value))
			k = next
		}
		if k < 63 {
			s.bits.Put(table.ac[entropy.EOB])
		}
	}
}

func join(a, b entropy.Code) entropy.Code {
	return entropy.Code{Bits: a.Bits<<b.Length | b.Bits, Length: a.Length + b.Length}
}

// A chunkWriter fills chunks with tiles that come in order.
type chunkWriter struct {
	room   int // the most bytes in a chunk
	blocks int // in a tile
	labels labels

	header chunkHeader // of the open chunk
	size   int         // the most bytes that it would take if it ended here
	slices [MaxQ + 1]sliceWriter
	used   []int // the Qs of its slices
	tiles  []int // that it carries

	data   []byte // the frame's chunks, end to end
	ends   []int
	chunks [][]byte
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
	s := &w.slices[q]
	before, lastRun := *s, byte(0)
	if s.tiles == 0 {
		s.q, s.next, s.predictors = q, w.header.first, [3]int{}
		s.tileMap, s.bits = s.tileMap[:0], entropy.NewWriter(s.scan[:0])
	} else {
		lastRun = s.tileMap[len(s.tileMap)-1]
	}
	s.tileMap = appendTile(s.tileMap, index-s.next)
	s.next, s.tiles = index+1, s.tiles+1
	s.code(tile, w.blocks, codes())

	size := w.size - before.size() + s.size()
	if size > w.room || s.tiles > maxSliceTiles {
		*s = before
		if s.tiles > 0 {
			s.tileMap[len(s.tileMap)-1] = lastRun
		}
		return false
	}
	if s.tiles == 1 {
		w.used = append(w.used, q)
	}
	w.size, w.tiles = size, append(w.tiles, index)
	return true
}

// closeChunk ends the open chunk before a tile, and opens the next.
func (w *chunkWriter) closeChunk(end int) {
	start := len(w.data)
	w.data = append(w.data, make([]byte, chunkHeaderSize)...)
	w.header.count = end - w.header.first
	w.header.put(w.data[start:])
	for _, q := range w.used {
		s := &w.slices[q]
		s.scan, s.tiles = s.bits.Finish(), 0
		w.data = s.append(w.data)
	}
	label := labelOf(w.data[start:])
	for _, tile := range w.tiles {
		w.labels.set(tile, label)
	}
	w.ends, w.used, w.tiles = append(w.ends, len(w.data)), w.used[:0], w.tiles[:0]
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
