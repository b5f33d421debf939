package encode

import "github.com/tilecast/tilecast/internal/entropy"

// A wideList is what the AVX-512 kernels have in the place of entries. Here a
// ZRL is an entry too: a zero at the 16th place of its run. No code then has
// more than 16 bits, and so the tables are small enough for byte permutes.
// There is no step between compacting and packing.
//
// Zeros follow the last entry, as padding. Their places are 1 and 3 in turn, so
// they read as paddingSymbols.
//
//lint:ignore U1000 only assembly uses it
type wideList struct {
	masks  [batchBlocks]uint64 // the places that each block has entries for
	values [64 * (batchBlocks + 2)]int16
	places [64 * (batchBlocks + 2)]uint8 // in zigzag order, plus chromaPlace
}

// paddingSymbols are runs of 1 and 13 without a value, which no sequential scan
// has. They get the code 00.
var paddingSymbols = [...]uint8{0x10, 0xD0}

// byteCodes gives the codes of luma and of chroma by symbol (T.81 F.1.2.2.1).
// DC takes symbols that AC does not use: its size, followed by 15.
type byteCodes struct {
	tails   [2][256]uint8 // the last eight bits
	lengths [2][256]uint8 // or noCode
	// usable says that all bits before the tails are 1. That is so unless a table
	// leaves many codes unused, as neither the standard nor fitted ones do.
	usable bool
}

func (t *byteCodes) set(tables *huffmanTables) {
	t.usable = true
	for chroma := range 2 {
		tails, lengths := &t.tails[chroma], &t.lengths[chroma]
		for symbol := range lengths {
			lengths[symbol] = noCode
		}
		define := func(symbol uint8, code entropy.Code) {
			tails[symbol], lengths[symbol] = uint8(code.Bits), uint8(code.Length)
			t.usable = t.usable && code.Bits|0xFF >= 1<<code.Length-1
		}
		for size, code := range entropy.Codes(&tables.dc[chroma]) {
			if size <= maxDCSize {
				define(size<<4|15, code)
			}
		}
		for symbol, code := range entropy.Codes(&tables.ac[chroma]) {
			if isSequentialAC(symbol) {
				define(symbol, code)
			}
		}
		for _, symbol := range paddingSymbols {
			define(symbol, entropy.Code{Length: 2})
		}
	}
}
