package recovery

import (
	"math"
	"slices"
)

// A chain is a hidden Markov model over a group's runs. A run's state is the
// number of MCUs in the gaps before it, and a gap's length is the transition.
// The forward-backward algorithm gives each run's posterior.
type chain struct {
	states int
	gaps   []gap       // transitions: one before each run, and one after the last
	odds   [][]float32 // likelihoods, by run and state
	result [][]float32 // posteriors, by run and state

	now, next []float32
	followed  []int     // the states in the beam
	stretches []float32 // the probability outside the beam, summed over each stretchStates states
}

const (
	// stepsPerMCU limits the multiply-adds of one pass, and so sets the beam's width.
	stepsPerMCU = 64
	// A state of negligible probability never enters the beam.
	negligible = 1e-5
	// stretchStates is how many consecutive states are pooled outside the beam.
	stretchStates = 16
)

// solve fills c.result. mcus is the group's size, which sets the budget.
func (c *chain) solve(mcus int) {
	lengths := 0
	for i := range c.gaps {
		lengths += len(c.gaps[i].odds)
	}
	beam := max(stepsPerMCU*mcus/max(lengths, 1), 4) // lengths is 0 if no gap could be measured
	c.now, c.next = resize(c.now, c.states), resize(c.next, c.states)

	clear(c.now)
	c.now[0] = 1
	before := c.now
	for i, odds := range c.odds {
		c.cross(before, &c.gaps[i], beam)
		before = c.result[i]
		combine(before, c.next, odds)
	}
	// Backwards, a state is how many MCUs are hidden behind the run.
	for i := len(c.odds) - 1; i >= 0; i-- {
		c.cross(c.now, &c.gaps[i+1], beam)
		slices.Reverse(c.next)
		combine(c.result[i], c.result[i], c.next)
		combine(c.now, c.next, c.odds[i])
		slices.Reverse(c.now)
	}
}

// cross sets c.next to the distribution after a gap, from the one before it. It
// convolves at most beam states exactly. Pruning the others would overstate the
// confidence, so their mass is spread evenly over the states that they can reach.
func (c *chain) cross(before []float32, g *gap, beam int) {
	c.follow(before, beam)
	var all, spread float64
	for _, state := range c.followed {
		all += float64(before[state])
	}
	for _, p := range c.stretches {
		all += float64(p)
	}
	reach := len(g.odds)/stretchStates + 2
	mean := sum(g.odds) / float32(max(len(g.odds), 1))
	for i, p := range c.stretches {
		spread += float64(p)
		if i >= reach {
			spread -= float64(c.stretches[i-reach])
		}
		odds, next := float32(all)*g.otherwise+float32(max(spread, 0))*mean, c.next[i*stretchStates:]
		for n := range next[:min(stretchStates, len(next))] {
			next[n] = odds
		}
	}
	for _, state := range c.followed {
		next := c.next[state:]
		addScaled(next, g.odds[:min(len(g.odds), len(next))], before[state])
	}
}

// follow picks up to beam of the likeliest states, and pools the others in c.stretches.
func (c *chain) follow(probabilities []float32, beam int) {
	c.followed, c.stretches = resize(c.followed, len(probabilities))[:0], resize(c.stretches, roundUp(len(probabilities), stretchStates)/stretchStates)
	// Non-negative floats sort as their bits do. The top byte is the logarithm to
	// the base 4, which is fine enough for a histogram that finds the cut-off.
	const classShift = 24
	class := func(p float32) uint32 { return math.Float32bits(p) >> classShift }
	stretch := func(i int) []float32 {
		return probabilities[i*stretchStates : min((i+1)*stretchStates, len(probabilities))]
	}
	var counts [256][4]int32 // four histograms avoid a store-to-load dependency
	for i := range c.stretches {
		c.stretches[i] = sum(stretch(i))
		if c.stretches[i] >= stretchStates*negligible {
			for n, p := range stretch(i) {
				counts[class(p)][n%4]++
			}
		}
	}
	least := class(1) + 1
	for ; least > class(negligible); least-- {
		count := counts[least-1]
		beam -= int(count[0] + count[1] + count[2] + count[3])
		if beam < 0 {
			break
		}
	}
	leastFollowed := math.Float32frombits(least << classShift)
	for i, total := range c.stretches {
		if total < max(stretchStates*negligible, leastFollowed) {
			continue
		}
		var others float32
		for n, p := range stretch(i) {
			if p >= leastFollowed {
				c.followed = append(c.followed, i*stretchStates+n)
			} else {
				others += p
			}
		}
		c.stretches[i] = others
	}
}

// sum uses four accumulators, to hide the latency of addition.
func sum(values []float32) float32 {
	var a, b, c, d float32
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d = a+values[0], b+values[1], c+values[2], d+values[3]
	}
	for _, v := range values {
		a += v
	}
	return a + b + c + d
}

// combine sets dst to the products of a and b, scaled to a sum of 1, or to 0 if
// nothing is possible.
func combine(dst, a, b []float32) {
	const tiny = 1e-18 // products of two stay clear of slow denormal numbers
	var factor float32
	if total := multiply(dst, a, b); total > tiny*tiny {
		factor = 1 / total
	}
	rescale(dst, factor, tiny)
}
