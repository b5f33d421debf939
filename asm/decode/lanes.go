package decode

import (
	"encoding/binary"

	"github.com/tilecast/tilecast/jfif"
)

const (
	maxLanes = 5

	// A round is a refill and some steps in every lane. roundBits and roundCoefs
	// bound what it reads and writes in one.
	stepsPerRound = 3
	roundBits     = stepsPerRound * maxCoefBits
	roundCoefs    = stepsPerRound * 64
	// An assembly lane counts coefficients from the start of a recent MCU, and
	// moves that start up this often.
	roundsPerRewind = 4

	// Every lane has its own part of the coefficient buffer, and so has the
	// bridge (stitch.go). Each starts at a multiple of every MCU size, so an MCU
	// begins wherever the index is a multiple of the format's mcuCoefs.
	laneBlocks   = 5 * 7 * 8 * 9
	bridgeBlocks = 384
	totalBlocks  = maxLanes*laneBlocks + bridgeBlocks
)

// A workspace is all the memory that the lanes use, apart from their input. It
// is one object so that the kernels need one register for it.
type workspace struct {
	// coefs holds blocks in zigzag order, with DC still a difference. It is zero
	// between windows. It comes first, to be aligned to cache lines.
	coefs [64 * totalBlocks]int16
	// short decodes one code at a time. Lanes try multi first.
	short [maxTables << lookupBits]shortCode
	multi [maxTables << lookupBits]multiCode
	// endMasks is 63 where an entry of multi ends the block, and else 0.
	endMasks [maxTables << lookupBits]uint8
	long     [(maxTables*256 + 1) * longGroupSize]longCode
	// selectors has two entries for each block of an MCU: where its DC and its AC
	// table start. places spells that out for the assembly lanes.
	selectors [2 * maxMCUBlocks]uint16
	places    [64*maxMCUBlocks + roundsPerRewind*roundCoefs]place
	mcuCoefs  int

	active        [maxLanes]laneState // the lanes that a kernel works on
	intervalCoefs int

	sources [maxTables]jfif.HuffmanTable
}

// A laneState is the part of a lane that kernels know.
type laneState struct {
	pos     int // in the bitstream
	out     int // the next coefficient
	stop    int // a kernel returns soon after pos has reached this
	segment int // that pos is in
	due     int // the value of out at which the segment's interval is complete, or -1
}

// advance decodes one lane until out reaches limit, or pos has reached stop at
// the end of a block. It reports false if an invalid code stopped it first.
// It is the twin of the assembly lanes, but stays within the segment.
func (w *workspace) advance(data []byte, l *laneState, stop, limit int) bool {
	pos, out := uint(l.pos), uint(l.out)
	bits := peek(data, pos)
	next := bits >> (64 - lookupBits)
	selectors := uint(w.mcuCoefs) / 64 * 2
	selector := out / 64 * 2 % selectors
	for out < uint(limit) && (pos < uint(stop) || out%64 != 0) {
		block, k := (*[64]int16)(w.coefs[out&^63:]), out%64
		table, ac := uint64(w.selectors[selector+min(k, 1)]), uint64(w.selectors[selector+1])
		for k < 64 {
			entry := table + next
			c, end := w.multi[entry].shortCode, uint(w.endMasks[entry])
			if leads := &w.multi[entry].leads; k <= 64-uint(len(leads)) && k+uint(c.advance) <= 64 {
				block[k], block[k+1], block[k+2], block[k+3] = int16(leads[0]), int16(leads[1]), int16(leads[2]), int16(leads[3])
			} else {
				c, end = w.short[entry], 0
			}
			value, advance, shift := int16(bits>>(c.shift&63))+int16(c.bias), c.advance, c.shift
			if shift == 0 {
				value, advance, shift = w.decodeLong(c, bits)
			}
			if shift == 0 {
				l.pos, l.out = int(pos), int(out&^63+k)
				return false
			}
			// The next lookup need not wait for the next load.
			next = bits << (-shift & 63) >> (64 - lookupBits)
			pos += uint(-shift & 63)
			bits = peek(data, pos)
			last := min(k+uint(advance)-1, 63)
			block[last] = value
			k, table = (last|end)+1, ac
		}
		out, selector = out&^63+64, selector+2
		if selector == selectors {
			selector = 0
		}
	}
	l.pos, l.out = int(pos), int(out)
	return true
}

// peek returns at least 57 bits from pos on.
func peek(data []byte, pos uint) uint64 {
	return binary.BigEndian.Uint64(data[pos/8:pos/8+8]) << (pos % 8)
}

// decodeLong returns what a shortCode would give, or shift 0 for an invalid code.
func (w *workspace) decodeLong(escape shortCode, bits uint64) (value int16, advance, shift uint8) {
	c := w.long[uint(escape.bias)*longGroupSize+uint(bits>>48)%longGroupSize]
	bits <<= c.length & 63
	negative := uint64(int64(^bits) >> 63) // EXTEND, T.81 F.2.2.1
	magnitude := (bits ^ negative) >> 1 >> (^c.size & 63)
	return int16(magnitude ^ negative - negative), c.advance, -(c.length + c.size) & 63
}
