package recovery

// This file estimates a gap's length in MCUs from its length in bytes. The lost
// MCUs take about as many bits as those in the rows above and below them.

// A gap is the distribution of the number of MCUs lost before a run, or after the last.
type gap struct {
	mcus     float32 // the mode
	variance float32 // of the logarithm of the number
	even     bool    // the picture is homogeneous, so errors are light-tailed
	open     bool    // it ends the scan, whose last packet has any length: all up to mcus are equally likely
	odds     []float32
	// otherwise is the likelihood of each length that odds does not cover.
	otherwise float32
}

const (
	// surprisingGaps is the outlier rate: gaps whose content is unlike their surroundings.
	surprisingGaps = 0.01
	// usualPacketBits is a typical packet, assumed where a gap's size is unknown.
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
		return gap{mcus: above.mcusIn(s, usualPacketBits, true), variance: 0.3, open: true}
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
	// The mean of two predictions has half the variance of one, and their difference
	// has twice that. Average the two estimates of the variance that this gives.
	return gap{
		mcus:     2 * fromAbove * fromBelow / (fromAbove + fromBelow),
		variance: (errors.variance() + squaredLogRatio(fromAbove, fromBelow)/2) / 4,
	}
}

// measureEvenGap uses the mean bits per MCU, which in a homogeneous picture
// predicts better than any row. It is so precise that a miscount during
// resynchronization matters, so the next run's first MCUs are measured with the gap.
func measureEvenGap(bits float32, below *run, usual usualErrors) gap {
	unsure := min(unsureMCUs, below.mcus)
	bits = max(bits, 1) + float32(below.cost(0, unsure))*below.bitsPerCost
	mcus := max(bits/usual.bitsPerMCU-float32(unsure), 0.1)
	// A trial compared two stretches of a packet each, so one has half its variance.
	bitsVariance, hiddenBits := usual.variance()/2*usualPacketBits*bits, mcus*usual.bitsPerMCU
	return gap{mcus: mcus, variance: bitsVariance / (hiddenBits * hiddenBits), even: true}
}

// mcusIn returns how many MCUs fill the given bits after r, or before it, if
// each costs as much as r's nearest MCU in the same column.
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

// tryPredicting cross-validates mcusIn near r's end or start. Each trial predicts
// the bits of length MCUs from those above them, and adds its error to errors.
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

// A spread accumulates squared errors, to estimate a variance.
type spread struct{ sum, count float32 }

// fillIn adds the group's variance as a prior. It weighs one sample, or as many
// as are needed to make four with the real ones.
func (e *spread) fillIn(usual spread) {
	more := max(4-e.count, 1)
	e.sum, e.count = e.sum+more*usual.variance(), e.count+more
}

func (e spread) variance() float32 { return e.sum / e.count }

// usualErrors is the variance of the prediction over all of a group's runs, for
// a gap of one packet.
type usualErrors struct {
	spread
	bitsPerMCU float32
	even       bool // all MCUs cost about the same, as in noise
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
	var between spread // the variance of the bits per MCU from run to run
	for r := range g.all {
		between.sum += float32(r.mcus) * squaredLogRatio(float32(r.to-r.from+1), usual.bitsPerMCU*float32(r.mcus))
		between.count += float32(r.mcus)
	}
	usual.even = usual.count >= leastTrials && max(usual.variance(), 9*between.variance()) <= mostEvenError*mostEvenError
	if usual.count < 4 {
		usual.fillIn(spread{sum: 1, count: 9}) // a prior standard deviation of 1/3
	}
	return usual
}

// squaredLogRatio is close to log²(a/b), up to ratios of about 3.
func squaredLogRatio(a, b float32) float32 { return (a - b) * (a - b) / (a * b) }

// span returns how many lengths g.odds should cover.
func (g *gap) span(s *shape, most int) int {
	return min(int(min(4*g.mcus, float32(most)))+s.columns, most) + 1
}

// setOdds gives each length its probability, by Student's t distribution. It has
// 3 degrees of freedom, as the variance comes from only a few trials, or 15 in a
// homogeneous picture.
func (g *gap) setOdds(odds []float32) {
	const (
		costError = 0.007 * 0.007 // variance from byte stuffing and from estimating the costs
		rounding  = 0.005
	)
	scale, freedom := (g.variance+costError)*g.mcus, float32(3)
	if g.even {
		scale, freedom = g.variance*g.mcus, 15
	}
	var sum float32
	for n := range odds {
		miss, variance := float32(n)-g.mcus, freedom*(scale*float32(n)+rounding)
		if g.open {
			miss = max(miss, 0)
		}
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
