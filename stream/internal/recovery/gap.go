package recovery

// This file tells the length of a gap from its bytes. The hidden MCUs take
// about as many bits as those in the row above them, and in the row below.

// A gap is the hidden MCUs before a run, or behind the last.
type gap struct {
	mcus     float32 // the likeliest number
	variance float32 // of the logarithm of the number
	even     bool    // the picture is alike throughout, so errors have short tails
	odds     []float32
	// otherwise is the odds of any length beyond those.
	otherwise float32
}

const (
	// surprisingGaps is the share of gaps that hold something unlike their surroundings.
	surprisingGaps = 0.01
	// usualPacketBits stands in for the length of a scan's lost end.
	usualPacketBits = 8 * 1400
)

// measureGap estimates the gap between two runs. Without above it opens the
// scan, and without below it ends it.
func measureGap(s *shape, above, below *run, usual usualErrors) gap {
	var bits float32
	switch {
	case above == nil:
		bits = float32(below.from)
	case below == nil:
		return gap{mcus: above.mcusIn(s, usualPacketBits/2, true), variance: 1}
	default:
		bits = float32(below.from - above.to)
	}

	if usual.even {
		return measureEvenGap(bits, below, usual)
	}

	var errors spread
	var fromAbove, fromBelow float32
	if above != nil {
		fromAbove = above.mcusIn(s, bits, true)
		above.tryPredicting(s, int(fromAbove)+1, true, &errors)
	}
	fromBelow = below.mcusIn(s, bits, false)
	below.tryPredicting(s, int(fromBelow)+1, false, &errors)
	errors.fillIn(usual.spread)
	if above == nil {
		return gap{mcus: fromBelow, variance: errors.variance()}
	}
	// Two predictions err half as much as one, and their difference twice as much.
	return gap{
		mcus:     2 * fromAbove * fromBelow / (fromAbove + fromBelow),
		variance: (errors.variance() + squaredLogRatio(fromAbove, fromBelow)/2) / 4,
	}
}

// measureEvenGap goes by the frame's mean, which in an even picture predicts
// better than any row. It is close enough to notice that a decoder may miscount
// as it falls into step, so the first MCUs below are measured with the gap.
func measureEvenGap(bits float32, below *run, usual usualErrors) gap {
	unsure := min(unsureMCUs, below.mcus)
	bits = max(bits, 1) + float32(below.cost(0, unsure))*below.bitsPerCost
	mcus := max(bits/usual.bitsPerMCU-float32(unsure), 0.1)
	// Each trial set two packets' worth against each other.
	bitsVariance, hiddenBits := usual.variance()/2*usualPacketBits*bits, mcus*usual.bitsPerMCU
	return gap{mcus: mcus, variance: bitsVariance / (hiddenBits * hiddenBits), even: true}
}

// mcusIn returns how many MCUs fill the given bits behind r, or before it, if
// each is like the nearest of r in its column.
func (r *run) mcusIn(s *shape, bits float32, behind bool) float32 {
	cost, row := max(bits, 1)/max(r.bitsPerCost, 1e-3), min(s.columns, r.mcus)
	first, step := row-1, -1
	whole := r.cost(0, row)
	if behind {
		first, step, whole = r.mcus-row, 1, r.cost(r.mcus-row, r.mcus)
	}
	rows := min(cost/float32(whole), float32(s.mcus))
	if row < s.columns {
		return rows * float32(row)
	}
	mcus := float32(int(rows)) * float32(row)
	left := (rows - float32(int(rows))) * float32(whole)
	for i := range row {
		next := float32(r.cost(first+i*step, first+i*step+1))
		if left < next {
			return mcus + left/next
		}
		mcus, left = mcus+1, left-next
	}
	return mcus
}

// tryPredicting adds to errors how well rows of r predict each other, for
// stretches of the given length near its end or its start.
func (r *run) tryPredicting(s *shape, length int, nearEnd bool, errors *spread) {
	const trials = 4
	distance := (length + s.columns - 1) / s.columns * s.columns
	for i := range trials {
		from := i * length
		if from+distance+length > r.mcus {
			return
		}
		if nearEnd {
			from = r.mcus - from - distance - length
		}
		errors.sum += squaredLogRatio(float32(r.cost(from, from+length)), float32(r.cost(from+distance, from+distance+length)))
		errors.count++
	}
}

// A spread collects squared errors.
type spread struct{ sum, count float32 }

// fillIn adds trials like those of usual: one, and as many as are missing of four.
func (e *spread) fillIn(usual spread) {
	more := max(4-e.count, 1)
	e.sum, e.count = e.sum+more*usual.variance(), e.count+more
}

func (e spread) variance() float32 { return e.sum / e.count }

// usualErrors is how well rows predict each other in all of a group's runs, for
// the length of a lost packet.
type usualErrors struct {
	spread
	bitsPerMCU float32
	even       bool // as is noise: all MCUs take about the same, wherever they are
}

func (g *group) usualErrors(s *shape) (usual usualErrors) {
	var bits, mcus int
	for r := range g.all {
		length := int(usualPacketBits*float32(r.mcus)/float32(r.to-r.from+1)) + 1
		r.tryPredicting(s, length, false, &usual.spread)
		r.tryPredicting(s, length, true, &usual.spread)
		bits, mcus = bits+r.to-r.from, mcus+r.mcus
	}
	usual.bitsPerMCU = float32(max(bits, 1)) / float32(mcus)
	const leastTrials, mostEvenError = 16, 0.03
	var between spread // runs, which may be far apart
	for r := range g.all {
		between.sum += float32(r.mcus) * squaredLogRatio(float32(r.to-r.from+1), usual.bitsPerMCU*float32(r.mcus))
		between.count += float32(r.mcus)
	}
	usual.even = usual.count >= leastTrials && max(usual.variance(), 9*between.variance()) <= mostEvenError*mostEvenError
	if usual.count < 4 {
		usual.fillIn(spread{sum: 1, count: 9}) // errors of a third
	}
	return usual
}

// squaredLogRatio is close to log²(a/b), up to ratios of about 3.
func squaredLogRatio(a, b float32) float32 { return (a - b) * (a - b) / (a * b) }

// span returns how many lengths are worth odds of their own.
func (g *gap) span(s *shape, most int) int {
	return min(int(min(4*g.mcus, float32(most)))+s.columns, most) + 1
}

// setOdds gives each length its probability, by Student's t. That has three
// degrees of freedom, as the variance comes from a few trials only, or 15 if the
// picture is even.
func (g *gap) setOdds(odds []float32) {
	const (
		costError = 0.007 * 0.007 // stuffing, and the error of the outlines' bits
		rounding  = 0.005
	)
	scale, freedom := (g.variance+costError)*g.mcus, float32(3)
	if g.even {
		scale, freedom = g.variance*g.mcus, 15
	}
	var sum float32
	for n := range odds {
		miss, variance := float32(n)-g.mcus, freedom*(scale*float32(n)+rounding)
		t := variance / (variance + miss*miss)
		if g.even {
			t = max(t, 0.01) // no denormal numbers
			t = t * t * t * t
		}
		odds[n] = t * t * g.mcus / max(float32(n), g.mcus) // a density in n, not in its logarithm
		sum += odds[n]
	}
	surprise := surprisingGaps / float32(len(odds))
	for n := range odds {
		odds[n] = odds[n]/(sum+1e-9) + surprise
	}
	g.odds, g.otherwise = odds, surprise/4
}
