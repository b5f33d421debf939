package recovery

import (
	"image"
	"iter"
	"math"
	"slices"

	"github.com/tilecast/tilecast/asm/decode"
)

// This file finds the DC levels of all pieces together, by weighted least squares.
//
// The tiles on the two sides of a gap measure the difference between two pieces'
// levels in two ways: the picture is continuous across the gap, and its gradient
// there is as in the previous picture. Neither uses the previous picture's absolute
// levels, so an error in those, or a change of exposure, does not propagate.

const (
	// maxLevelSamples is how many tiles are compared for one difference.
	maxLevelSamples = 48
	// tilesPerPiece is how many are compared with the previous picture.
	tilesPerPiece = 16
	// leastForVeto is how many of those must not be stale, for it to veto a level.
	leastForVeto = 4
	// Prior variances of a level: with no previous picture, for a stale tile, and for a tile of the last frame.
	anyLevel, staleLevel, oldLevel = 60 * 60 * unit2, 15 * 15 * unit2, 3 * 3 * unit2
	// visibleLevel is an error, in outline units, for which a piece is better left out.
	// So is a posterior standard deviation over maxDeviation.
	visibleLevel, maxDeviation = 12 * decode.OutlineUnit, 10 * decode.OutlineUnit
	// unit2 is a variance of one 8-bit level squared, in outline units.
	unit2 = decode.OutlineUnit * decode.OutlineUnit
)

// levels is the solver's working memory.
type levels struct {
	pieces   []piece
	shape    *shape
	frame    *Frame
	now, old *pictureSums

	unknowns     []int            // by piece: its row in the equations, or -1
	count        int              // of unknowns
	observations [3][]observation // by component
	bounds       []bounds         // by unknown, for one component
	equations    []float64        // the normal equations: a count by count matrix, then the right-hand side
	deviations   []float64        // by unknown: the posterior's standard deviation
	lowest       []tile           // by column: the lowest tile of the pieces visited so far
	pairs        [][2]tile
}

// A tile is an MCU of a piece.
type tile struct{ piece, mcu int }

// solve gives every piece with unknown levels its DC predictors.
func (l *levels) solve(pieces []piece, now, old *pictureSums, frame *Frame, s *shape) {
	l.unknowns, l.count = resize(l.unknowns, len(pieces)), 0
	for i := range pieces {
		l.unknowns[i] = -1
		if pieces[i].blocks != nil {
			l.unknowns[i] = l.count
			l.count++
		}
	}
	if l.count == 0 {
		return
	}
	l.pieces, l.shape, l.frame, l.now, l.old = pieces, s, frame, now, old
	for c := range l.observations {
		l.observations[c] = l.observations[c][:0]
	}
	l.observeGaps()
	l.observeBackgrounds()
	l.observeLevels()
	for c := range s.components {
		l.findBounds(c)
		steps := l.fit(l.observations[c], float64(s.steps[c]))
		for i, row := range l.unknowns {
			if row >= 0 {
				pieces[i].dc[c] = int16(steps[row])
			}
		}
		l.markDoubtful(l.observations[c])
	}
}

// markDoubtful marks the pieces whose level, as just fitted to the observations, may be visibly wrong.
func (l *levels) markDoubtful(observations []observation) {
	l.deviations = resize(l.deviations, l.count)
	posteriorDeviations(l.deviations, l.equations)
	for i, row := range l.unknowns {
		// With no picture to keep instead, any level is better than none.
		if row >= 0 && l.deviations[row] > maxDeviation && l.frame.Previous != nil {
			l.pieces[i].doubtful = true
		}
	}
	// A precise match with the previous picture at another level means that one
	// of the two is wrong. Declining makes the tiles stale, and those have no veto.
	for _, o := range observations {
		if o.vetoes && o.miss*o.miss > max(visibleLevel*visibleLevel, 9*o.variance) {
			l.pieces[slices.Index(l.unknowns, o.a)].doubtful = true
		}
	}
}

// posteriorDeviations bounds each unknown's standard deviation, given the
// equations as solveInSteps leaves them.
func posteriorDeviations(dst, e []float64) {
	// Each unknown is a weighted mean of those before it, plus an independent error.
	// Taking those as fully correlated gives an upper bound, which is exact for a chain.
	n := len(dst)
	for row := range dst {
		var inherited float64
		for column, weight := range e[row*n:][:row] {
			inherited -= weight / e[row*n+row] * dst[column]
		}
		dst[row] = math.Sqrt(inherited*inherited + 1/e[row*n+row])
	}
}

// findBounds finds the levels that keep a component of each piece within 8 bits.
func (l *levels) findBounds(component int) {
	l.bounds = resize(l.bounds, l.count)
	for i, row := range l.unknowns {
		if row >= 0 {
			l.bounds[row] = l.shape.levelBounds(l.pieces[i].blocks, component)
		}
	}
}

// observeGaps pairs the first tile of each piece in each column with the nearest above it.
func (l *levels) observeGaps() {
	columns := l.shape.columns
	l.lowest = resize(l.lowest, columns)
	for i := range l.lowest {
		l.lowest[i].piece = -1
	}
	for i := range l.pieces {
		p := &l.pieces[i]
		l.pairs = l.pairs[:0]
		for mcu := p.From; mcu < min(p.To, p.From+columns); mcu++ {
			above := l.lowest[mcu%columns]
			if above.piece < 0 || l.unknowns[above.piece] < 0 && l.unknowns[i] < 0 {
				continue
			}
			if len(l.pairs) > 0 {
				if first := l.pairs[0]; first[0].piece != above.piece || first[1].mcu-first[0].mcu != mcu-above.mcu {
					l.observePairs()
				}
			}
			l.pairs = append(l.pairs, [2]tile{above, {i, mcu}})
		}
		l.observePairs()
		for mcu := max(p.From, p.To-columns); mcu < p.To; mcu++ {
			l.lowest[mcu%columns] = tile{i, mcu}
		}
	}
}

// observePairs turns l.pairs, which are of the same two pieces and equally far
// apart, into equations.
func (l *levels) observePairs() {
	if len(l.pairs) == 0 {
		return
	}
	upper, lower := l.pairs[0][0], l.pairs[0][1]
	hiddenRows := float64((lower.mcu-upper.mcu)/l.shape.columns - 1)
	var smooth, means, asBefore, asStale [3]samples
	var slopes [3][2]int // how the edge rows differ from their blocks, above and below
	l.sumAhead(upper, len(l.pairs), false)
	l.sumAhead(lower, len(l.pairs), true)
	n := min(len(l.pairs), maxLevelSamples)
	for i := range n {
		pair := l.pairs[i*len(l.pairs)/n]
		steps := &asStale
		if l.wasPainted(pair[0].mcu) && l.wasPainted(pair[1].mcu) {
			steps = &asBefore
		}
		for c := range l.shape.components {
			a, b := l.look(pair[0], c, i, false), l.look(pair[1], c, i, true)
			smooth[c].add(a.edge - b.edge)
			means[c].add(a.mean - b.mean)
			slopes[c][0] += a.edge - a.mean
			slopes[c][1] += b.edge - b.mean
			if l.frame.Previous != nil {
				steps[c].add(a.mean - b.mean - l.old[c].mean(a.at) + l.old[c].mean(b.at))
			}
		}
	}
	l.pairs = l.pairs[:0]

	for c := range l.shape.components {
		// Quantization hides a gentle slope, which sets a floor on the variance. Across
		// lost rows the columns' errors are correlated, so averaging them gains less.
		step := float64(l.shape.steps[c])
		centre, variance := smooth[c].centre(step)
		// In noise, whole blocks measure better than their edges.
		if blocks, v := means[c].centre(step); v < 0.4*variance {
			centre, variance = blocks, v
		}
		if hiddenRows == 0 {
			variance = 3*variance/float64(n) + step*step/16
		} else {
			variance = variance/math.Sqrt(float64(n)) + hiddenRows*hiddenRows*unit2
		}
		// Horizontal structure beside the gap, such as a line of text, biases all columns alike.
		above, below := float64(slopes[c][0])/float64(n), float64(slopes[c][1])/float64(n)
		bias := (above*above + below*below) / 2
		goesOn := observation{difference: centre, variance: variance + bias}
		if n := asBefore[c].n; n > 0 {
			centre, variance = asBefore[c].centre(step)
			goesOn.miss = centre - goesOn.difference
			l.observe(c, lower.piece, upper.piece, observation{
				difference: centre, variance: variance/math.Sqrt(float64(n)) + min(variance, bias) + step*step/200, miss: goesOn.miss,
			})
		} else if asStale[c].n > 0 {
			// Stale tiles are too old to measure by, but they reveal an edge along the gap.
			centre, _ = asStale[c].centre(step)
			goesOn.miss = centre - goesOn.difference
		}
		l.observe(c, lower.piece, upper.piece, goesOn)
	}
}

// sumAhead computes the block sums that look will need for the top or bottom of n
// tiles. A whole row at once is much faster than block by block.
func (l *levels) sumAhead(first tile, n int, top bool) {
	s := l.shape
	for mcu, end := first.mcu, first.mcu+n; mcu < end; mcu += s.columns - mcu%s.columns {
		column, row := mcu%s.columns, mcu/s.columns
		for c := range s.components {
			from, to, y := column, min(column+end-mcu, s.columns), row
			if c == 0 {
				from, to, y = from*s.across, to*s.across, y*s.down
				if !top {
					y += s.down - 1
				}
			}
			if l.frame.Previous != nil {
				l.old[c].sumSpan(from, to, y)
			}
			if l.pieces[first.piece].blocks == nil {
				l.now[c].sumSpan(from, to, y)
			}
		}
	}
}

// observeLevels adds weak priors on each piece's level: the previous picture, and
// mid-grey. They keep errors from accumulating down the frame, and are the only
// absolute reference when no tile of the frame is exact.
func (l *levels) observeLevels() {
	cut, relit := l.compareContrast() // a page that scrolls looks like a cut, but keeps its background
	drift, backgroundDrift := l.measureDrift(), l.measureBackgroundDrift()
	for i := range l.pieces {
		if l.unknowns[i] < 0 {
			continue
		}
		still := !relit && l.observeStillBackground(i, backgroundDrift)
		var toGrey, toOld, toStale [3]samples
		for turn, t := range l.someTiles(i) {
			change := &toStale
			if l.wasPainted(t.mcu) {
				change = &toOld
			}
			for c := range l.shape.components {
				v := l.look(t, c, turn, true)
				toGrey[c].add(-v.mean)
				if l.frame.Previous != nil {
					change[c].add(l.old[c].mean(v.at) - v.mean)
				}
			}
		}
		for c := range l.shape.components {
			l.observe(c, i, -1, observation{difference: toGrey[c].mean(), variance: anyLevel * float64(l.count)})
			change, least := &toOld[c], float64(oldLevel)
			if change.n == 0 {
				change, least = &toStale[c], staleLevel
			}
			if change.n > 0 && !still && !cut && !relit {
				centre, variance := change.centre(float64(l.shape.steps[c]))
				l.observeAsBefore(c, i, centre, variance/math.Sqrt(float64(change.n)), drift[c], least, toOld[c].n >= leastForVeto)
			}
		}
	}
}

// observeAsBefore adds the prior that a piece differs from the previous picture by
// drift, as the known tiles do. change is the difference as measured. The priors
// of all pieces err together when the light changes, so together they weigh as one.
func (l *levels) observeAsBefore(component, piece int, change, variance, drift, prior float64, vetoes bool) {
	l.observe(component, piece, -1, observation{
		difference: change - drift, variance: variance + (drift*drift+prior)*float64(l.count), vetoes: vetoes,
	})
}

// measureDrift returns the previous picture's level minus this one's, measured on tiles of known level.
func (l *levels) measureDrift() (drift [3]float64) {
	var changes [3]samples
	for i := range l.pieces {
		if l.unknowns[i] >= 0 {
			continue
		}
		for turn, t := range l.someTiles(i) {
			if changes[0].n == maxLevelSamples || !l.wasPainted(t.mcu) {
				continue
			}
			for c := range l.shape.components {
				v := l.look(t, c, turn, true)
				changes[c].add(l.old[c].mean(v.at) - v.mean)
			}
		}
	}
	for c := range changes {
		if changes[c].n > 0 {
			drift[c], _ = changes[c].centre(0)
		}
	}
	return drift
}

// someTiles yields a few tiles from all over a piece.
func (l *levels) someTiles(piece int) iter.Seq2[int, tile] {
	return func(yield func(int, tile) bool) {
		p := &l.pieces[piece]
		n := min(p.To-p.From, tilesPerPiece)
		for i := range n {
			if !yield(i, tile{piece, p.From + scattered(i, n, p.To-p.From)}) {
				return
			}
		}
	}
}

// wasPainted reports whether the previous picture has this tile, and it is not stale.
func (l *levels) wasPainted(mcu int) bool {
	return l.frame.Previous != nil && !l.frame.isStale(mcu)
}

// A view is one block at the top or bottom of a tile, in outline units.
type view struct {
	at         image.Point // in its plane, in blocks
	mean, edge int
}

// look returns a component's block at the top or bottom of a tile. Of two side
// by side, turn picks one.
func (l *levels) look(t tile, component, turn int, top bool) (v view) {
	s, p := l.shape, &l.pieces[t.piece]
	v.at = image.Pt(t.mcu%s.columns, t.mcu/s.columns)
	block := s.cb + component - 1
	if component == 0 {
		x, y := turn&(s.across-1), s.down-1
		if top {
			y = 0
		}
		block, v.at = y*s.across+x, image.Pt(v.at.X*s.across+x, v.at.Y*s.down+y)
	}
	if p.blocks == nil {
		v.mean, v.edge = l.now[component].mean(v.at), l.now[component].edge(v.at, top)
		return v
	}
	b := &p.blocks[(t.mcu-p.From)*s.blocks+block]
	edge := b.Bottom
	if top {
		edge = b.Top
	}
	v.mean, v.edge = int(b.Mean), (int(edge[0])+int(edge[1])+1)>>1
	return v
}

// An observation measures the level of unknown a minus that of unknown b. An
// index of -1 stands for a known level of 0.
type observation struct {
	a, b                 int
	difference, variance float64
	miss                 float64 // its residual, which lowers its weight
	vetoes               bool    // a piece that contradicts it is not painted
}

// observe adds an observation on pieces a and b; b may be -1.
func (l *levels) observe(component, a, b int, o observation) {
	o.a, o.b = l.unknowns[a], -1
	if b >= 0 {
		o.b = l.unknowns[b]
	}
	l.observations[component] = append(l.observations[component], o)
}

// fit returns the levels in quantization steps, by iteratively reweighted least
// squares. Any observation may be an outlier, as where an edge runs along a gap.
func (l *levels) fit(observations []observation, step float64) (steps []float64) {
	const rounds = 4
	n := l.count
	l.equations = resize(l.equations, n*(n+1))
	e := l.equations
	l.doubtImpossible(observations)
	for range rounds {
		clear(e)
		for _, o := range observations {
			weight := 1 / (o.variance + o.miss*o.miss/3)
			if o.a >= 0 {
				e[o.a*n+o.a] += weight
				e[n*n+o.a] += weight * o.difference
			}
			if o.b >= 0 {
				e[o.b*n+o.b] += weight
				e[n*n+o.b] -= weight * o.difference
			}
			if o.a >= 0 && o.b >= 0 {
				e[max(o.a, o.b)*n+min(o.a, o.b)] -= weight
			}
		}
		steps = solveInSteps(e, l.bounds, step)
		for i := range observations {
			o := &observations[i]
			o.miss = o.difference
			if o.a >= 0 {
				o.miss -= steps[o.a] * step
			}
			if o.b >= 0 {
				o.miss += steps[o.b] * step
			}
		}
	}
	return steps
}

// doubtImpossible marks as outliers the observations that no levels within bounds could satisfy.
func (l *levels) doubtImpossible(observations []observation) {
	for i := range observations {
		o := &observations[i]
		var a, b bounds
		if o.a >= 0 {
			a = l.bounds[o.a]
		}
		if o.b >= 0 {
			b = l.bounds[o.b]
		}
		beyond := max(float64(a.least-b.most)-o.difference, o.difference-float64(a.most-b.least))
		if beyond > 0 && beyond*beyond > 9*o.variance {
			o.miss = 256 * decode.OutlineUnit
		}
	}
}

// solveInSteps solves the normal equations in place, in whole steps within bounds.
// Back-substitution rounds each level before the next is derived from it, so
// that exact differences stay exact.
func solveInSteps(e []float64, within []bounds, step float64) (steps []float64) {
	n := len(within)
	sides := e[n*n:]
	for last := n - 1; last > 0; last-- {
		pivot := e[last*n:][:last+1]
		for row, weight := range pivot[:last] {
			if weight == 0 { // most pieces are not neighbours
				continue
			}
			factor := weight / pivot[last]
			for column, v := range pivot[:row+1] {
				e[row*n+column] -= factor * v
			}
			sides[row] -= factor * sides[last]
		}
	}
	for row := range n {
		for column, weight := range e[row*n:][:row] {
			sides[row] -= weight * sides[column] * step
		}
		level := min(max(sides[row]/e[row*n+row], float64(within[row].least)), float64(within[row].most))
		sides[row] = math.Round(level / step)
	}
	return sides
}

// samples are measurements of one value, many of which may be outliers.
type samples struct {
	values [maxLevelSamples]int32
	n      int
}

func (s *samples) add(v int) {
	s.values[s.n] = int32(v)
	s.n++
}

func (s *samples) mean() float64 { return meanOf(s.values[:s.n]) }

func meanOf(values []int32) float64 {
	sum := 0
	for _, v := range values {
		sum += int(v)
	}
	return float64(sum) / float64(len(values))
}

// centre is a robust mean: that of the samples in and near their shortest half. It
// also returns the variance of one sample, with a floor from the quantization step,
// as a few samples can agree by chance.
func (s *samples) centre(step float64) (centre, variance float64) {
	values := s.values[:s.n]
	slices.Sort(values)
	half, from := s.n/2, 0
	for i := range s.n - half {
		if values[i+half]-values[i] < values[from+half]-values[from] {
			from = i
		}
	}
	to := from + half
	width := values[to] - values[from]
	low, high := values[from]-width/2, values[to]+width/2
	for from > 0 && values[from-1] >= low {
		from--
	}
	for to < s.n-1 && values[to+1] <= high {
		to++
	}
	// Half of the samples may agree on a wrong value, as on a chessboard.
	centre = meanOf(values[from : to+1])
	quarter := s.n / 4
	deviation := max(float64(width)/1.35, float64(values[s.n-1-quarter]-values[quarter])/4) // as for a Gaussian
	return centre, deviation*deviation + 8*step*step/float64(s.n*s.n)
}
