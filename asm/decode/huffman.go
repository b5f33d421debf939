package decode

import (
	"slices"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

const (
	lookupBits = 11
	lookupSize = 1 << lookupBits
	// maxShortBits bounds a code with its magnitude in the short table, so that
	// the steps of a round fit the 56 bits of one refill.
	maxShortBits = 56 / stepsPerRound
	// A long group holds the codes that share their first lookupBits bits.
	longGroupSize = 1 << (16 - lookupBits)

	maxTables = 8 // in slots: DC then AC, for each of four components
	// endOfBlock is an advance that leaves the block from anywhere in it.
	endOfBlock = 64
)

// A shortCode decodes a coefficient from the next lookupBits bits: they hold
// its code and the first bit of its magnitude, which gives the sign.
type shortCode struct {
	// bias, added to the code and magnitude read as one number, cancels the
	// code and applies the sign. With shift 0, it is a long group's number.
	bias    uint16
	advance uint8 // the coefficient and the zeros before it
	shift   uint8 // 64 less the length of code and magnitude
}

// A place describes the position behind a coefficient, counted from the start of an MCU.
type place struct {
	table  uint16 // where the table for the next code starts
	room   uint8  // coefficients left in that code's block
	rewind uint8  // blocks in the whole MCUs before the coefficient
}

// A longCode describes a code that the short table cannot. Length 0 means
// that the bits are no code at all.
type longCode struct {
	length, size, advance uint8
	_                     uint8
}

// useTables makes the workspace decode MCUs of the given format.
func (w *workspace) useTables(f *format) {
	// Components that share their tables share slots, and so cache lines.
	var slots [4]int // by component
	h := &f.header
	for i, m := range f.members {
		c := h.Components[m.component]
		slots[m.component] = slices.IndexFunc(f.members, func(first member) bool {
			other := h.Components[first.component]
			return other.DC == c.DC && other.AC == c.AC
		})
		if dc, ac := &h.DC[c.DC], &h.AC[c.AC]; slots[m.component] == i && (w.sources[2*i] != *dc || w.sources[2*i+1] != *ac) {
			w.buildTable(2*i, dc)
			w.buildTable(2*i+1, ac)
			w.buildMulti(2 * i)
		}
	}

	var selectors [2 * maxMCUBlocks]uint16
	blocks := f.mcuCoefs / 64
	for i := range 2 * blocks {
		selectors[i] = uint16((2*slots[f.component(i/2)] + i%2) << lookupBits)
	}
	if w.mcuCoefs == f.mcuCoefs && w.selectors == selectors {
		return
	}
	w.mcuCoefs, w.selectors = f.mcuCoefs, selectors
	for last := range w.places {
		block, k := (last+1)/64%blocks, (last+1)%64
		w.places[last] = place{table: selectors[2*block+min(k, 1)], room: uint8(64 - k), rewind: uint8(last / f.mcuCoefs * blocks)}
	}
}

// buildTable fills a slot from a table that jfif has checked.
func (w *workspace) buildTable(slot int, source *jfif.HuffmanTable) {
	w.sources[slot] = *source
	short := w.short[slot<<lookupBits:][:1<<lookupBits]
	clear(short)           // long group 0, in which nothing is a code
	groups := slot*256 + 1 // each symbol opens at most one group
	for symbol, code := range entropy.Codes(source) {
		length := code.Length
		c := longCode{length: uint8(length), size: symbol & 15, advance: symbol>>4 + 1}
		if slot%2 == 1 && c.size == 0 && c.advance != 16 { // T.81 F.2.2.2
			c.advance = endOfBlock
		}
		first, width := code.Bits<<(16-length), 1<<(16-length) // among all 16-bit values
		entries := short[first/longGroupSize:][:max(width/longGroupSize, 1)]
		if length+min(int(c.size), 1) <= lookupBits && length+int(c.size) <= maxShortBits {
			fillShort(entries, code.Bits, c)
		} else {
			if entries[0].bias == 0 {
				repeat(entries, shortCode{bias: uint16(groups)})
				clear(w.long[groups*longGroupSize:][:longGroupSize])
				groups++
			}
			group := w.long[int(entries[0].bias)*longGroupSize:]
			repeat(group[first%longGroupSize:][:min(width, longGroupSize)], c)
		}
	}
}

func fillShort(entries []shortCode, code int, c longCode) {
	entry := shortCode{bias: uint16(-code << c.size), advance: c.advance, shift: 64 - c.length - c.size}
	repeat(entries, entry)
	if c.size > 0 { // a magnitude that opens with 0 is negative (T.81 F.2.2.1)
		entry.bias -= 1<<c.size - 1
		repeat(entries[:len(entries)/2], entry)
	}
}

func repeat[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}
