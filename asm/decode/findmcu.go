package decode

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
	maxSearches    = 4
	// provingMCUs must be sound behind a boundary for it to count.
	provingMCUs = 3
)

// A guess is a decoder that stands before a block.
type guess struct {
	pos, block int
	// surprise adds up what is small in most pictures: the sizes of the DC
	// differences, and the bits of chroma.
	surprise int
	dc       [4]int // the sums of the DC differences
}

// findMCU returns the position of an MCU in the first segment of s.
func (w *workspace) findMCU(s *bitstream, f *format) (pos int, found bool) {
	// Guesses can agree and be wrong, most of all in dense data, where blocks
	// seldom end early. What follows then soon breaks the rules.
	for range maxSearches {
		pos, found = w.followGuesses(s, f, pos)
		g, sound := guess{pos: pos}, found
		for blocks := provingMCUs * f.mcuCoefs / 64; sound && blocks > 0; blocks-- {
			sound = w.skipBlock(s.data, &g, f)
			if g.pos > s.segments[0].end {
				return pos, true
			}
		}
		if sound || !found {
			return pos, found
		}
		pos = g.pos
	}
	return 0, false
}

// bitsLeft returns how many bits lie between the last whole MCU and the end of
// the segment, given the position of any MCU in it.
func (w *workspace) bitsLeft(s *bitstream, f *format, c cursor) int {
	end := s.segments[c.segment].end
	for g := (guess{pos: c.pos}); g.pos <= end; w.skipBlock(s.data, &g, f) {
		if g.block == 0 {
			c.pos = g.pos
		}
	}
	return end - c.pos
}

// followGuesses returns the first MCU boundary on which all guesses from start agree.
func (w *workspace) followGuesses(s *bitstream, f *format, start int) (pos int, found bool) {
	var all [maxMCUBlocks]guess
	blocks, end := f.mcuCoefs/64, s.segments[0].end
	guesses := all[:blocks]
	for i := range guesses {
		guesses[i] = guess{pos: start, block: i}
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
		cutOff := g.pos == start // a first block has lost its start, and may well break the rules
		sound := w.skipBlock(s.data, g, f)
		if g.pos > end {
			return 0, false
		}
		if cutOff {
			g.dc = [4]int{}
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
// which then keeps the lesser surprise. Either may have summed wrong DC differences.
func joinsAnother(guesses []guess, moved int) bool {
	g := guesses[moved]
	for i := range guesses {
		if other := &guesses[i]; i != moved && other.pos == g.pos && other.block == g.block {
			other.surprise, other.dc = min(other.surprise, g.surprise), [4]int{}
			return true
		}
	}
	return false
}

// skipBlock moves g over a block, and reports whether an encoder could have written it.
func (w *workspace) skipBlock(data []byte, g *guess, f *format) (sound bool) {
	pos, k, component := uint(g.pos), uint(0), f.component(g.block)
	sound = true
	for t, ac := w.tables[2*g.block], w.tables[2*g.block+1]; k < 64; t = ac {
		next := peek(data, pos)
		// The values of AC coefficients do not matter, so several can go at once.
		if m := w.multi[t.entry(next)]; k > 0 && k+m.advance() < 64 {
			pos, k = pos+m.length(), k+m.advance()+m.endMask()
			continue
		}
		value, advance, length := w.books[t.slot()].decode(next)
		if length == 0 {
			pos, sound = pos+16, false
			break
		}
		if k == 0 {
			g.surprise += 4 * bits.Len16(uint16(max(value, -value)))
			g.dc[component] += int(value)
		}
		pos, k = pos+length, k+advance
		sound = k <= 64 || advance == endOfBlock
	}
	if component > 0 {
		g.surprise += int(pos) - g.pos
	}
	g.pos, g.block = int(pos), g.block+1
	if 64*g.block == f.mcuCoefs {
		g.block = 0
	}
	// The DC values of 8-bit samples lie within 2048 of each other (T.81 A.3.3).
	h, dc := &f.header, g.dc[component]
	return sound && (max(dc, -dc)-1)*int(h.Quant[h.Components[component].Quant][0]) <= 2048
}
