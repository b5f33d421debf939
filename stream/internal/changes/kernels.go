package changes

import (
	"math"
	"sync"
)

// This file has the inner loops in plain Go, which define their assembly twins.
// Each takes one tile: whole blocks of coefficients in zigzag order, with one
// fraction bit.

// An error is a sum of squared differences, each weighted by the inverse of its
// coefficient's slope.
const (
	// dcWeight is the most with which the error of any two tiles fits 32 bits.
	dcWeight = 6
	// errorScale is the error of a DC that is off by 1.
	errorScale = (2 * dcWeight) * (2 * dcWeight)
)

// deadZone is the percentage of a step up to which an AC coefficient becomes zero.
const deadZone = 65

// A quantizer holds what the kernels need of one Q, for each coefficient.
type quantizer struct {
	weights     [64]int16 // the same for every Q
	steps       [64]int16
	reciprocals [64]int16 // of the steps, with 15 fraction bits; rounded down, so that halves are too
	deadZones   [64]int16 // the largest magnitude that becomes zero
	costly      [64]int16 // the highest level that adds to the estimated cost
}

var quantizers = sync.OnceValue(func() *[MaxQ + 1]quantizer {
	all := new([MaxQ + 1]quantizer)
	for q := range all {
		z := &all[q]
		for k, step := range quantTables()[q] {
			step *= 2
			z.weights[k], z.steps[k] = int16(math.Round(dcWeight/slope(k))), int16(step)
			z.reciprocals[k] = math.MaxInt16 / int16(step)
			if k > 0 { // DC is coded as a difference, so its own level says nothing of its cost
				z.deadZones[k], z.costly[k] = int16(int(step)*deadZone/100), 16
			}
		}
	}
	return all
})

func (z *quantizer) level(k int, magnitude int16) int16 {
	if magnitude <= z.deadZones[k] {
		return 0
	}
	return int16((int32(magnitude)*int32(z.reciprocals[k]) + 1<<14) >> 15)
}

func (z *quantizer) weigh(k int, difference int16) uint64 {
	weighted := int32(difference * z.weights[k])
	return uint64(weighted * weighted)
}

// updateGeneric copies next to source, and returns its errors against the source
// that it replaces and against held.
func updateGeneric(source, held, next []int16, z *quantizer) (change, heldError uint64) {
	for i, coef := range next {
		change += z.weigh(i&63, coef-source[i])
		heldError += z.weigh(i&63, coef-held[i])
		source[i] = coef
	}
	return change, heldError
}

// tryGeneric returns the error that quantizing would leave, and an estimate of
// the AC coefficients' cost in quarters of a bit: 5 bits for a level of 1, 8 for
// a level of 4, and 11 from 16 on.
func tryGeneric(source []int16, z *quantizer) (newError, cost uint64) {
	for i, coef := range source {
		k, magnitude := i&63, max(coef, -coef)
		level := z.level(k, magnitude)
		newError += z.weigh(k, magnitude-level*z.steps[k])
		level = min(level, z.costly[k])
		cost += uint64(16*min(level, 1) + 3*min(level, 4) + level)
	}
	return newError, cost
}

// A quantizedTile is what the entropy coder takes.
type quantizedTile struct {
	levels  [maxBlocks * 64]int16
	nonzero [maxBlocks]uint64 // a bit for each level
}

// maxBlocks is the number of blocks in a tile of 4:2:0.
const maxBlocks = 6

// quantizeGeneric fills dst, and sets held to what a decoder makes of it.
func quantizeGeneric(dst *quantizedTile, held, source []int16, z *quantizer) {
	clear(dst.nonzero[:len(source)/64])
	for i, coef := range source {
		k := i & 63
		level := z.level(k, max(coef, -coef))
		if coef < 0 {
			level = -level
		}
		if level != 0 {
			dst.nonzero[i/64] |= 1 << k
		}
		dst.levels[i], held[i] = level, level*z.steps[k]
	}
}

// kernels are the inner loops of one CPU tier. All that they are given is on the
// heap already, so function values cost no allocation.
type kernels struct {
	update   func(source, held, next []int16, z *quantizer) (change, heldError uint64)
	try      func(source []int16, z *quantizer) (newError, cost uint64)
	quantize func(dst *quantizedTile, held, source []int16, z *quantizer)
}

var genericKernels = kernels{updateGeneric, tryGeneric, quantizeGeneric}
