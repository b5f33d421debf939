package decode

// A multiCode decodes as many codes of a block as the next lookupBits bits hold.
type multiCode struct {
	// leads are the next coefficients, as far as all but the last code give them.
	leads [4]int8
	// The shortCode has the value of the last code, and the length and advance
	// of all. An end of block advances by one here; endMasks does the rest.
	shortCode
}

// tooFar is the advance of a multiCode whose first code is long. No block has room for it.
const tooFar = 255

// A multiBuilder fills a slot of multi and endMasks. Many streams have new
// tables in every frame, so it works on runs of equal entries.
type multiBuilder struct {
	multi    []multiCode
	endMasks []uint8
	ac       shortRuns // the codes that can follow another
}

// shortRuns is a short table, and where the run of equal entries ends that each is in.
type shortRuns struct {
	codes *[lookupSize]shortCode
	ends  [lookupSize]uint16
}

func (r *shortRuns) set(codes []shortCode) {
	r.codes = (*[lookupSize]shortCode)(codes)
	end := uint16(lookupSize)
	for i := lookupSize - 1; i >= 0; i-- {
		r.ends[i] = end
		if i > 0 && r.codes[i-1] != r.codes[i] {
			end = uint16(i)
		}
	}
}

// buildMulti fills a DC slot, and the AC slot behind it, from their short tables.
func (w *workspace) buildMulti(slot int) {
	var b multiBuilder
	var dc shortRuns
	dc.set(w.short[slot*lookupSize:])
	b.ac.set(w.short[(slot+1)*lookupSize:])
	for i, runs := range [...]*shortRuns{&dc, &b.ac} {
		b.multi, b.endMasks = w.multi[(slot+i)*lookupSize:], w.endMasks[(slot+i)*lookupSize:]
		for from := 0; from < lookupSize; from = int(runs.ends[from]) {
			b.extend(from, int(runs.ends[from]), [4]int8{}, runs.codes[from])
		}
	}
}

// extend fills a run of entries, all of which begin with the codes that leads and c describe.
// If the last of those lies wholly in the lookup, it becomes a lead, and an AC code follows.
func (b *multiBuilder) extend(from, to int, leads [4]int8, c shortCode) {
	if c.shift <= 64-lookupBits || int(c.advance) > len(leads) {
		b.store(from, to, leads, c)
		return
	}
	length := 64 - c.shift
	for width := lookupSize >> length; from < to; from += width { // for each value of the last code
		bits := from >> (lookupBits - length)
		value, more := int16(bits)+int16(c.bias), leads
		more[c.advance-1] = int8(value)
		for i, end := 0, 0; i < width; i = end {
			next := b.ac.codes[i<<length]
			end = int(b.ac.ends[i<<length]) >> length // up to here, no later bit can change next
			if end == i || next.shift == 0 || length+64-next.shift > maxShortBits || value != int16(int8(value)) {
				end = max(end, i+1)
				b.store(from+i, from+end, leads, c)
				continue
			}
			b.extend(from+i, from+end, more, shortCode{
				bias: next.bias - uint16(bits<<(64-next.shift)), advance: c.advance + next.advance, shift: next.shift - length,
			})
		}
	}
}

func (b *multiBuilder) store(from, to int, leads [4]int8, c shortCode) {
	var endMask uint8
	if c.shift == 0 {
		c.advance = tooFar
	} else if c.advance >= endOfBlock {
		c.advance, endMask = c.advance-endOfBlock+1, 63
	}
	multi, endMasks := b.multi[from:to], b.endMasks[from:to]
	for i := range multi {
		// Copying a whole multiCode would wait for the stores that put it together.
		multi[i].leads, multi[i].shortCode, endMasks[i] = leads, c, endMask
	}
}
