package encode

import "math/bits"

const (
	// batchBlocks is the most blocks that are coded at once. A batch, its
	// symbols and the tables fit the L1 cache together.
	batchBlocks = 96
	// listSize has room for a vector behind the last symbol.
	listSize = 64*batchBlocks + 32
)

// A symbolList has one entry for each symbol of a batch: every DC difference,
// every nonzero AC coefficient, and a zero at place 63 for an end of block.
// Nothing that works on it needs to know where a block ends.
type symbolList struct {
	entries [listSize]entry // what compact makes
	// What classify makes of them.
	valueBits [listSize]uint16 // those that follow the code
	kinds     [listSize]kind

	//lint:ignore U1000 only assembly uses it
	wide  wideList // takes the place of all the above with AVX-512
	count int

	components [batchBlocks]uint8 // of each block
	predictors [4]int32           // each component's last DC (T.81 F.1.2.1)
}

// An entry has four bytes, as Zen CPUs are slow at vector stores that are less aligned.
type entry struct {
	value int16
	place uint16 // in zigzag order, plus chromaPlace
}

const chromaPlace = 64

// A kind is all that picks a symbol's code: whether it is chroma, the run of
// zeros before it, and the size of its value (T.81 F.1.2.2.1).
type kind uint16

const (
	kinds = 2 << 10
	// dcRun marks DC, since no AC coefficient follows so many zeros.
	dcRun = 63
	// noSymbol has a code of no bits. It is free, as an end of block gets run 0.
	noSymbol kind = 1 << 4
	// oversize is the size of all values that are too large for any code.
	oversize = 12
)

func kindOf(chroma, run, size int) kind { return kind(chroma<<10 | run<<4 | size) }

func (k kind) chroma() int { return int(k >> 10) }
func (k kind) run() int    { return int(k >> 4 & 63) }
func (k kind) size() int   { return int(k & 15) }

// compactGeneric fills the entries from whole MCUs, and updates the predictors.
func compactGeneric(l *symbolList, coefs []int16) {
	n := 0
	for i, component := range l.components[:len(coefs)/64] {
		block, entries := (*[64]int16)(coefs[64*i:]), (*[64]entry)(l.entries[n:])
		first := uint16(min(component, 1)) * chromaPlace
		entries[0] = entry{block[0] - int16(l.predictors[component]), first}
		l.predictors[component] = int32(block[0])
		last := 62
		for last >= 4 && block[last]|block[last-1]|block[last-2]|block[last-3] == 0 {
			last -= 4
		}
		kept := uint(1)
		for k := 1; k <= last; k++ {
			entries[kept%64] = entry{block[k], first + uint16(k)}
			kept += uint(-uint32(uint16(block[k])) >> 31) // 1 unless it is zero, without a branch
		}
		entries[kept%64] = entry{block[63], first + 63}
		n += int(kept) + 1
	}
	l.count = n
}

// classifyGeneric sets each entry's kind and the bits of its value (T.81 F.1.2.1.1).
func classifyGeneric(l *symbolList) {
	previous := 0
	for i, e := range l.entries[:l.count] {
		value, sign, place := e.value, e.value>>15, int(e.place)
		size := min(bits.Len16(uint16(value^sign-sign)), oversize)
		run := (place - previous - 1) & 63
		if size == 0 {
			run = 0
		}
		if place%chromaPlace == 0 {
			run = dcRun
		}
		l.valueBits[i], l.kinds[i] = uint16(value+sign)&(1<<size-1), kindOf(place/chromaPlace, run, size)
		previous = place
	}
}

// terminate puts entries without bits behind the last, so that the list can be
// packed in fours.
func (l *symbolList) terminate() {
	*(*[4]uint16)(l.valueBits[l.count:]) = [4]uint16{}
	*(*[4]kind)(l.kinds[l.count:]) = [4]kind{noSymbol, noSymbol, noSymbol, noSymbol}
}

// packedSize returns how many bytes packing the list may write: ten for
// each symbol, and the padding and last store of the widest kernel.
func (l *symbolList) packedSize() int { return 10*l.count + 2*64 }
