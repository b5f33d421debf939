package decode

import "encoding/binary"

const (
	maxLanes = 5

	// A round is a refill and some steps in every lane. roundCoefs bounds what it writes in one.
	stepsPerRound = 3
	roundCoefs    = stepsPerRound * 64
	// An assembly lane counts coefficients from the start of a recent MCU, and
	// moves that start up this often. Only then must it look at its stop, which it
	// may so pass by overshootBits.
	roundsPerRewind = 4
	overshootBits   = (roundsPerRewind + 1) * stepsPerRound * maxCoefBits
	placedBlocks    = maxMCUBlocks + roundsPerRewind*stepsPerRound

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
	// Each slot has a lookup in multi, and a codebook.
	multi [maxTables << maxLookupBits]multiCode
	books [maxTables]codebook
	// tables has two entries for each block of an MCU, for DC and AC. places spells that
	// out for the assembly lanes, and rewinds says where each of its blocks' MCU starts.
	tables   [2 * maxMCUBlocks]table
	places   [64 * placedBlocks]place
	rewinds  [placedBlocks]uint16
	mcuCoefs int

	active        [maxLanes]laneState // the lanes that a kernel works on
	intervalCoefs int

	dc    [totalBlocks + 1]int16 // the blocks' values, for a sink that takes them from here
	pairs [maxTables / 2]tablePair
}

// A laneState is the part of a lane that kernels know.
type laneState struct {
	pos     int // in the bitstream
	out     int // the next coefficient
	stop    int // a kernel returns soon after pos has reached this
	segment int // that pos is in
	due     int // the value of out at which the segment's interval is complete, or -1
}

// set copies field by field. Wider loads would have to wait for the stores that set them.
func (l *laneState) set(from *laneState) {
	l.pos, l.out, l.stop, l.segment, l.due = from.pos, from.out, from.stop, from.segment, from.due
}

// advance decodes one lane until out reaches limit, or pos has reached stop at
// the end of a block. It reports false if an invalid code stopped it first.
// It is the twin of the assembly lanes, but stays within the segment.
func (w *workspace) advance(data []byte, l *laneState, stop, limit int) bool {
	pos, out := uint(l.pos), uint(l.out)
	bits := peek(data, pos)
	ahead := bits // enough of them for a lookup, which need not wait for the next load
	tables := uint(w.mcuCoefs) / 64 * 2
	first := out / 64 * 2 % tables
	for out < uint(limit) && (pos < uint(stop) || out%64 != 0) {
		block, k := (*[64]int16)(w.coefs[out&^63:]), out%64
		for t, ac := w.tables[first+min(k, 1)], w.tables[first+1]; k < 64; t = ac {
			m := w.multi[t.entry(ahead)%uint64(len(w.multi))]
			value, advance, length, end := m.value(bits), m.advance(), m.length(), m.endMask()
			if k <= 64-maxLeads && k+advance <= 64 {
				block[k], block[k+1], block[k+2] = m.lead(0), m.lead(1), m.lead(2)
			} else if value, advance, length = w.books[t.slot()].decode(bits); length > 0 {
				end = 0
			} else {
				l.pos, l.out = int(pos), int(out&^63+k)
				return false
			}
			pos += length
			ahead, bits = bits<<(length&63), peek(data, pos)
			last := min(k+advance-1, 63)
			block[last] = value
			k = last | end + 1
		}
		out, first = out&^63+64, first+2
		if first == tables {
			first = 0
		}
	}
	l.pos, l.out = int(pos), int(out)
	return true
}

// peek returns at least 57 bits from pos on.
func peek(data []byte, pos uint) uint64 {
	return binary.BigEndian.Uint64(data[pos/8:pos/8+8]) << (pos % 8)
}
