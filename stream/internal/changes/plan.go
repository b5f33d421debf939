package changes

// This file chooses which tiles to send, and how finely.
//
// A tile goes if that lowers its error by more than the price of its bits. One
// number, the level, sets the Q and the price for tiles that move. A tile that
// is likely to stay is worth more, as its gain lasts for many frames, so calmer
// tiles fall into finer grades. The level is searched to fit the frame's budget.

const (
	gradeCount = 3
	// gradeGap is by how much each grade's Q is finer than the last.
	gradeGap = 8
	// bitPrice is the error, in squared steps, that a bit must remove from a tile
	// that moves. Calm tiles pay calmPriceFactor times that.
	bitPrice, calmPriceFactor = 0.12, 2
	// calmActivity is the most change from frame to frame, in a grade's squared
	// steps, with which a tile gets into that grade.
	calmActivity = 20
	// maxBurst is by how much a frame may exceed its budget to keep the level.
	maxBurst = 3
	// sharpQ is as far as a still picture is sharpened. It is about quality 90.
	sharpQ = 12
	// minSharpening is the least fall in Q for which an unchanged tile goes again.
	minSharpening = 6
	// ghostFrames is for how long a tile must have stood quite still before what is
	// left in it of earlier pictures is cleared, however faint.
	ghostFrames = 3
	// blockCost estimates a block's DC and end, and tileCost a tile's part of the
	// map, in the quarter bits of a trial.
	blockCost, tileCost = 18, 16
	// tolerance is the factor by which a frame may miss its target.
	tolerance = 1.15
)

// gradeAges are the seconds for which a tile must have lasted to leave each grade.
var gradeAges = [gradeCount - 1]float32{0.15, 0.6}

// A grade is how the tiles of one degree of calm are sent.
type grade struct {
	q        int8
	price    float64 // in error, for a quarter of a bit
	activity float64 // a tile with less belongs to the next grade
}

// A planner holds what the choice carries from frame to frame.
type planner struct {
	level        int
	grades       [gradeCount]grade
	bytesPerCost float64 // as the last frames had

	// The planned frame's estimated cost, and the parts of it that sharpen
	// unchanged tiles and that refresh.
	cost, sharpening, refreshing int64
}

// setLevel sets the grades, with Qs in the given range.
func (p *planner) setLevel(level, finest, coarsest int) {
	for i := range p.grades {
		q := min(level-gradeGap*i, coarsest)
		unit := errorScale * squaredStep(q)
		p.grades[i] = grade{q: int8(max(q, finest)), price: unit * bitPrice / 4, activity: calmActivity * errorScale * squaredStep(min(level-gradeGap*(i+1), coarsest))}
		if i > 0 {
			p.grades[i].price *= calmPriceFactor
		}
	}
}

func (p *planner) bytes(cost int64) float64 { return float64(float64(cost) * p.bytesPerCost) }

// calibrate learns from the size that the planned frame turned out to have.
func (p *planner) calibrate(bytes int) {
	if weight := min(float64(bytes)/8000, 0.5); p.cost > 0 && bytes > 10*chunkHeaderSize {
		p.bytesPerCost += float64(weight * (float64(bytes)/float64(p.cost) - p.bytesPerCost))
	}
}

// plan sets each tile's plannedQ.
func (e *Encoder) plan(job Job) {
	p := &e.planner
	if job.Budget == 0 {
		p.level = job.Coarsest
		e.planAt(p.level, job.Coarsest, job.Coarsest)
		return
	}
	finest, top := min(e.refresh.finest(), job.Coarsest), job.Coarsest+gradeGap*(gradeCount-1)
	// A steady level looks better than steady sizes, so the target yields to it:
	// it doubles for a level that is higher by 4.
	usual := min(p.level, top)
	target := func(level int) float64 {
		return min(job.Budget*min(max(squaredStep(level-usual), 0.6), maxBurst), job.Limit/tolerance)
	}

	tooFine, tooCoarse := -1, top+1
	for level, stride := usual, 1; tooCoarse-tooFine > 1; stride *= 2 {
		p.level = level
		e.planAt(level, finest, job.Coarsest)
		switch bytes := p.bytes(p.cost); {
		case bytes > target(level)*tolerance:
			tooFine, level = level, min(level+stride, (level+tooCoarse+1)/2)
		case bytes < target(level)/tolerance:
			tooCoarse, level = level, max(level-stride, (level+tooFine)/2)
		default:
			return
		}
	}
	if tooFine < 0 {
		return
	}
	// Many like tiles can become worth sharpening at once. Those that fit go now.
	if p.level != tooFine {
		p.level = tooFine
		e.planAt(p.level, finest, job.Coarsest)
	}
	if p.bytes(p.cost-p.sharpening) > target(tooFine) && tooCoarse <= top {
		p.level = tooCoarse
		e.planAt(p.level, finest, job.Coarsest)
	}
	e.postponeSharpening(target(p.level))
}

// planAt plans the frame at one level.
func (e *Encoder) planAt(level, finest, coarsest int) {
	p := &e.planner
	p.setLevel(level, finest, coarsest)
	p.cost, p.sharpening, p.refreshing = 0, 0, 0
	refreshQ := int8(min(max(e.refresh.finest(), finest), coarsest))
	for i := range e.tiles {
		t := &e.tiles[i]
		g := p.gradeOf(t)
		q := g.q
		if t.exact {
			q = max(q, int8(min(sharpQ, coarsest)))
		}
		switch {
		case t.delivery == missing:
		case e.isWorthSending(i, q, g.price):
			if t.exact && !t.due {
				p.sharpening += int64(t.trial.cost)
			}
		case t.due:
			if g != &p.grades[0] {
				q = refreshQ
			}
			p.refreshing += int64(e.try(i, q).cost)
		default:
			t.plannedQ = keep
			continue
		}
		t.plannedQ = q
		p.cost += int64(e.try(i, q).cost)
	}
}

func (p *planner) gradeOf(t *tile) *grade {
	i := 0
	for i < gradeCount-1 && float64(t.activity) < p.grades[i].activity && (t.age >= gradeAges[i] || t.stillFor >= ghostFrames) {
		i++
	}
	return &p.grades[i]
}

// isWorthSending reports whether a tile at the given Q gains more than its bits cost.
func (e *Encoder) isWorthSending(i int, q int8, price float64) bool {
	t := &e.tiles[i]
	if t.exact && int(q) > int(t.heldQ)-minSharpening {
		return false
	}
	if t.exact && q <= sharpQ { // it may gain nothing else, but the receiver stops deblocking it
		return true
	}
	if !t.exact && t.stillFor >= ghostFrames {
		price /= 16
	}
	if float64(t.heldError) <= price*float64(e.leastCost()) {
		return false
	}
	trial := e.try(i, q)
	return float64(t.heldError)-float64(trial.newError) > price*float64(trial.cost)
}

func (e *Encoder) leastCost() uint32 { return uint32(tileCost + blockCost*e.writer.blocks) }

// try returns a tile's trial at a Q. A still tile keeps its last.
func (e *Encoder) try(i int, q int8) *trial {
	t := &e.tiles[i].trial
	if t.q != q {
		newError, cost := e.kernels.try(e.coefs(e.source, i), &e.quantizers[q])
		*t = trial{q, uint32(newError), uint32(cost) + e.leastCost()}
	}
	return t
}

// postponeSharpening takes unchanged tiles out of the plan, from the bottom up,
// until it fits the given bytes. One stays, so that sharpening goes on.
func (e *Encoder) postponeSharpening(bytes float64) {
	p := &e.planner
	for i := len(e.tiles) - 1; i >= 0 && p.bytes(p.cost) > bytes; i-- {
		t := &e.tiles[i]
		if cost := int64(t.trial.cost); t.plannedQ != keep && t.exact && !t.due && t.delivery != missing && cost < p.cost {
			t.plannedQ, p.cost = keep, p.cost-cost
		}
	}
}

// Demand estimates the bytes that the changes in the latest source took, or would
// have taken, at the coarsest Q. Sharpening, refreshes and repairs do not count.
func (e *Encoder) demand(coarsest int) float64 {
	price, cost := errorScale*squaredStep(coarsest)*bitPrice/4, int64(0)
	for i := range e.tiles {
		if t := &e.tiles[i]; t.stillFor == 0 && t.delivery != missing && e.isWorthSending(i, int8(coarsest), price) {
			cost += int64(t.trial.cost)
		}
	}
	return e.planner.bytes(cost)
}
