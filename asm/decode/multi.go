package decode

import "math/bits"

const (
	minLookupBits, maxLookupBits = 6, 12
	// maxStepBits bounds what a multiCode consumes, so that the steps of a round
	// fit the 56 bits of one refill.
	maxStepBits = 56 / stepsPerRound
	maxLeads    = 3
)

// A multiCode decodes as many codes of a block as the next bits hold. The last of
// them needs only its code and the first bit of its magnitude, the sign, among those.
type multiCode uint64

// Where its fields begin. Each is a byte, but for the bias.
const (
	// The leads are the next three coefficients, as far as all but the last code give them.
	leadsBit = 0
	// The end mask is 63 if the last code ends the block, and else 0. Lanes store it
	// as a fourth lead, where that code's value of 0 then falls.
	endMaskBit = 24
	// The advance is the coefficients up to the last code's, that one included.
	advanceBit = 32
	// The shift is 64 less the length of all codes and magnitudes.
	shiftBit = 40
	// The bias, added to all those bits read as one number, leaves the last code's value.
	biasBit = 48
)

// tooFar stands for a first code that is too long or invalid. No block has room for its advance.
const tooFar multiCode = 255 << advanceBit

func (m multiCode) lead(i int) int16        { return int16(int8(m >> (leadsBit + 8*i))) }
func (m multiCode) endMask() uint           { return uint(uint8(m >> endMaskBit)) }
func (m multiCode) advance() uint           { return uint(uint8(m >> advanceBit)) }
func (m multiCode) length() uint            { return uint(-(m >> shiftBit) & 63) }
func (m multiCode) value(bits uint64) int16 { return int16(bits>>(m>>shiftBit&63)) + int16(m>>biasBit) }

// buildLookup fills entries, whose number is a power of two. Their first code is
// one of first, and the others are of ac.
func buildLookup(entries []multiCode, first, ac *codebook) {
	ac.extend(entries, first, 64<<shiftBit, 0, tooFar)
}

// extend fills the entries that begin with the known bits with what book makes of
// the bits that follow. before has the leads, advance and shift of the known bits, and
// fallback is the entry where no further code fits.
func (ac *codebook) extend(entries []multiCode, book *codebook, before multiCode, known uint, fallback multiCode) {
	at, left := uint(0), uint8(bits.TrailingZeros(uint(len(entries))))
	for _, c := range book.codes[:book.count] {
		if c.length > left {
			break
		}
		width := uint(len(entries)) >> (c.length & 15)
		run := entries[at:][:width]
		number := (known<<(left&15) + at) >> ((left - c.length) & 15) << (c.size & 15) // with a magnitude of 0
		at += width
		m := before - multiCode(c.length+c.size)<<shiftBit - multiCode(number)<<biasBit
		switch {
		case m.length() > maxStepBits, width == 1 && c.size > 0:
			repeat(run, fallback)
			continue
		case c.advance == endOfBlock:
			repeat(run, m&^tooFar|63<<endMaskBit|(maxLeads+1)<<advanceBit)
			continue
		}
		m += multiCode(c.advance) << advanceBit
		lowest := multiCode(1) - 1<<(c.size&15) // a magnitude that opens with 0 is negative (T.81 F.2.2.1)
		negative := m + lowest<<biasBit
		each := width >> (c.size & 15)
		if each>>(ac.codes[0].length&31) == 0 || m.advance() > maxLeads || c.size > 7 {
			repeat(run[:width/2], negative)
			repeat(run[width/2:], m)
			continue
		}
		unit := multiCode(1) << ((leadsBit + 8*m.advance() - 8) & 63)
		negative += lowest & 0xFF * unit
		ac.extend(run[:each], ac, negative&(1<<biasBit-1), number, negative)
		if c.size > 0 {
			vary(run, int(each), m.length(), unit, -lowest)
		}
	}
	repeat(entries[at:], fallback)
}

// vary completes the run of a lead's code from the entries of its lowest value. The
// lead ends after so many bits, and unit is 1 in its byte. From value to value, all
// that changes is that byte and the bias, and both do so evenly within each sign.
func vary(run []multiCode, each int, length uint, unit, highest multiCode) {
	negative, positive := run[:len(run)/2], run[len(run)/2:]
	positive = positive[:len(negative)]
	half, toPositive := highest/2+1, (highest-256)*unit
	for i, m := range run[:each] {
		step, jump := unit, toPositive+highest<<biasBit // where the lead is the last code too
		if later := m.length() - length; later > 0 {
			step, jump = unit-1<<biasBit<<(later&63), toPositive
		}
		jump += half * step
		for ; i < len(negative); i += each {
			negative[i], positive[i] = m, m+jump
			m += step
		}
	}
}
