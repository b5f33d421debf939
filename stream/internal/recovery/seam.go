package recovery

// This file estimates a gap's length by cross-correlating the edges on its two
// sides. At the right length, the top of the run below continues the bottom of the
// run above. If a whole row or more is lost, the correlation is weaker.

const (
	seamLanes = 8 // signature values per MCU
	// maxSeamMCUs is the longest edge that is compared.
	maxSeamMCUs = 256

	mostForSeam, mostAgainstSeam = 11, -3 // nats
	// breakAtSeam is the penalty, in nats, for adjacent edges that correlate no
	// better than distant ones, as between two lines of text.
	breakAtSeam = 1.5
	// alikeAcrossRows is the least relative likelihood that edges which seem adjacent
	// are whole rows apart, as where vertical lines cross a gap.
	alikeAcrossRows = 0.06
)

// A seam is the memory for comparing two edges.
type seam struct {
	top, bottom, trial []int16
	// topEnergy and bottomEnergy are prefix sums of squares, by MCU.
	topEnergy, bottomEnergy []int32
	touching, apart         []int32 // dot products, by the gap's length
	evidence                []float32
	usual                   likeness // measured in the group's longest run, for runs too short to measure
}

// signEdge writes the signature of the top or bottom edge of r's MCUs from first on.
func (r *run) signEdge(dst []int16, s *shape, first int, top bool) {
	var last, lastSum, lastCb, lastCr int
	for i := max(first-1, 0); i < first+len(dst)/seamLanes; i++ {
		mcu := r.mcu(s, i)
		left, right, cb, cr := mcu[s.bottomLeft].Bottom, mcu[s.bottomRight].Bottom, mcu[s.cb].Bottom, mcu[s.cr].Bottom
		detail := mcu[s.bottomRight].Bits - mcu[s.bottomLeft].Bits
		if top {
			left, right, cb, cr = mcu[0].Top, mcu[s.topRight].Top, mcu[s.cb].Top, mcu[s.cr].Top
			detail = mcu[s.topRight].Bits - mcu[0].Bits
		}
		a, b, c, d := int(left[0]), int(left[1]), int(right[0]), int(right[1])
		sum, sumCb, sumCr := a+b+c+d, int(cb[0])+int(cb[1]), int(cr[0])+int(cr[1])
		if i == 0 {
			last, lastSum, lastCb, lastCr = a, sum, sumCb, sumCr
		}
		if i >= first {
			*(*[seamLanes]int16)(dst[(i-first)*seamLanes:]) = [seamLanes]int16{
				root(a - last), root(b - a), root(c - b), root(d - c),
				root((sum - lastSum) / 4), root(sumCb - lastCb), root(sumCr - lastCr), root(int(detail)),
			}
		}
		last, lastSum, lastCb, lastCr = d, sum, sumCb, sumCr
	}
}

// A likeness is the typical correlation of adjacent edges, and of edges one MCU row apart.
type likeness struct{ touching, apart float32 }

// begin prepares for the gaps of a group.
func (m *seam) begin(s *shape, g *group) {
	longest := &g.runs[0]
	for r := range g.all {
		if r.mcus > longest.mcus {
			longest = r
		}
	}
	m.usual = likeness{0.5, 0.2} // the prior, if even the longest run is too short
	m.usual = m.likenessIn(s, longest, false)
}

// likenessIn measures near the end or the start of r.
func (m *seam) likenessIn(s *shape, r *run, nearEnd bool) likeness {
	n := min(s.columns, maxSeamMCUs)
	if r.mcus < 2*s.columns+n {
		return m.usual
	}
	first := 0
	if nearEnd {
		first = r.mcus - 2*s.columns - n
	}
	m.trial = resize(m.trial, 2*n*seamLanes)
	lower, upper := m.trial[:n*seamLanes], m.trial[n*seamLanes:]
	r.signEdge(lower, s, first+2*s.columns, true)
	energy := float32(dot(lower, lower))
	correlation := func(at int) float32 {
		r.signEdge(upper, s, at, false)
		return float32(dot(lower, upper)) / sqrt((energy+1)*float32(dot(upper, upper)+1))
	}
	return likeness{correlation(first + s.columns), correlation(first)}
}

// weigh multiplies the likelihood of each length of the gap by the edges' evidence.
func (m *seam) weigh(s *shape, above, below *run, g *gap) {
	columns := s.columns
	topMCUs, bottomMCUs := min(below.mcus, columns, maxSeamMCUs), min(above.mcus, columns)
	shifts := roundUp(columns, shiftsAtOnce)

	// The bottom edge is the upper run's last row of MCUs, padded with zeros on both
	// sides. A gap of n MCUs aligns the top edge with it from its n'th MCU on. The
	// part that overhangs wraps round to its start, and is one row further away.
	m.top = resize(m.top, roundUp(topMCUs*seamLanes, valuesAtOnce))
	m.bottom = resize(m.bottom, (columns+shifts)*seamLanes+len(m.top))
	clear(m.top)
	clear(m.bottom)
	row := m.bottom[columns*seamLanes:]
	below.signEdge(m.top[:topMCUs*seamLanes], s, 0, true)
	above.signEdge(row[(columns-bottomMCUs)*seamLanes:columns*seamLanes], s, above.mcus-bottomMCUs, false)
	m.topEnergy = addSquares(m.topEnergy, m.top, topMCUs)
	m.bottomEnergy = addSquares(m.bottomEnergy, row, columns)
	if m.topEnergy[topMCUs] == 0 || m.bottomEnergy[columns] == 0 {
		return
	}
	m.touching, m.apart = resize(m.touching, shifts), resize(m.apart, shifts)
	correlate(m.touching, m.top, row, seamLanes)
	correlate(m.apart, m.top, m.bottom, seamLanes)

	// Neighbouring values are not independent. The variance of the products at the
	// wrong lengths gives the effective number of samples per MCU.
	topVariance, bottomVariance := float32(m.topEnergy[topMCUs])/float32(topMCUs), float32(m.bottomEnergy[columns])/float32(bottomMCUs)
	var scatter, peak float32
	for n := range columns {
		product := float32(m.touching[n] + m.apart[n])
		scatter, peak = scatter+product*product, max(peak, product*product)
	}
	scatter = (scatter - 0.9*peak) / (topVariance * bottomVariance * float32(topMCUs*bottomMCUs))
	samples := 1 / max(scatter, 2.0/seamLanes)

	longer := above
	if below.mcus > above.mcus {
		longer = below
	}
	like := m.likenessIn(s, longer, longer == above)
	near := newPairing(0.85*like.touching, samples, topVariance, bottomVariance)
	far := newPairing(0.75*like.apart, samples, topVariance, bottomVariance)

	m.evidence = resize(m.evidence, 2*columns)
	for n := range columns {
		first, second := m.overlap(n, topMCUs, bottomMCUs), m.overlap(n-columns, topMCUs, bottomMCUs)
		rest := far.evidence(second, m.apart[n])
		m.evidence[columns+n] = far.evidence(first, m.touching[n]) + rest
		m.evidence[n] = max(near.evidence(first, m.touching[n])+rest, m.evidence[columns+n]-breakAtSeam)
	}
	temper(m.evidence, mostAgainstSeam, mostForSeam)
	for n, odds := range m.evidence[:columns] {
		m.evidence[columns+n] = max(m.evidence[columns+n], odds*alikeAcrossRows)
	}
	for from, odds := 0, m.evidence[:columns]; from < len(g.odds); from, odds = from+columns, m.evidence[columns:] {
		for n := range min(columns, len(g.odds)-from) {
			g.odds[from+n] *= odds[n]
		}
	}
}

// addSquares returns the prefix sums of a signature's squares, by MCU.
func addSquares(dst []int32, signature []int16, mcus int) []int32 {
	dst = resize(dst, mcus+1)
	var sum int32
	for i := range mcus {
		dst[i] = sum
		for _, v := range (*[seamLanes]int16)(signature[i*seamLanes:]) {
			sum += int32(v) * int32(v)
		}
	}
	dst[mcus] = sum
	return dst
}

// An overlap is the MCUs of two edges that face each other.
type overlap struct {
	mcus                    int
	topEnergy, bottomEnergy int32
}

// overlap puts the top edge's first MCU under the given one of the bottom row.
func (m *seam) overlap(under, topMCUs, bottomMCUs int) overlap {
	columns := len(m.bottomEnergy) - 1
	from, to := max(under, columns-bottomMCUs), min(under+topMCUs, columns)
	if from >= to {
		return overlap{}
	}
	return overlap{to - from, m.topEnergy[to-under] - m.topEnergy[from-under], m.bottomEnergy[to] - m.bottomEnergy[from]}
}

// A pairing is the log-likelihood ratio of two Gaussian edges having a given
// correlation, against their being independent. It is linear in their sums.
type pairing struct{ perMCU, perTop, perBottom, perProduct float32 }

func newPairing(correlation, samples, topVariance, bottomVariance float32) pairing {
	c := min(max(correlation, 0.01), 0.8)
	weight := samples * c / (1 - c*c)
	return pairing{
		perMCU: -samples / 2 * log(1-c*c), perProduct: weight / sqrt(topVariance*bottomVariance),
		perTop: -weight * c / 2 / topVariance, perBottom: -weight * c / 2 / bottomVariance,
	}
}

func (p *pairing) evidence(o overlap, product int32) float32 {
	return p.perMCU*float32(o.mcus) + p.perTop*float32(o.topEnergy) + p.perBottom*float32(o.bottomEnergy) + p.perProduct*float32(product)
}
