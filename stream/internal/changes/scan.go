package changes

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/tilecast/tilecast/internal/entropy"
)

// This file codes tiles as the MCUs of a scan (T.81 F.1.2).

// maxTileBytes is the most that a tile takes before stuffing, with room for the
// scanWriter's last store.
const maxTileBytes = maxBlocks*64*27/8 + 8

// A scanWriter collects a scan's bits. A copy of it is a point to go back to.
type scanWriter struct {
	cursor
	data       []byte // not stuffed; it must have maxTileBytes of room before each tile
	stuffing   int    // the FF bytes in data
	predictors [3]int
}

// A cursor is small enough to stay in registers.
type cursor struct {
	pending uint64 // its low count bits, fewer than 8, follow the whole bytes
	count   uint
	length  int // the whole bytes
}

// A packedCode has a code's bits above a byte with their number.
type packedCode uint64

func pack(code, extra entropy.Code) packedCode {
	return (packedCode(code.Bits)<<extra.Length|packedCode(extra.Bits))<<8 | packedCode(code.Length+extra.Length)
}

// put stores eight bytes whatever the code's length, as a branch would be
// mispredicted at every few codes.
func (c cursor) put(data []byte, code packedCode) cursor {
	pending, count := c.pending<<(code&63)|uint64(code>>8), c.count+uint(code&63)
	binary.BigEndian.PutUint64(data[c.length:c.length+8], pending<<(-count&63))
	return cursor{pending, count & 7, c.length + int(count>>3)}
}

// add codes a tile of so many blocks.
func (w *scanWriter) add(tile *quantizedTile, blocks int, book *codebook) {
	c, data := w.cursor, w.data
	for block := range blocks {
		component := max(block-blocks+3, 0)
		levels, codes := (*[64]int16)(tile.levels[64*block:]), &book[min(component, 1)]
		difference := int(levels[0]) - w.predictors[component]
		w.predictors[component] = int(levels[0])
		if column := uint(difference + commonLevels/2); column < commonLevels {
			c = c.put(data, packedCode(codes.commonDC[column]))
		} else {
			c = c.put(data, codes.packDC(difference))
		}
		if nonzero := tile.nonzero[block] >> 1; nonzero != 0 {
			c = c.putAC(data, levels, nonzero, codes)
		}
		if tile.nonzero[block]>>63 == 0 {
			c = c.put(data, codes.eob)
		}
	}
	w.stuffing += bytes.Count(data[w.length:c.length], []byte{0xFF})
	w.cursor = c
}

// putAC codes the levels that nonzero has a bit for, with bit 0 for level 1.
func (c cursor) putAC(data []byte, levels *[64]int16, nonzero uint64, codes *componentCodes) cursor {
	for k := 0; nonzero != 0; nonzero &= nonzero - 1 {
		next := bits.TrailingZeros64(nonzero) + 1
		run, level := uint(next-k-1), int(levels[next&63])
		k = next
		if column := uint(level + commonLevels/2); run < 16 && column < commonLevels {
			c = c.put(data, packedCode(codes.commonAC[run][column]))
			continue
		}
		for ; run >= 16; run -= 16 {
			c = c.put(data, pack(codes.ac[entropy.ZRL], entropy.Code{}))
		}
		c = c.put(data, codes.packAC(int(run), level))
	}
	return c
}

// maxLen returns the most bytes that appendTo would add.
func (w *scanWriter) maxLen() int { return w.length + w.stuffing + 2 }

// appendTo appends the scan, padded with 1-bits and with a zero stuffed behind
// each FF byte (T.81 F.1.2.3).
func (w *scanWriter) appendTo(dst []byte) []byte {
	padding := int(-w.count & 7)
	end := w.put(w.data, pack(entropy.Code{Bits: 1<<padding - 1, Length: padding}, entropy.Code{}))
	for rest := w.data[:end.length]; ; {
		at := bytes.IndexByte(rest, 0xFF)
		if at < 0 {
			return append(dst, rest...)
		}
		dst, rest = append(append(dst, rest[:at+1]...), 0), rest[at+1:]
	}
}
