package recovery

import (
	"image"
	"math"
)

// This file tells a run's place from where it matches the previous picture.
// That is its place plus the motion since, which neighbours with a sure place
// show. It works on the means of luma blocks, so motion counts in blocks.

const (
	matchLanes = 2 // values of a column of blocks in a signature
	// maxMatchMCUs is as much of a run as is compared.
	maxMatchMCUs = 640
	// maxMotion is how far motion is followed, in blocks.
	maxMotion = 8
	// comparesPerMCU bounds the values that are compared for a group.
	comparesPerMCU = 12288
	// shiftCompares is what each shift costs besides.
	shiftCompares = 256

	mostForMatch = 12 // nats
)

// A motion leads from a run's place to where it matches the previous picture.
type motion struct {
	image.Point
	measured    bool
	correlation float32 // 0 if there is no match
	// sharpness is how much surer Y is than X. It is great if the match is far
	// worse a block higher or lower, so that the motion is close to whole blocks.
	sharpness float32
}

// A reference is the signature of the previous picture, made as it is needed.
type reference struct {
	luma  *blockSums
	stale []Tiles
	shape *shape
	// signatures has one for each row of blocks in an MCU. Each runs on from row
	// to row of MCUs, as a run does, and has margin rows of zeros on both sides.
	signatures [2][]int16
	signed     []bool // by row of blocks, margins included

	pattern  []int16 // the signature of a part of a run
	energy   float32 // the sum of its squares
	samples  float32 // roughly how many independent values it has
	products []int32
	odds     []float32
}

func (f *reference) reset(luma *blockSums, stale []Tiles, s *shape) {
	f.luma, f.stale, f.shape, f.signed = luma, stale, s, f.signed[:0]
}

// rowValues is the length of a row of MCUs in a signature.
func (f *reference) rowValues() int { return f.shape.columns * f.shape.across * matchLanes }

// margin is in rows of MCUs. It takes motion both ways, and the kernel's rounding up.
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

// choose makes the pattern from r's MCUs from first on, and reports whether it holds anything.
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

// compare correlates the pattern with the picture at mcu after the motion m, and
// at further shifts of a block to the right. It calls found for each correlation
// above least, which is not negative; found returns the least from then on.
func (f *reference) compare(mcu int, m image.Point, shifts int, least float32, found func(shift int, correlation float32) float32) {
	f.products = resize(f.products, roundUp(shifts, shiftsAtOnce))
	values := f.values(mcu, m, len(f.products)*matchLanes+len(f.pattern))
	correlate(f.products, f.pattern, values, matchLanes)
	energy, entering := dot(values[:len(f.pattern)], values[:len(f.pattern)])+1, values[len(f.pattern):]
	bar := f.energy * least * least
	for i, product := range f.products[:shifts] {
		// Squares spare most shifts a root and a division, and keeping the sign spares a branch.
		if p := float32(product); p*float32(max(product, -product)) > bar*float32(energy) {
			least = found(i, p/sqrt(f.energy*float32(energy)))
			bar = f.energy * least * least
		}
		out, in := [matchLanes]int16(values[i*matchLanes:]), [matchLanes]int16(entering[i*matchLanes:])
		energy += int32(in[0]*in[0] + in[1]*in[1] - out[0]*out[0] - out[1]*out[1])
	}
}

// evidence returns that for a match, if the correlation is as found.
func (f *reference) evidence(correlation float32) float32 {
	c := max(correlation, 0)
	return -f.samples / 2 * log(1-0.97*c*c)
}

// motionOf returns the motion of the busiest part of a run with a sure place.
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
		case rows != 0 && e > nearlyAsGood*best: // lines of text, or of any pattern, match each other too
			m.correlation = 0
		}
	}
	if slides(correlations[m.Y+maxMotion][:], m.X+maxMotion) {
		m.correlation = 0
	}
	if m.correlation > 0 {
		fall := max(m.correlation-beside, 0)
		m.sharpness = 1 + 60*fall*fall*fall*fall
	}
	return m
}

// slides reports whether a match is nearly as good some blocks to one side. It
// then rests on horizontal edges alone, which seem to move by a whole block when
// they merely cross into the next.
func slides(correlations []float32, best int) bool {
	const blocks, nearlyAsGood = 3, 0.85
	least := nearlyAsGood * correlations[best]
	return best >= blocks && correlations[best-blocks] > least ||
		best+blocks < len(correlations) && correlations[best+blocks] > least
}

// busiest returns the part of r that is best for matching, if r is where it seems to be.
func (f *reference) busiest(r *run) (first, mcus int) {
	mcus = min(r.mcus, maxMatchMCUs)
	if f.shape.down == 1 {
		first = min(f.shape.columns, r.mcus-mcus) // these MCUs have none above them
	}
	var most int32
	for at := first; at+mcus <= r.mcus; at += mcus/2 + 1 {
		if worth := f.worth(r, at, at+mcus); worth > most {
			first, most = at, worth
		}
	}
	return first, mcus
}

// worth returns the cost of some of r's MCUs. Those over stale tiles count for
// little, as these have moved further than their neighbours.
func (f *reference) worth(r *run, from, to int) int32 {
	worth := r.cost(from, to)
	for _, stale := range f.stale {
		if a, b := max(stale.From-r.start, from), min(stale.To-r.start, to); a < b {
			worth -= r.cost(a, b) / 8 * 7
		}
	}
	return worth
}

// matchDoubtful adds the previous picture's evidence on the runs that are in
// doubt, and reports whether there is any.
func (p *Painter) matchDoubtful(g *group) (added bool) {
	budget := comparesPerMCU * int64(g.To-g.From)
	start := g.From
	for i := range g.runs {
		r := &g.runs[i]
		if r.doubt > noDoubt {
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
		if r := g.at(i); r != nil && r.doubt <= littleDoubt && p.measureMotion(g, r).correlation > 0 {
			return r.motion
		}
	}
	return motion{}
}

// measureMotion returns the motion of a run with a sure place. An anchor may be
// blank, and then more is outlined of the run that it is a part of.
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

// A peak is where a pattern matches well: its run's state, after a motion of less than an MCU.
type peak struct {
	state       int
	motion      image.Point
	correlation float32
}

// weigh multiplies the odds of r's states by what the picture says. In state 0
// r begins at start. It looks only where probabilities leaves a chance.
func (f *reference) weigh(odds, probabilities []float32, r *run, start int, expected [2]motion, budget *int64) bool {
	s := f.shape
	first, mcus := f.busiest(r)
	if !f.choose(r, first, mcus) {
		return false
	}
	const chance = 1e-6
	low, high := 0, len(odds)-1
	for low < high && probabilities[low] < chance {
		low++
	}
	for low < high && probabilities[high] < chance {
		high--
	}
	// Motion is followed as far as the neighbours', and a row further.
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
	// So many peaks cannot all be the match: the last shows what chance gives.
	byChance, strongest := f.evidence(worst.correlation), f.evidence(peaks[0].correlation)
	if strongest <= byChance {
		return false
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
				f.odds[state] += odds * motionOdds(image.Pt(x, y), p.correlation, expected)
			}
		}
	}
}

// motionOdds returns how likely a motion is, up to about 1.
func motionOdds(m image.Point, correlation float32, expected *[2]motion) float32 {
	// near is Student's t in two dimensions, with six degrees of freedom.
	near := func(to image.Point, spread, sharpness float32) float32 {
		d := m.Sub(to)
		t := spread / (spread + float32(d.X*d.X) + sharpness*float32(d.Y*d.Y))
		return t * t * t * t / max(spread, 1)
	}
	// Moving things seldom land on the grid of blocks, so only what stands still
	// matches all but perfectly.
	const (
		perfect = 0.9
		// stillAmidMotion is how often a part, such as a toolbar, defies its neighbours.
		stillAmidMotion = 0.1
	)
	var still float32
	if correlation > perfect {
		still = near(image.Point{}, 0.1, 1)
	}
	if expected[0].correlation == 0 { // any motion may be, but most is sideways
		return still + near(image.Point{}, 8, 1) + 1.5*near(image.Point{}, 4, 8)
	}
	// Motion varies the more, the greater it is and the less it explains.
	odds, between := stillAmidMotion*still, expected[0].Sub(expected[1].Point)
	for _, e := range expected {
		speed := float32(math.Hypot(float64(e.X), float64(e.Y)))
		spread := 0.3 + 4*(1-min(correlation, e.correlation)) + speed/2 + float32(between.X*between.X+between.Y*between.Y)/2
		odds += near(e.Point, spread, e.sharpness) / 2
	}
	return odds
}
