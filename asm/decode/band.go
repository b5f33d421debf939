package decode

import (
	"math/bits"

	"github.com/tilecast/tilecast/jfif"
)

// maxBandBlocks bounds a kernel call, which Go cannot preempt.
const maxBandBlocks = 512

// A band is the part of a scan of AC coefficients that kernels know.
type band struct {
	table       symbolTable // first, so that its lookup needs no offset
	pos, end    int         // in the bitstream: the next bit, and the end of its segment
	run         int         // blocks to come that an end of band has covered already
	first, last int         // coefficients
	mask        uint64      // of those, as in strip.nonzero
	lowBit      int
}

// A correction says which coefficients of a block grow by a refinement scan's bit.
//
//lint:ignore U1000 only the amd64 kernels use it
type correction struct {
	mask  uint64  // as in strip.nonzero
	block uintptr // its address
}

func (b *band) open(s *jfif.Scan, codes *jfif.HuffmanTable) {
	b.first, b.last, b.lowBit = int(s.First), int(s.Last), int(s.LowBit)
	b.mask = 1<<(64-s.First) - 1<<(63-s.Last)
	if s.HighBit == 0 {
		b.table.build(codes, acSymbol)
	} else {
		b.table.build(codes, refinementSymbol)
	}
}

// The functions below are the twins of the assembly kernels. They return how many
// of the blocks were sound. A faulty one may get new coefficients, but no
// corrections and no new mask, and b is then undefined.

// readBandGeneric reads a band's first scan (T.81 G.1.2.2).
func readBandGeneric(b *band, data []byte, s *strip, blocks []int32) (good int) {
	pos := uint(b.pos)
	next := peek(data, pos)
	i := b.run
	for i < len(blocks) {
		block, found, covered := (*[64]int16)(s.coefs[64*blocks[i]:]), uint64(0), 1
		for k := b.first - 1; k < b.last; {
			sym := b.table.short[next>>(64-symbolBits)]
			if sym.advance == longSymbol {
				if sym = b.table.search(next); sym.advance == longSymbol {
					return i
				}
			}
			whole := peek(data, pos)
			next, pos = whole<<(sym.total&63), pos+uint(sym.total)
			if k += int(sym.advance); k > b.last {
				if sym.advance != endOfBand && sym.mask != 0 {
					return i
				}
				covered = sym.blocks(whole)
				break
			}
			block[k&63] = sym.value(whole) << (b.lowBit & 15)
			found |= uint64(sym.mask) << 63 >> (k & 63)
		}
		if pos > uint(b.end) {
			return i
		}
		s.nonzero[blocks[i]] |= found
		i += covered
	}
	b.pos, b.run = int(pos), i-len(blocks)
	return len(blocks)
}

// refineBandGeneric reads one more bit of a band (T.81 G.1.2.3). A code's run
// counts only coefficients that are still zero. Each of the others that it passes
// has a correction bit behind the code.
func refineBandGeneric(b *band, data []byte, s *strip, blocks []int32) (good int) {
	pos, step, last := uint(b.pos), int16(1)<<(b.lowBit&15), uint64(1)<<(63-b.last)
	for i, number := range blocks {
		block := (*[64]int16)(s.coefs[64*number:])
		pending := s.nonzero[number] & b.mask
		var found, corrected uint64
		correct := func() {
			coefficient := uint64(1) << 63 >> (bits.LeadingZeros64(pending) & 63)
			corrected |= coefficient & -uint64(data[pos/8]>>(^pos&7)&1)
			pending ^= coefficient
			pos++
		}
		for at := uint64(1) << (64 - b.first); b.run == 0 && at > last; {
			next := peek(data, pos)
			sym := b.table.short[next>>(64-symbolBits)]
			if sym.advance == longSymbol {
				if sym = b.table.search(next); sym.advance == longSymbol {
					return i
				}
			}
			pos += uint(sym.total)
			if sym.advance == endOfBand {
				b.run = sym.blocks(next)
				break
			}
			for at >>= sym.advance & 63; pending >= at && pending != 0; at >>= 1 {
				correct()
			}
			if sym.mask != 0 {
				if at < last {
					return i
				}
				block[bits.LeadingZeros64(at)&63] = int16(2*sym.number(next)-1) * step
				found |= at
			}
		}
		for pending != 0 {
			correct()
		}
		if pos > uint(b.end) {
			return i
		}
		b.run = max(b.run-1, 0)
		s.nonzero[number] |= found
		for ; corrected != 0; corrected &= corrected - 1 {
			c := &block[^bits.TrailingZeros64(corrected)&63]
			*c += min(max(*c, -1), 1) * step
		}
	}
	b.pos = int(pos)
	return len(blocks)
}
