package changes

import "math"

// This file chooses which tiles to send, and how finely.
//
// A tile goes if that lowers its error by more than the price of its bits. One
// number, the level, sets the Q and the price for tiles that move. A tile that
// is likely to stay is worth more, as its gain lasts for many frames, so calmer
// tiles fall into finer grades. The level follows the frames' budget.

const (
	gradeCount = 3
	// gradeGap is by how much each grade's Q is finer than the last.
	gradeGap = 8
	// calmActivity is the most change from frame to frame, in a grade's squared
	// steps, with which a tile gets into that grade.
	calmActivity = 20

	// bitPrice is the error, in squared steps, that a bit must remove from a tile
	// that moves. Calm tiles pay calmPriceFactor times that.
	bitPrice, calmPriceFactor = 0.13, 2
	// blockCost estimates a block's DC and end, and tileCost a tile's part of the
	// map, in the quarter bits of a trial.
	blockCost, tileCost = 18, 16

	// What is left of an earlier picture is a ghost, and goes at a fraction of the
	// price, where no detail masks it, so that the error is ghostRatio times what
	// it need be, or where the source has stood quite still for stillFrames.
	ghostRatio, ghostDiscount, stillFrames = 4, 8, 3

	// sharpQ, about quality 90, is as far as a still picture is sharpened unless the
	// bitrate gives each tile more than sharpBytes a second.
	sharpQ, sharpBytes = 28, 200
	// minSharpening is the least fall in Q for which an unchanged tile goes again.
	minSharpening = 6

	// trialReach is by how much finer an outdated trial may be, and still speak for a tile.
	trialReach = 6

	// maxBurst is by how much a frame may exceed its budget to keep the level.
	maxBurst = 3
	// A frame is planned again if it has tolerance times its target, or less than
	// leastUse of it. After smaller misses the level drifts, by so much for each
	// doubling of the budget.
	tolerance, leastUse, drift = 1.3, 0.6, 3
)

// gradeAges are the seconds for which a tile must have lasted to leave each grade.
var gradeAges = [gradeCount - 1]float32{0.15, 0.6}

// A grade is how the tiles of one degree of calm are sent.
type grade struct {
	q        int8
	price    float64 // in error, for a quarter of a bit
	activity float32 // a tile with less belongs to the next grade
}

// A planner holds what the choice carries from frame to frame.
type planner struct {
	usualLevel   float64 // where the next frame's search starts
	bytesPerCost float64 // as the last frames had

	// The frame's range of Qs, and the finest for tiles that have not changed.
	finest, coarsest, sharpest int

	level  int
	grades [gradeCount]grade
	// The plan's estimated cost, and the parts of it that sharpen unchanged tiles
	// and that refresh.
	cost, sharpening, refreshing int64
}

// begin sets a frame's limits and the level to try first.
func (p *planner) begin(job Job, tiles, finest int) {
	p.finest, p.coarsest, p.sharpest = min(finest, job.Coarsest), job.Coarsest, sharpQ
	if job.Budget == 0 {
		p.finest, p.usualLevel = job.Coarsest, float64(job.Coarsest)
	}
	for rate := job.Rate; rate > float64(sharpBytes*tiles) && p.sharpest > 0; rate /= 2 {
		p.sharpest -= 7
	}
	p.usualLevel = min(max(p.usualLevel, 0), float64(p.topLevel()))
	p.setLevel(int(math.Round(p.usualLevel)))
}

// topLevel is the one at which even the calmest tiles get the coarsest Q.
func (p *planner) topLevel() int { return p.coarsest + gradeGap*(gradeCount-1) }

// setLevel starts an empty plan at a level.
func (p *planner) setLevel(level int) {
	p.level, p.cost, p.sharpening, p.refreshing = level, 0, 0, 0
	qOf := func(grade int) int { return min(level-gradeGap*grade, p.coarsest) }
	for i := range p.grades {
		p.grades[i] = grade{
			q: int8(max(qOf(i), p.finest)), price: priceAt(qOf(i)),
			activity: float32(calmActivity * errorScale * squaredStep(qOf(i+1))),
		}
		if i > 0 {
			p.grades[i].price *= calmPriceFactor
		}
	}
}

func priceAt(q int) float64 { return errorScale * bitPrice / 4 * squaredStep(q) }

func (p *planner) bytes(cost int64) float64 { return float64(float64(cost) * p.bytesPerCost) }

// learn takes the size that the planned frame turned out to have.
func (p *planner) learn(job Job, bytes int) {
	size := float64(bytes)
	if p.cost > 0 && bytes > 10*chunkHeaderSize {
		p.bytesPerCost += float64(min(size/8000, 0.5) * (size/float64(p.cost) - p.bytesPerCost))
	}
	if p.level != int(math.Round(p.usualLevel)) {
		p.usualLevel = float64(p.level)
	} else if job.Budget > 0 {
		p.usualLevel += float64(drift * doublings(size/job.Budget))
	}
}

// doublings is near the binary logarithm from 1/2 to 2, and stays within ±3.
func doublings(ratio float64) float64 { return 3 * (ratio - 1) / (ratio + 1) }

// fitBudget moves the level until the plan, which is made at the usual one, fits.
func (e *Encoder) fitBudget(job Job) {
	p := &e.planner
	// A steady level looks better than steady sizes, so the target yields to it:
	// it doubles for a level that is higher by 4.
	usual := p.level
	target := func(level int) float64 {
		return min(job.Budget*min(max(squaredStep(unitQ+level-usual), 0.6), maxBurst), job.Limit/tolerance)
	}

	tooFine, tooCoarse := -1, p.topLevel()+1
	for level, stride := usual, 2; tooCoarse-tooFine > 1; stride *= 2 {
		e.replan(level)
		switch bytes := p.bytes(p.cost); {
		case bytes > target(level)*tolerance:
			tooFine, level = level, min(level+stride, (level+tooCoarse+1)/2)
		case bytes < target(level)*leastUse:
			tooCoarse, level = level, max(level-stride, (level+tooFine)/2)
		default:
			return
		}
	}
	if tooFine < 0 {
		return
	}
	// Many like tiles can become worth sharpening at once. Those that fit go now.
	e.replan(tooFine)
	if p.bytes(p.cost-p.sharpening) > target(tooFine) && tooCoarse <= p.topLevel() {
		e.replan(tooCoarse)
	}
	e.postponeSharpening(target(p.level))
}

// replan makes the plan that of a level.
func (e *Encoder) replan(level int) {
	if level == e.planner.level {
		return
	}
	e.planner.setLevel(level)
	for i := range e.tiles {
		e.planTile(i)
	}
}

// planTile sets a tile's plannedQ, and adds its cost to the plan's.
func (e *Encoder) planTile(i int) {
	p, t := &e.planner, &e.tiles[i]
	g := p.gradeOf(t)
	q := g.q
	if t.exact {
		q = max(q, int8(min(p.sharpest, p.coarsest)))
	}
	switch {
	case t.delivery == missing:
	case e.isWorthSending(i, q, g.price):
		if t.isSharpened() {
			p.sharpening += int64(t.trial.cost)
		}
	case t.due:
		if g != &p.grades[0] {
			q = int8(p.finest)
		}
		p.refreshing += int64(e.try(i, q).cost)
	default:
		t.plannedQ = keep
		return
	}
	t.plannedQ = q
	p.cost += int64(e.try(i, q).cost)
}

// isSharpened reports whether a planned tile goes only to get finer.
func (t *tile) isSharpened() bool { return t.exact && !t.due && t.delivery != missing }

func (p *planner) gradeOf(t *tile) *grade {
	i := 0
	for i < gradeCount-1 && t.activity < p.grades[i].activity && (t.age >= gradeAges[i] || t.isStill()) {
		i++
	}
	return &p.grades[i]
}

// isWorthSending reports whether a tile at the given Q gains more than its bits cost.
func (e *Encoder) isWorthSending(i int, q int8, price float64) bool {
	t := &e.tiles[i]
	heldError := float64(t.heldError)
	switch {
	case t.exact && int(q) > int(t.heldQ)-minSharpening:
		return false
	case t.exact && q <= sharpQ && t.heldQ >= deblockedQ:
		return true // it may gain nothing else, but the receiver stops deblocking it
	case heldError <= price/ghostDiscount*float64(e.leastCost()):
		return false
	case t.isMereNoise(q, price):
		return false
	}
	trial := e.try(i, q)
	if !t.exact && (t.isStill() || heldError > ghostRatio*float64(trial.newError)) {
		price /= ghostDiscount
	}
	return heldError-float64(trial.newError) > price*float64(trial.cost)
}

// isMereNoise spares a new trial: the tile's error is still about what its last one
// would have left, and far from worth the price.
func (t *tile) isMereNoise(q int8, price float64) bool {
	held, left := float64(t.heldError), float64(t.trial.newError)
	return t.trial.outdated && !t.isStill() && uint8(q-t.trial.q) <= trialReach &&
		held < ghostRatio/2*left && left < 1.5*held && held-left < price/2*float64(t.trial.cost)
}

func (e *Encoder) leastCost() uint32 { return uint32(tileCost + blockCost*e.blocks) }

// try returns a tile's trial at a Q. A still tile keeps its last.
func (e *Encoder) try(i int, q int8) *trial {
	t := &e.tiles[i].trial
	if t.q != q || t.outdated {
		newError, cost := e.kernels.try(e.coefs(e.source, i), &e.quantizers[q])
		*t = trial{q, false, uint32(newError), uint32(cost) + e.leastCost()}
	}
	return t
}

// postponeSharpening takes unchanged tiles out of the plan, from the bottom up,
// until it fits the given bytes. One stays, so that sharpening goes on.
func (e *Encoder) postponeSharpening(bytes float64) {
	p := &e.planner
	for i := len(e.tiles) - 1; i >= 0 && p.bytes(p.cost) > bytes; i-- {
		t := &e.tiles[i]
		if cost := int64(t.trial.cost); t.plannedQ != keep && t.isSharpened() && cost < p.cost {
			t.plannedQ, p.cost = keep, p.cost-cost
		}
	}
}

// A Demand estimates the bytes that the parts of a picture need at the coarsest Q.
type Demand struct {
	Motion float64 // what has changed; repairs and refreshes do not count
	Still  float64 // the detail that stands quite still
}

// demand measures a sample of the tiles, which is enough to choose a size by.
func (e *Encoder) demand() Demand {
	const sample = 1000
	p, stride := &e.planner, len(e.tiles)/sample|1
	for stride > 1 && e.header.Grid().Columns%stride == 0 { // or whole columns would be left out
		stride += 2
	}
	var motion, still int64
	q, price := int8(p.coarsest), priceAt(p.coarsest)
	for i := 0; i < len(e.tiles); i += stride {
		switch t := &e.tiles[i]; {
		case t.isStill():
			still += int64(e.try(i, q).cost - e.leastCost())
		case t.stillFor == 0 && e.isWorthSending(i, q, price):
			motion += int64(t.trial.cost)
		}
	}
	return Demand{p.bytes(motion * int64(stride)), p.bytes(still * int64(stride))}
}
