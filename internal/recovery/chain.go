package recovery

// A chain shares a number of hidden MCUs among the gaps around some runs. A
// run's state is how many are hidden before it. The forward-backward algorithm
// gives the probability of each state, with all evidence on all runs counted.
type chain struct {
	states int
	gaps   []gap       // before each run, and behind the last
	odds   [][]float32 // by run and state: the evidence on that run alone
	result [][]float32 // by run and state

	now, next []float32
}

const (
	// stepsPerMCU bounds the work of one direction.
	stepsPerMCU = 48
	// negligible is a probability that is not worth following by itself.
	negligible = 1e-5
)

// solve fills c.result. mcus is the size of the part of the frame concerned.
func (c *chain) solve(mcus int) {
	lengths := 0
	for i := range c.gaps {
		lengths += len(c.gaps[i].odds)
	}
	beam := max(stepsPerMCU*mcus/lengths, 4)
	c.now, c.next = resize(c.now, c.states), resize(c.next, c.states)

	c.begin()
	for i, odds := range c.odds {
		c.cross(&c.gaps[i], beam)
		for state, p := range c.next {
			c.now[state] = p * odds[state]
		}
		normalize(c.now)
		copy(c.result[i], c.now)
	}
	// Backwards, a state is how many MCUs are hidden behind the run.
	c.begin()
	for i := len(c.odds) - 1; i >= 0; i-- {
		c.cross(&c.gaps[i+1], beam)
		odds, result := c.odds[i], c.result[i]
		for behind, p := range c.next {
			state := c.states - 1 - behind
			result[state] *= p
			c.now[behind] = p * odds[state]
		}
		normalize(c.now)
		normalize(result)
	}
}

func (c *chain) begin() {
	clear(c.now)
	c.now[0] = 1
}

// cross sets c.next to the odds behind a gap, from the probabilities c.now
// before it. It follows at most beam states. The others are not dropped, which
// would feign certainty, but spread over all that they could lead to.
func (c *chain) cross(g *gap, beam int) {
	least := float32(negligible)
	for countAbove(c.now, least) > beam {
		least *= 4
	}
	var mean float32
	for _, odds := range g.odds {
		mean += odds / float32(len(g.odds))
	}
	var all, spread float64
	for state, p := range c.now {
		all += float64(p)
		if p <= least {
			spread += float64(p)
		}
		if left := state - len(g.odds); left >= 0 && c.now[left] <= least {
			spread -= float64(c.now[left])
		}
		c.next[state] = float32(all)*g.otherwise + float32(max(spread, 0))*mean
	}
	for state, p := range c.now {
		if p > least {
			next := c.next[state:]
			for n, odds := range g.odds[:min(len(g.odds), len(next))] {
				next[n] += p * odds
			}
		}
	}
}

func countAbove(values []float32, least float32) (n int) {
	for _, v := range values {
		if v > least {
			n++
		}
	}
	return n
}

// normalize scales odds to a sum of 1, or to 0 if nothing is possible.
func normalize(odds []float32) {
	const tiny = 1e-18 // products of two stay clear of slow denormal numbers
	var sum, scale float32
	for _, v := range odds {
		sum += v
	}
	if sum > tiny*tiny {
		scale = 1 / sum
	}
	for i, v := range odds {
		if v *= scale; v < tiny && v > 0 {
			v = tiny
		}
		odds[i] = v
	}
}
