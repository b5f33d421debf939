package baseline

import "math/bits"

// This file finds an MCU boundary in data that starts anywhere. A blind lane is
// checked against the lane before it, but behind a lost packet there is none.
// So one guess is made for each block of the MCU, and all are followed until
// they agree, which in a photograph takes about five MCUs.

const (
	// maxSearchMCUs ends a search in a flat or periodic picture, where wrong
	// guesses can go round in a circle for ever.
	maxSearchMCUs  = 40
	maxSearchBytes = 16 << 10
)

// A guess is a decoder that stands before a block.
type guess struct {
	pos, block int
	// surprise adds up what is small in most pictures: the sizes of the DC
	// differences, and the bits of chroma.
	surprise int
}

// findMCU returns the position of an MCU in the first segment of s.
func (w *workspace) findMCU(s *bitstream, f *format) (pos int, found bool) {
	var all [maxMCUBlocks]guess
	blocks, end := f.mcuCoefs/64, s.segments[0].end
	guesses := all[:blocks]
	for i := range guesses {
		guesses[i].block = i
	}
	// Moving the hindmost guess makes sure that two on one path meet.
	for steps := 0; len(guesses) > 1 && steps < maxSearchMCUs*blocks*len(guesses); steps++ {
		hindmost := 0
		for i := range guesses {
			if guesses[i].pos < guesses[hindmost].pos {
				hindmost = i
			}
		}
		g := &guesses[hindmost]
		cutOff := g.pos == 0 // a first block has lost its start, and may well break the rules
		sound := w.skipBlock(s.data, g, f)
		if g.pos > end {
			return 0, false
		}
		if !sound && !cutOff || joinsAnother(guesses, hindmost) {
			*g = guesses[len(guesses)-1]
			guesses = guesses[:len(guesses)-1]
		}
	}

	best := guesses[0]
	for _, g := range guesses {
		if g.surprise < best.surprise {
			best = g
		}
	}
	for best.block != 0 && best.pos <= end {
		w.skipBlock(s.data, &best, f)
	}
	return best.pos, best.pos <= end
}

// joinsAnother reports whether a guess has come to stand where another does,
// which then keeps the lesser surprise.
func joinsAnother(guesses []guess, moved int) bool {
	g := guesses[moved]
	for i := range guesses {
		if other := &guesses[i]; i != moved && other.pos == g.pos && other.block == g.block {
			other.surprise = min(other.surprise, g.surprise)
			return true
		}
	}
	return false
}

// skipBlock moves g over a block, and reports whether an encoder could have written it.
func (w *workspace) skipBlock(data []byte, g *guess, f *format) (sound bool) {
	table, ac := w.table(uint(2*g.block)), w.table(uint(2*g.block+1))
	pos, k := uint(g.pos), 0
	sound = true
	for k < 64 {
		next := peek(data, pos)
		c := table[next>>(64-lookupBits)]
		value, advance, shift := int16(next>>(c.shift&63))+int16(c.bias), c.advance, c.shift
		if shift == 0 {
			value, advance, shift = w.decodeLong(c, next)
		}
		if shift == 0 {
			pos, sound = pos+16, false
			break
		}
		if k == 0 {
			g.surprise += 4 * bits.Len16(uint16(max(value, -value)))
		}
		pos, k, table = pos+uint(-shift&63), k+int(advance), ac
		sound = k <= 64 || advance == endOfBlock
	}
	if g.block >= f.lumaBlocks {
		g.surprise += int(pos) - g.pos
	}
	g.pos, g.block = int(pos), (g.block+1)%(f.mcuCoefs/64)
	return sound
}
