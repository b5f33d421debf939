package recovery

import (
	"math"

	"github.com/tilecast/tilecast/asm/decode"
)

// This file estimates a run's column. Where it wraps from the picture's right edge
// to its left, consecutive MCUs are not neighbours, and the samples jump.

const (
	jumpClasses = 16
	// maxWrapRows is how many MCU rows of a run are examined.
	maxWrapRows = 6
	// alikeEdges is the share of rows whose two ends look like neighbours.
	alikeEdges = 0.15

	mostForWrap, mostAgainstWrap = 7, -2 // nats
)

// jumpClass quantizes the jump between two MCUs, relative to the jumps between
// the blocks inside them, in half octaves.
func jumpClass(s *shape, a, b []decode.Outline) int32 {
	jump := func(left, right *decode.Outline) int32 {
		d := int32(left.Right) - int32(right.Left)
		return max(d, -d)
	}
	between := jump(&a[s.topRight], &b[0]) + jump(&a[s.bottomRight], &b[s.bottomLeft]) +
		2*(jump(&a[s.cb], &b[s.cb])+jump(&a[s.cr], &b[s.cr]))
	inside := jump(&a[0], &a[s.topRight]) + jump(&a[s.bottomLeft], &a[s.bottomRight]) +
		jump(&b[0], &b[s.topRight]) + jump(&b[s.bottomLeft], &b[s.bottomRight])
	halfOctaves := func(v int32) int32 { return int32(math.Float32bits(float32(v)) >> 22) }
	noise := int32(4 * s.steps[0])
	return min(max(halfOctaves(between+noise)-halfOctaves(inside+noise)+5, 0), jumpClasses-1)
}

// wrapEvidence sets evidence[c] to the log-likelihood ratio of r starting in column c.
func wrapEvidence(evidence []float32, classes []int32, s *shape, r *run) {
	clear(evidence)
	mcus := min(r.mcus, maxWrapRows*s.columns+1)
	// Histograms from the run itself: jumps between neighbours, and between distant MCUs.
	var near, far [jumpClasses]float32
	var nearCount, farCount float32
	distance := min(s.columns, mcus) / 2
	for i := 1; i < mcus; i++ {
		classes[i] = jumpClass(s, r.mcu(s, i-1), r.mcu(s, i))
		near[classes[i]]++
		nearCount++
		if i%4 == 0 && i >= distance {
			far[jumpClass(s, r.mcu(s, i-distance), r.mcu(s, i))]++
			farCount++
		}
	}
	// Rare classes are noisy, so the ratio may at most halve from one class to the next.
	var ratios [jumpClasses]float32
	var ratio float32
	for class := range ratios {
		// Distant jumps have a uniform prior, which matters in short runs.
		const priorCount = 16
		farShare := (far[class] + priorCount/jumpClasses) / (farCount + priorCount)
		nearShare := (near[class] + 0.5) / (nearCount + 1)
		if class < 5 {
			farShare = min(farShare, nearShare)
		}
		if near[class] > 0 {
			ratio = max(ratio*0.5, farShare/nearShare)
			ratios[class] = log(alikeEdges + (1-alikeEdges)*ratio)
		}
	}
	// The rows of one run are correlated, so each adds less than an independent sample.
	weight := 1 / sqrt(sqrt(max(float32(mcus)/float32(s.columns), 1)))
	for i, column := 1, s.columns-1; i < mcus; i++ {
		evidence[column] += weight * ratios[classes[i]]
		if column--; column < 0 {
			column = s.columns - 1
		}
	}
}
