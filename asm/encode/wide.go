package encode

import (
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// A wideList is what the AVX-512 kernels have in the place of entries. Here a
// ZRL is an entry too: a zero at the 16th place of its run. No code then has
// more than 16 bits, and so the tables are small enough for byte permutes.
// There is no step between compacting and packing.
//
// Zeros follow the last entry, as padding. They read as DC differences of 0,
// whose code is 00.
//
//lint:ignore U1000 only assembly uses it
type wideList struct {
	masks  [batchBlocks]uint64 // the places that each block has entries for
	values [64 * (batchBlocks + 2)]int16
	places [64 * (batchBlocks + 2)]uint8 // in zigzag order, plus chromaPlace
}

// byteCodes gives the codes of luma and of chroma by symbol (T.81 F.1.2.2.1).
// DC takes symbols that AC does not use: its size, followed by 15.
type byteCodes struct {
	tails   [2][256]uint8 // the last eight bits; in the standard tables all before them are 1
	lengths [2][256]uint8 // or noCode
}

func (t *byteCodes) set(h *jfif.Header) {
	for chroma := range 2 {
		tails, lengths := &t.tails[chroma], &t.lengths[chroma]
		for symbol := range lengths {
			lengths[symbol] = noCode
		}
		for size, code := range entropy.Codes(&h.DC[chroma]) {
			tails[size<<4|15], lengths[size<<4|15] = uint8(code.Bits), uint8(code.Length)
		}
		for symbol, code := range entropy.Codes(&h.AC[chroma]) {
			tails[symbol], lengths[symbol] = uint8(code.Bits), uint8(code.Length)
		}
	}
}
