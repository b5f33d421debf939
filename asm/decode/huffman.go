package decode

import (
	"math/bits"
	"slices"

	"github.com/tilecast/tilecast/jfif"
)

const (
	maxTables = 8 // in slots: DC then AC, for each of four components
	// endOfBlock is an advance that leaves the block from anywhere in it.
	endOfBlock = 64
)

// A codebook decodes any one code of a Huffman table, by finding its length
// (T.81 F.2.2.3). Lanes turn to it where a lookup (multi.go) fails them.
type codebook struct {
	// As the next 16 bits, the codes of length i+1 or less lie below limits[i]. One of
	// that length, plus offsets[i], is its place in codes.
	limits  [16]uint16
	offsets [16]uint8
	codes   [256]code // shortest first
	count   int
}

// A code is what a symbol means.
type code struct {
	length, size uint8 // in bits: its own, and that of the magnitude behind it
	advance      uint8 // the coefficient and the zeros before it
	_            uint8
}

// A place describes the position behind a coefficient, counted from the start of an MCU.
type place struct {
	shift uint8 // with start, the table for the next code
	room  uint8 // coefficients left in that code's block
	start uint16
}

// A table says where a Huffman table's lookup is.
type table struct {
	start uint16 // in the workspace's multi
	shift uint8  // 64 less the lookup's width
}

// entry returns the index in multi for the next bits.
func (t table) entry(bits uint64) uint64 { return uint64(t.start) + bits>>(t.shift&63) }

func (t table) slot() int { return int(t.start >> maxLookupBits) }

// A tablePair is what two slots were built from.
type tablePair struct {
	dc, ac jfif.HuffmanTable
	served int // bytes of scans, up to a limit
	width  int // in bits, or 0 before the first build
}

// useTables makes the workspace decode MCUs of the given format, for a scan of about so many bytes.
func (w *workspace) useTables(f *format, scanBytes int) {
	// Components that share their tables share slots, and so cache lines.
	var tables [2 * maxMCUBlocks]table
	h := &f.header
	for _, m := range f.members {
		c := h.Components[m.component]
		first := f.members[slices.IndexFunc(f.members, func(first member) bool {
			other := h.Components[first.component]
			return other.DC == c.DC && other.AC == c.AC
		})].component
		if first == m.component {
			w.usePair(first, &h.DC[c.DC], &h.AC[c.AC], scanBytes)
		}
		for block := m.firstBlock; block < m.firstBlock+m.blocks(); block++ {
			tables[2*block], tables[2*block+1] = w.table(2*first), w.table(2*first+1)
		}
	}
	if w.mcuCoefs != f.mcuCoefs || w.tables != tables {
		w.mcuCoefs, w.tables = f.mcuCoefs, tables
		w.listPlaces()
	}
}

// usePair readies the slots 2i and 2i+1. A wider lookup decodes faster, but takes
// longer to build. So its width follows the bytes that the tables have served,
// whether in one large scan or in many small ones.
func (w *workspace) usePair(i int, dc, ac *jfif.HuffmanTable, scanBytes int) {
	p := &w.pairs[i]
	if p.dc != *dc || p.ac != *ac || p.width == 0 {
		*p = tablePair{dc: *dc, ac: *ac}
		w.books[2*i].set(dc, false)
		w.books[2*i+1].set(ac, true)
	}
	p.served = min(p.served+scanBytes, 1<<20)
	if width := min(max(bits.Len(uint(p.served))*3/4, minLookupBits), maxLookupBits); width > p.width {
		p.width = width
		for slot := 2 * i; slot < 2*i+2; slot++ {
			t := w.table(slot)
			buildLookup(w.multi[t.start:][:1<<(64-t.shift)], &w.books[slot], &w.books[2*i+1])
		}
	}
}

// table returns a slot's lookup. That for luma's AC codes serves most steps, and the
// others are narrower to leave it the cache.
func (w *workspace) table(slot int) table {
	width := w.pairs[slot/2].width - min(slot/2, 1) - (1 - slot%2)
	return table{start: uint16(slot << maxLookupBits), shift: uint8(64 - width)}
}

func (w *workspace) listPlaces() {
	blocks := w.mcuCoefs / 64
	for block := range blocks {
		places, ac, dc := (*[64]place)(w.places[64*block:]), w.tables[2*block+1], w.tables[2*((block+1)%blocks)]
		for last := range 63 {
			places[last] = place{ac.shift, uint8(63 - last), ac.start}
		}
		places[63] = place{dc.shift, 64, dc.start}
	}
	for n := w.mcuCoefs; n < len(w.places); {
		n += copy(w.places[n:], w.places[:n])
	}
	for block := range w.rewinds {
		w.rewinds[block] = uint16(uint32(block) / uint32(blocks) * uint32(w.mcuCoefs))
	}
}

// set fills b from a table that jfif has checked (T.81 annex C).
func (b *codebook) set(source *jfif.HuffmanTable, isAC bool) {
	n, next := 0, 0
	for i, count := range source.Counts {
		b.offsets[i] = uint8(n - next)
		for _, symbol := range source.Symbols[n:][:count] {
			c := &b.codes[n]
			c.length, c.size, c.advance = uint8(i+1), symbol&15, symbol>>4+1
			if isAC && c.size == 0 && c.advance != 16 { // T.81 F.2.2.2
				c.advance = endOfBlock
			}
			n++
		}
		next += int(count)
		b.limits[i] = uint16(next << (15 - i))
		next *= 2
	}
	b.count = n
}

// decode returns the coefficient that bits begin with, and its length, which is 0 for an invalid code.
func (b *codebook) decode(bits uint64) (value int16, advance, length uint) {
	for i, limit := range &b.limits {
		if uint16(bits>>48) < limit {
			c := b.codes[uint8(bits>>(63-i))+b.offsets[i]]
			bits <<= c.length & 63
			negative := uint64(int64(^bits) >> 63) // EXTEND, T.81 F.2.2.1
			magnitude := (bits ^ negative) >> 1 >> (^c.size & 63)
			return int16(magnitude ^ negative - negative), uint(c.advance), uint(c.length + c.size)
		}
	}
	return 0, 0, 0
}

func repeat[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}
