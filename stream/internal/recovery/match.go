package recovery

import (
	"image"
	"math"
)

// This file estimates a run's position by template matching in the previous
// picture. The match lies at the run's position plus a motion vector, whose prior
// comes from confidently placed neighbours. It works on the means of luma blocks,
// so motion is in whole blocks.

const (
	matchLanes = 2 // signature values per column of blocks
	// maxMatchMCUs is the longest template.
	maxMatchMCUs = 640
	// maxMotion is the search range, in blocks.
	maxMotion = 8
	// comparesPerMCU is a group's budget of multiply-adds, per MCU.
	comparesPerMCU = 12288
	// shiftCompares is the fixed cost of one shift, in multiply-adds.
	shiftCompares = 256

	// Moving things seldom land on the grid of blocks, so only what stands still
	// has a correlation over perfectMatch.
	perfectMatch = 0.9

	mostForMatch = 12 // nats
)

// A motion is the vector from a run's position to its match in the previous picture.
type motion struct {
	image.Point
	measured    bool
	correlation float32 // 0 if there is no match
	// sharpness is the precision of Y relative to X. It is high if the match is far
	// worse one block up or down, which means that the motion is close to whole blocks.
	sharpness float32
}

// A reference is the signature of the previous picture, computed lazily by rows.
type reference struct {
	luma  *blockSums
	stale []Tiles
	shape *shape
	// signatures has one entry for each row of blocks in an MCU. Each is in scan
	// order, as a run is, and is padded with margin rows of zeros at both ends.
	signatures [2][]int16
	signed     []bool // by row of blocks, margins included

	pattern      []int16 // the template: the signature of part of a run
	energy       float32 // the sum of its squares
	samples      float32 // its effective number of independent samples
	overStale    bool    // most of its bits lie over stale tiles
	hasText      bool    // its run has
	doubtfulRuns int     // in the group, plus one
	products     []int32
	odds         []float32
}

func (f *reference) reset(luma *blockSums, stale []Tiles, s *shape) {
	f.luma, f.stale, f.shape, f.signed = luma, stale, s, f.signed[:0]
}

// rowValues is the length of a row of MCUs in a signature.
func (f *reference) rowValues() int { return f.shape.columns * f.shape.across * matchLanes }

// margin is the padding, in MCU rows. It covers the search range and the kernel's overread.
func (f *reference) margin() int {
	return maxMotion + 2 + (maxMotion+shiftsAtOnce+valuesAtOnce)/f.shape.columns
}

// values returns n values of the signature, from where the MCU at mcu lies after the given motion.
func (f *reference) values(mcu int, m image.Point, n int) []int16 {
	s, width := f.shape, f.rowValues()
	if len(f.signed) == 0 {
		rows := s.coded/s.columns + 2*f.margin()
		f.signed = resize(f.signed, rows*s.down)
		clear(f.signed)
		for i := range s.down {
			f.signatures[i] = resize(f.signatures[i], rows*width)
		}
	}
	y := (f.margin()+1)*s.down - 1 + m.Y // a run's signature is of its MCUs' lowest blocks
	from := y/s.down*width + (mcu*s.across+m.X)*matchLanes
	for row := from / width; row*width < from+n; row++ {
		f.sign(row*s.down + y%s.down)
	}
	return f.signatures[y%s.down][from:][:n]
}

// sign makes the signature of a row of blocks.
func (f *reference) sign(row int) {
	if f.signed[row] {
		return
	}
	f.signed[row] = true
	s, width := f.shape, f.rowValues()
	dst, y := f.signatures[row%s.down][row/s.down*width:][:width], row-f.margin()*s.down
	if y < 0 || y >= s.mcus/s.columns*s.down {
		clear(dst)
		return
	}
	upper, lower := f.luma.row(max(y-1, 0)), f.luma.row(y)
	last := int(lower[0])
	for x, sum := range lower {
		dst[2*x], dst[2*x+1] = root((int(sum)-last+4)>>3), root((int(sum-upper[x])+4)>>3)
		last = int(sum)
	}
}

// choose makes the template from r's MCUs from first on, and reports whether it has any detail.
func (f *reference) choose(r *run, first, mcus int) bool {
	s := f.shape
	f.pattern = resize(f.pattern, roundUp(mcus*s.across*matchLanes, valuesAtOnce))
	clear(f.pattern)
	dst, last := f.pattern, int(r.mcu(s, first)[s.bottomLeft].Mean)
	for i := first; i < first+mcus; i++ {
		lower, upper := r.mcu(s, i)[s.bottomLeft:], r.mcu(s, i)
		if s.down == 1 && i >= s.columns {
			upper = r.mcu(s, i-s.columns)
		}
		for x := range s.across {
			mean := int(lower[x].Mean)
			dst[0], dst[1] = root(mean-last), root(mean-int(upper[x].Mean))
			dst, last = dst[matchLanes:], mean
		}
	}
	var magnitudes int32
	for _, v := range f.pattern {
		magnitudes += int32(max(v, -v))
	}
	f.energy = float32(dot(f.pattern, f.pattern))
	const valuesPerSample = 4
	f.samples = float32(magnitudes) * float32(magnitudes) / (f.energy + 1) / valuesPerSample
	return f.samples >= 1
}

// compare correlates the template with the picture at mcu moved by m, and at further
// shifts of one block to the right. It calls found for each correlation above the
// threshold least, which must not be negative. found returns the new threshold.
func (f *reference) compare(mcu int, m image.Point, shifts int, least float32, found func(shift int, correlation float32) float32) {
	f.products = resize(f.products, roundUp(shifts, shiftsAtOnce))
	values := f.values(mcu, m, len(f.products)*matchLanes+len(f.pattern))
	correlate(f.products, f.pattern, values, matchLanes)
	energy, entering := dot(values[:len(f.pattern)], values[:len(f.pattern)])+1, values[len(f.pattern):]
	bar := f.energy * least * least
	for i, product := range f.products[:shifts] {
		// Comparing signed squares avoids a root, a division and a branch for most shifts.
		if p := float32(product); p*float32(max(product, -product)) > bar*float32(energy) {
			least = found(i, p/sqrt(f.energy*float32(energy)))
			bar = f.energy * least * least
		}
		out, in := [matchLanes]int16(values[i*matchLanes:]), [matchLanes]int16(entering[i*matchLanes:])
		energy += int32(in[0]*in[0] + in[1]*in[1] - out[0]*out[0] - out[1]*out[1])
	}
}

// evidence returns the log-likelihood ratio of a true match, given its correlation.
func (f *reference) evidence(correlation float32) float32 {
	c := max(correlation, 0)
	return -f.samples / 2 * log(1-0.97*c*c)
}

// motionOf measures the motion of the most detailed part of a confidently placed run.
func (f *reference) motionOf(r *run) motion {
	m := motion{measured: true}
	first, mcus := f.busiest(r)
	if !f.choose(r, first, mcus) {
		return m
	}
	const leastEvidence = 8
	best := float32(leastEvidence)
	var correlations [2*maxMotion + 1][2*maxMotion + 1]float32
	var bestInRow [len(correlations)]float32
	for row := range correlations {
		y := row - maxMotion
		f.compare(r.start+first, image.Pt(-maxMotion, y), len(correlations[row]), 0, func(column int, correlation float32) float32 {
			correlations[row][column] = correlation
			return 0
		})
		for column, correlation := range correlations[row] {
			x := column - maxMotion
			if correlation < 0.4 {
				continue
			}
			// Of matches that are equally good, the least motion wins.
			e := f.evidence(correlation) - log(float32(1+x*x+y*y))
			bestInRow[row] = max(bestInRow[row], e)
			if e > best {
				best, m.Point, m.correlation = e, image.Pt(x, y), correlation
			}
		}
	}
	const nearlyAsGood = 0.8
	var beside float32
	for row, e := range bestInRow {
		switch rows := row - maxMotion - m.Y; {
		case rows*rows == 1:
			beside = max(beside, correlations[row][m.X+maxMotion])
		case rows != 0 && e > nearlyAsGood*best: // ambiguous, as lines of text match each other
			m.correlation = 0
		}
	}
	if slides(correlations[m.Y+maxMotion][:], m.X+maxMotion) {
		m.correlation = 0
	}
	// Text that stood still, and is misplaced by whole MCUs, seems to have moved by just those.
	if !r.pinned && r.hasText && m.correlation > perfectMatch && m.Point != (image.Point{}) && m.X%f.shape.across == 0 && m.Y%f.shape.down == 0 {
		m.correlation = 0
	}
	// A stale tile has moved for several frames, and so further than the others.
	if m.Y != 0 && f.liesOverStale(r, first, first+mcus, m.Y/f.shape.down*f.shape.columns) {
		m.correlation = 0
	}
	if m.correlation > 0 {
		fall := max(m.correlation-beside, 0)
		m.sharpness = 1 + 60*fall*fall*fall*fall
	}
	return m
}

// slides detects the aperture problem: a match that is nearly as good some blocks
// to one side rests on horizontal edges alone. Those seem to move by a whole block
// when they only cross into the next.
func slides(correlations []float32, best int) bool {
	const blocks, nearlyAsGood = 3, 0.85
	least := nearlyAsGood * correlations[best]
	return best >= blocks && correlations[best-blocks] > least ||
		best+blocks < len(correlations) && correlations[best+blocks] > least
}

// busiest returns the part of r that makes the best template, assuming r.start.
func (f *reference) busiest(r *run) (first, mcus int) {
	mcus = min(r.mcus, maxMatchMCUs)
	if f.shape.down == 1 {
		first = min(f.shape.columns, r.mcus-mcus) // these MCUs have none above them
	}
	var most int32
	for at := first; at+mcus <= r.mcus; at += mcus/2 + 1 {
		if worth := f.worth(r, at, at+mcus, 0); worth > most {
			first, most = at, worth
		}
	}
	return first, mcus
}

// liesOverStale reports whether much of the detail in some of r's MCUs, shifted as for worth, does.
func (f *reference) liesOverStale(r *run, from, to, shift int) bool {
	return float32(f.worth(r, from, to, shift)) < 0.6*float32(r.cost(from, to))
}

// worth scores some of r's MCUs as a template, by their bits, if r is shifted by so many
// MCUs. Those over stale tiles count for little, as an older tile has moved further.
func (f *reference) worth(r *run, from, to, shift int) int32 {
	worth := r.cost(from, to)
	for _, stale := range f.stale {
		if a, b := max(stale.From-r.start-shift, from), min(stale.To-r.start-shift, to); a < b {
			worth -= r.cost(a, b) / 8 * 7
		}
	}
	return worth
}

// matchDoubtful adds the previous picture's evidence to the runs that are in
// doubt or hold text, and reports whether it added any.
func (p *Painter) matchDoubtful(g *group) (added bool) {
	budget := comparesPerMCU * int64(g.To-g.From)
	start := g.From
	p.reference.doubtfulRuns = 1
	for i := range g.runs {
		if g.runs[i].doubt > noDoubt {
			p.reference.doubtfulRuns++
		}
	}
	for i := range g.runs {
		r := &g.runs[i]
		switch {
		case r.doubt <= noDoubt && !r.hasText:
		case p.weighScroll(g, i, start):
			added = true
		default:
			expected := [2]motion{p.motionBeside(g, i, -1), p.motionBeside(g, i, 1)}
			added = p.reference.weigh(p.chain.odds[i], p.chain.result[i], r, start, expected, &budget) || added
		}
		start += r.mcus
	}
	return added
}

// motionBeside returns the nearest motion that is known above or below the i'th run.
func (p *Painter) motionBeside(g *group, i, step int) motion {
	for i += step; i >= -1 && i <= len(g.runs); i += step {
		if r := g.at(i); r != nil && r.doubt <= noDoubt && p.measureMotion(g, r).correlation > 0 {
			return r.motion
		}
	}
	return motion{}
}

// measureMotion returns the motion of a confidently placed run. If an anchor is
// too blank to match, it outlines more of the run that the anchor was cut from.
func (p *Painter) measureMotion(g *group, r *run) motion {
	if r.motion.measured {
		return r.motion
	}
	r.motion = p.reference.motionOf(r)
	if r.motion.correlation > 0 || !r.anchor {
		return r.motion
	}
	whole := g.certain[1]
	if r == g.above {
		whole = g.certain[0]
	}
	var more run
	blocks, counts := p.blocks, p.counts
	if whole.Painted.To-whole.Painted.From > 2*r.mcus && p.outlineAnchor(&more, whole, motionRows, r == g.above) {
		p.countCosts(&more)
		r.motion = p.reference.motionOf(&more)
	}
	p.blocks, p.counts = blocks, counts // its memory is free again
	return r.motion
}

// A peak is a good match of a template, as a state of its run and a residual motion.
type peak struct {
	state       int
	motion      image.Point
	correlation float32
}

// weigh multiplies the likelihoods of r's states by the matches' evidence. In state 0
// r begins at start. It searches only the states that probabilities has not ruled out.
func (f *reference) weigh(odds, probabilities []float32, r *run, start int, expected [2]motion, budget *int64) bool {
	s := f.shape
	first, mcus := f.busiest(r)
	if !f.choose(r, first, mcus) {
		return false
	}
	f.overStale, f.hasText = f.liesOverStale(r, first, first+mcus, 0), r.hasText
	const chance = 1e-6
	low, high := 0, len(odds)-1
	for low < high && probabilities[low] < chance {
		low++
	}
	for low < high && probabilities[high] < chance {
		high--
	}
	// The vertical search range is the neighbours' motion, and one MCU row more.
	up, down := -maxMotion/2, maxMotion/2
	if expected[0].correlation == 0 {
		expected[0] = expected[1]
	} else if expected[1].correlation == 0 {
		expected[1] = expected[0]
	}
	if expected[0].correlation > 0 {
		up = max(min(expected[0].Y, expected[1].Y)-s.down, -maxMotion)
		down = min(max(expected[0].Y, expected[1].Y)+s.down, maxMotion)
	}
	shifts := (high-low+(down-up)/s.down*s.columns)*s.across + 2*maxMotion + 1
	cost := int64(s.down) * int64(shifts) * int64(len(f.pattern)+shiftCompares)
	if cost > *budget {
		return false
	}
	*budget -= cost

	var peaks [12]peak
	worst := &peaks[len(peaks)-1]
	for y := up; y < up+s.down; y++ {
		f.compare(start+low+first, image.Pt(-maxMotion, y), shifts, worst.correlation, func(i int, correlation float32) float32 {
			insertPeak(peaks[:], peak{low + i/s.across, image.Pt(i%s.across-maxMotion, y), correlation})
			return worst.correlation
		})
	}
	// Few of the peaks can be true, so the weakest estimates the level of chance matches.
	byChance, strongest := f.evidence(worst.correlation), f.evidence(peaks[0].correlation)
	if strongest <= byChance {
		return false
	}
	// A neighbour that matched far worse than this run does has likely matched by chance.
	if peaks[0].correlation > perfectMatch && max(expected[0].correlation, expected[1].correlation) < 0.75 {
		expected = [2]motion{}
	}
	scale := min(mostForMatch/(strongest-byChance), 1)
	f.odds = resize(f.odds, len(odds))
	clear(f.odds)
	for _, peak := range peaks {
		if e := scale * (f.evidence(peak.correlation) - byChance); e > 1 {
			f.spread(peak, exp(e), &expected)
		}
	}
	for state, more := range f.odds {
		odds[state] *= 1 + more
	}
	return true
}

// insertPeak keeps the best peaks, in order.
func insertPeak(peaks []peak, p peak) {
	i := len(peaks) - 1
	for ; i > 0 && peaks[i-1].correlation < p.correlation; i-- {
		peaks[i] = peaks[i-1]
	}
	peaks[i] = p
}

// spread adds a peak's odds to each state from which a likely motion leads to it.
func (f *reference) spread(p peak, odds float32, expected *[2]motion) {
	s := f.shape
	rows, columns := 2*maxMotion/s.down, 2*maxMotion/s.across
	for row := -rows; row <= rows; row++ {
		y := p.motion.Y + row*s.down
		if y < -maxMotion || y > maxMotion {
			continue
		}
		for column := -columns; column <= columns; column++ {
			x, state := p.motion.X+column*s.across, p.state-row*s.columns-column
			if x >= -maxMotion && x <= maxMotion && state >= 0 && state < len(f.odds) {
				f.odds[state] += odds * f.temperedMotionOdds(image.Pt(x, y), p.correlation, expected)
			}
		}
	}
}

// temperedMotionOdds is motionOdds, with less said about vertical motion where
// that would put a run in the wrong row.
func (f *reference) temperedMotionOdds(m image.Point, correlation float32, expected *[2]motion) float32 {
	odds := motionOdds(m, correlation, expected)
	var power float32
	switch {
	case f.hasText && expected[0].correlation == 0:
		power = 0 // a page may have scrolled by any number of rows
	case f.overStale || correlation < 0.75*min(expected[0].correlation, expected[1].correlation):
		power = 0.1 // the match is with older tiles, which have moved further
	case expected[0].correlation == 0:
		power = 1 / float32(f.doubtfulRuns) // all runs share one unknown motion, whose prior must count once
	default:
		return odds
	}
	likeliest := motionOdds(image.Pt(m.X, (expected[0].Y+expected[1].Y)/2), correlation, expected)
	return likeliest * exp(log(odds/likeliest)*power)
}

// motionOdds is the prior on motion, scaled to a peak of about 1.
func motionOdds(m image.Point, correlation float32, expected *[2]motion) float32 {
	// near is Student's t in two dimensions, with six degrees of freedom.
	near := func(to image.Point, spread, sharpness float32) float32 {
		d := m.Sub(to)
		t := spread / (spread + float32(d.X*d.X) + sharpness*float32(d.Y*d.Y))
		return t * t * t * t / max(spread, 1)
	}
	// stillAmidMotion is how often a part, such as a toolbar, stays while its neighbours move.
	const stillAmidMotion = 0.1
	var still float32
	if correlation > perfectMatch {
		still = near(image.Point{}, 0.1, 1)
	}
	if expected[0].correlation == 0 { // no neighbour's motion is known; most motion is horizontal
		return still + near(image.Point{}, 8, 1) + 1.5*near(image.Point{}, 4, 8)
	}
	// The prior widens with the speed, with a poor match, and if the neighbours disagree.
	odds, between := stillAmidMotion*still, expected[0].Sub(expected[1].Point)
	for _, e := range expected {
		speed := float32(math.Hypot(float64(e.X), float64(e.Y)))
		spread := 0.3 + 4*(1-min(correlation, e.correlation)) + speed/2 + float32(between.X*between.X+between.Y*between.Y)/2
		odds += near(e.Point, spread, e.sharpness) / 2
	}
	return odds
}
