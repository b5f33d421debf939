package recovery

import (
	"image"

	"github.com/tilecast/tilecast/asm/decode"
)

// This file estimates a run's position on a scrolling page. A page moves rigidly,
// by whole pixels. So once a confidently placed neighbour has shown how far, the
// run matches the previous picture almost exactly at that offset, and only in its
// true position. Matching by whole blocks cannot tell a row's error from a little
// more motion.

const (
	// maxScroll is the vertical search range, and maxPan that in both directions, in pixels.
	maxScroll, maxPan = 320, 12
	// maxProbes is the size of a template.
	maxProbes = 32
	// leastContrast is the least step that makes a probe, in outline units.
	leastContrast = 10 * decode.OutlineUnit

	// The evidence of one probe, in nats: about 85% of them hit in the right place, and 25% elsewhere.
	probeHit, probeMiss = 1.2, -1.6
	// A template is given up at hopelessScroll, and matches from leastScroll on.
	hopelessScroll, leastScroll, mostForScroll = -4, 6, 14
	// otherScroll is the odds that a run moved whole MCU rows more or less than its neighbour.
	otherScroll = 1e-3
)

// A probe is the step between the means of two blocks side by side, at the top of an MCU.
type probe struct{ mcu, step int }

// probes appends to dst the highest step in each of some equal parts of r.
func (r *run) probes(dst []probe, s *shape) []probe {
	const mostTries = 24
	first := min(unsureMCUs, r.mcus)
	n := min(r.mcus-first, maxProbes)
	for i := range n {
		// Consecutive probes lie far apart, so that a local change does not end a comparison.
		part := i * 13 % n
		if n%13 == 0 {
			part = i
		}
		from, to := first+(r.mcus-first)*part/n, first+(r.mcus-first)*(part+1)/n
		var best probe
		for mcu := from; mcu < to; mcu += (to-from)/mostTries | 1 {
			blocks := r.mcu(s, mcu)
			if step := int(blocks[1].Mean) - int(blocks[0].Mean); step*step > best.step*best.step {
				best = probe{mcu, step}
			}
		}
		if max(best.step, -best.step) >= leastContrast {
			dst = append(dst, best)
		}
	}
	return dst
}

// scrollEvidence returns the evidence that the run with these probes begins at
// start, and has scrolled by so many pixels.
func (p *Painter) scrollEvidence(probes []probe, start int, scroll image.Point) (evidence float32) {
	s, luma := &p.shape, &p.old[0].plane
	height := 8 * s.down
	for _, probe := range probes {
		mcu := start + probe.mcu
		x, y := mcu%s.columns*16+scroll.X, mcu/s.columns*height+scroll.Y
		if x < 0 || x+16 > 16*s.columns || y < 0 || y+8 > s.mcus/s.columns*height {
			continue
		}
		if scroll != (image.Point{}) && p.frame.isStale((y+4)/height*s.columns+x/16) {
			continue
		}
		samples := luma.From(x, y)
		miss := (sumRows(samples[8:], luma.Stride, 8)-sumRows(samples, luma.Stride, 8))/8 - probe.step
		if max(miss, -miss) <= 2*decode.OutlineUnit+max(probe.step, -probe.step)/8 {
			evidence += probeHit
		} else if evidence += probeMiss; evidence < hopelessScroll {
			break
		}
	}
	return evidence
}

// scrollOf returns where a confidently placed run was in the previous picture,
// in pixels from where it is. That is 0 if it stood still, or has no exact match.
func (p *Painter) scrollOf(r *run, sideways bool) (scroll image.Point) {
	var memory [maxProbes]probe
	probes := r.probes(memory[:0], &p.shape)
	best := max(p.scrollEvidence(probes, r.start, scroll), leastScroll)
	try := func(x, y int) {
		if best > probeHit*float32(len(probes)-1) {
			return // all probes hit
		}
		if e := p.scrollEvidence(probes, r.start, image.Pt(x, y)); e > best {
			best, scroll = e, image.Pt(x, y)
		}
	}
	for y := 1; y <= maxScroll; y++ {
		try(0, y)
		try(0, -y)
	}
	if sideways && best == leastScroll {
		for y := -maxPan; y <= maxPan; y++ {
			for x := -maxPan; x <= maxPan; x++ {
				try(x, y)
			}
		}
	}
	// A still run that is misplaced by whole rows seems to have scrolled by them.
	if !r.pinned && scroll.X == 0 && scroll.Y%(8*p.shape.down) == 0 {
		return image.Point{}
	}
	// Upright lines and soft pictures match at many offsets.
	for _, y := range [2]int{-4, 4} {
		if p.scrollEvidence(probes, r.start, scroll.Add(image.Pt(0, y))) > best/2 {
			return image.Point{}
		}
	}
	return scroll
}

// measureScroll returns the scroll of a pinned run, or else of the surest that has one.
func (p *Painter) measureScroll(g *group) (scroll image.Point) {
	least := float32(noDoubt)
	for _, pinned := range [2]bool{true, false} {
		for r := range g.all {
			if r.pinned != pinned || r.doubt > least || scroll != (image.Point{}) && r.doubt > least/10 {
				continue
			}
			if found := p.scrollOf(r, g.hasText); found != (image.Point{}) && pinned {
				return found
			} else if found != (image.Point{}) {
				scroll, least = found, r.doubt
			}
		}
	}
	return scroll
}

// weighScroll multiplies the likelihoods of the i'th run's states by the evidence
// of the group's scroll, and reports whether there is any. In state 0 the run
// begins at start.
func (p *Painter) weighScroll(g *group, i, start int) (found bool) {
	s := &p.shape
	if s.across != 2 || s.sides[0] != 8 { // a probe needs two blocks side by side, at full size
		return false
	}
	if !g.scrollMeasured {
		g.scroll, g.scrollMeasured = p.measureScroll(g), true
	}
	if g.scroll == (image.Point{}) {
		return false
	}
	var memory [maxProbes]probe
	probes, odds := g.runs[i].probes(memory[:0], s), p.chain.odds[i]
	p.reference.odds = resize(p.reference.odds, len(odds))
	more := p.reference.odds
	clear(more)
	for state := range odds {
		e := p.scrollEvidence(probes, start+state, g.scroll)
		if e < leastScroll {
			continue
		}
		match := exp(min(e, mostForScroll))
		more[state], found = more[state]+match, true
		for other := state % s.columns; other < len(more); other += s.columns {
			more[other] += match * otherScroll
		}
	}
	for state := range odds {
		odds[state] *= 1 + more[state]
	}
	return found
}
