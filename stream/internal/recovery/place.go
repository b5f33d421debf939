package recovery

import (
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
)

const (
	// maxDoubt is the largest expected share of wrong tiles with which a run is
	// painted: a wrong tile costs as much as nine right ones gain.
	maxDoubt = 0.1
	// Below noDoubt, a run is not matched against the previous picture, and its
	// motion is a prior for its neighbours'.
	noDoubt = 0.002
	// A run whose place has more than unsureOdds against it puts its tiles at stake.
	// At most the share maxAtStake of a frame may be, which bounds the harm to any one.
	unsureOdds, maxAtStake = 0.01, 0.07

	// anchorRows is how many MCU rows of a run of known position are outlined, as
	// evidence for the run next to it.
	anchorRows = 4
	// motionRows is how many are outlined if those give no motion vector.
	motionRows = 16
	// statesPerMCU limits the size of the trellis, runs times states, per MCU of a group.
	statesPerMCU = 10
)

// A group is consecutive runs of unknown position, and the tiles that they lie in.
type group struct {
	Tiles
	runs         []run
	above, below *run    // the anchors on either side, or nil
	anchors      [2]run  // storage for above and below
	certain      [2]*Run // the runs that the anchors were cut from
	closed       bool    // the last run ends where the tiles do

	hasText        bool        // some run has
	scroll         image.Point // from the runs to where they were in the previous picture, in pixels
	scrollMeasured bool
}

// placeGroup places the frame's runs from first up to end, which lie between
// two certain places. It leaves out those of less than least bytes.
func (p *Painter) placeGroup(first, end, least int) {
	s, all := &p.shape, p.frame.Runs
	g := &p.group
	*g = group{Tiles: Tiles{0, s.coded}, runs: g.runs[:0]}
	for i := first; i < end; i++ {
		if len(all[i].Data) < least {
			continue
		}
		if r, ok := p.outlineRun(all[i].Offset, all[i].Data, all[i].Offset == 0); ok {
			g.runs = append(g.runs, r)
			g.closed = end == len(all) && (r.endsScan || i == end-1 && p.frame.HasEnd && r.mayEndScan)
			if g.closed {
				break // anything further is padding
			}
		}
	}
	if len(g.runs) == 0 {
		return
	}

	above, below := &g.anchors[0], &g.anchors[1]
	if first > 0 {
		g.From = all[first-1].Painted.To
		if p.outlineAnchor(above, &all[first-1], anchorRows, true) {
			g.above, g.certain[0] = above, &all[first-1]
		}
	}
	if end < len(all) {
		g.To = all[end].Painted.From
		if p.outlineAnchor(below, &all[end], anchorRows, false) {
			g.below, g.certain[1], g.To = below, &all[end], below.start
		}
	}
	if !g.fit() {
		return
	}
	g.runs[len(g.runs)-1].pinned = g.closed
	p.weigh(g, first > 0, end < len(all))
	p.decide(g)
	if p.frame.Previous != nil && p.matchDoubtful(g) {
		p.decide(g)
	}
	for i := range g.runs {
		if r := &g.runs[i]; r.doubt <= maxDoubt && r.atStake <= p.stakeLeft {
			p.stakeLeft -= r.atStake
			p.addPieces(r)
		} else {
			p.declined = true
		}
	}
}

// outlineAnchor outlines about the given number of MCU rows, at the end or the
// start of a run of known position.
func (p *Painter) outlineAnchor(dst *run, r *Run, rows int, end bool) (ok bool) {
	freeCoefs, painted := p.freeCoefs, len(r.Data)-r.PaintedAt
	length := int(min(int64(painted)*int64(rows*p.shape.columns)/int64(r.Painted.To-r.Painted.From), int64(painted)))
	if end {
		from := len(r.Data) - length
		*dst, ok = p.outlineRun(r.Offset+from, r.Data[from:], from == r.PaintedAt)
		dst.start = r.Painted.To - dst.mcus
	} else {
		// A run that opens with its interval may or may not have the marker.
		aligned := r.PaintedAt == 0 && !(len(r.Data) > 1 && r.Data[0] == 0xFF && marker.IsRestart(r.Data[1]))
		*dst, ok = p.outlineRun(r.Offset, r.Data[:r.PaintedAt+length], aligned)
		dst.start = r.Painted.From
		if !aligned {
			dst.start -= dst.headMCUs
		}
	}
	dst.anchor, dst.pinned, p.freeCoefs = true, true, freeCoefs // it is painted already
	// Its bytes may hold more MCUs than the frame has room for.
	return ok && dst.start >= 0 && dst.start+dst.mcus <= p.shape.coded
}

// hidden returns how many of the group's MCUs lie in gaps.
func (g *group) hidden() int {
	hidden := g.To - g.From
	for i := range g.runs {
		hidden -= g.runs[i].mcus
	}
	return hidden
}

// fit drops the shortest runs until the trellis is within statesPerMCU. It
// reports false if the runs hold more MCUs than there is room for.
func (g *group) fit() bool {
	if g.hidden() < 0 {
		return false
	}
	for len(g.runs)*(g.hidden()+1) > statesPerMCU*(g.To-g.From) {
		shortest := 0
		for i := range g.runs {
			if g.runs[i].mcus < g.runs[shortest].mcus {
				shortest = i
			}
		}
		g.closed = g.closed && shortest < len(g.runs)-1
		g.runs = slices.Delete(g.runs, shortest, shortest+1)
	}
	return true
}

// weigh sets the chain's likelihoods from the current frame alone. boundAbove and
// boundBelow say that a run of known position, not an end of the scan, bounds the group.
func (p *Painter) weigh(g *group, boundAbove, boundBelow bool) {
	s, c := &p.shape, &p.chain
	c.states = g.hidden() + 1
	p.odds.reset((3*len(g.runs)+1)*c.states + s.columns)
	p.counts.reset(len(p.blocks.memory)/s.blocks + len(g.runs) + len(g.anchors) + 1 + maxWrapRows*s.columns + 1)
	for r := range g.all {
		p.countCosts(r)
	}

	p.weighColumns(g)
	p.weighGaps(g, boundAbove, boundBelow)
}

// weighColumns sets the likelihood of each run's states, by its column and its restart markers.
func (p *Painter) weighColumns(g *group) {
	s, c := &p.shape, &p.chain
	columns, classes := p.odds.take(s.columns), p.counts.take(maxWrapRows*s.columns+1)
	trust := p.trustInWraps(g, columns, classes)
	start := g.From
	c.odds, c.result = c.odds[:0], c.result[:0]
	p.margins.measured = false
	for i := range g.runs {
		r, odds := &g.runs[i], p.odds.take(c.states)
		clear(columns)
		if !r.pinned {
			wrapEvidence(columns, classes, s, r)
		}
		temper(columns, trust*mostAgainstWrap, trust*mostForWrap)
		if !r.pinned {
			p.weighMargins(columns, g, r)
		}
		for n := copy(odds, columns[start%s.columns:]); n < len(odds); {
			n += copy(odds[n:], columns)
		}
		if s.interval > 0 {
			for state := range odds {
				if !s.allows(r, start+state) {
					odds[state] = 0
				}
			}
		}
		c.odds, c.result = append(c.odds, odds), append(c.result, p.odds.take(c.states))
		g.hasText = g.hasText || r.hasText
		start += r.mcus
	}
}

// weighGaps sets the likelihood of each gap's lengths.
func (p *Painter) weighGaps(g *group, boundAbove, boundBelow bool) {
	s, c := &p.shape, &p.chain
	usual := g.usualErrors(s)
	p.seam.begin(s, g)
	c.gaps = c.gaps[:0]
	for i := range len(g.runs) + 1 {
		above, below := g.at(i-1), g.at(i)
		var next gap
		switch {
		case below == nil && g.closed, above == nil && below.from == 0:
			next.odds = p.odds.take(1)
			next.odds[0] = 1
		case above == nil && boundAbove, below == nil && boundBelow: // an anchor had no outline
			next.otherwise = 1
		default:
			next = measureGap(s, above, below, usual)
			next.setOdds(p.odds.take(next.span(s, c.states-1)))
			if above != nil && below != nil {
				p.seam.weigh(s, above, below, &next)
			}
		}
		c.gaps = append(c.gaps, next)
	}
}

// at returns the i'th run, or the anchor beside the first or last.
func (g *group) at(i int) *run {
	switch i {
	case -1:
		return g.above
	case len(g.runs):
		return g.below
	}
	return &g.runs[i]
}

// all yields the anchors and the runs.
func (g *group) all(yield func(*run) bool) {
	for i := -1; i <= len(g.runs); i++ {
		if r := g.at(i); r != nil && !yield(r) {
			return
		}
	}
}

// trustInWraps validates the wrap evidence on runs whose column is known, and
// returns a weight for it from 0 to 1. A vertical edge on the MCU grid, as in a
// screenshot, looks like a wrap, and would bias every run in the same way.
func (p *Painter) trustInWraps(g *group, columns []float32, classes []int32) float32 {
	s := &p.shape
	var right, wrong float32
	for r := range g.all {
		start := r.start
		if g.closed && r == &g.runs[len(g.runs)-1] {
			start = g.To - r.mcus
		} else if !r.anchor {
			continue
		}
		wrapEvidence(columns, classes, s, r)
		lead := slices.Max(columns) - columns[start%s.columns]
		if lead > 0 {
			wrong += lead
		} else {
			right += columns[start%s.columns]
		}
	}
	return (2 + right) / (3 + right + wrong)
}

// decide sets each run's start to the mode of its posterior, and its doubt to
// the expected share of wrong tiles there.
func (p *Painter) decide(g *group) {
	const rival = 0.004 // less likely starts count as wholly wrong, without comparing tiles
	var memory [1 / rival]int
	p.chain.solve(g.To - g.From)
	start := g.From
	for i, result := range p.chain.result {
		r, best := &g.runs[i], 0
		var most float32
		likely := memory[:0]
		for state, probability := range result {
			if probability > rival {
				likely = append(likely, state)
			}
			if probability > most {
				best, most = state, probability
			}
		}
		r.start, r.doubt, r.atStake = start+best, 1-most, 0
		for _, state := range likely {
			if state != best {
				r.doubt -= result[state] * (1 - r.differs(&p.shape, state-best))
			}
		}
		if 1-most > unsureOdds {
			r.atStake = r.doubt / (1 - most) * float32(r.mcus)
		}
		start += r.mcus
	}
}
