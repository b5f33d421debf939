package dsp

import (
	"math"
	"slices"
)

// An extent is one direction of a resizing.
type extent struct {
	offset, length int // of the crop at full size, from the start of its first reduced pixel
	scale          int
	results        int
}

// An axis has the weights of an extent. Every result has the same number of
// them, all for pixels that the source has.
type axis struct {
	extent
	sources int      // reduced pixels under the crop
	taps    int      // weights for each result
	first   []int32  // the source under each result's first weight
	weights []weight // for an even number of results, which the kernel takes in pairs
	exact   []float64
}

// A weight counts in units of 1/weightSum. It is there twice, as 32 bits are the
// least that a load alone can broadcast.
type weight [2]int16

const weightSum = 1 << 14

func (a *axis) set(e extent) {
	if a.extent == e {
		return
	}
	ratio := float64(e.length) / float64(e.results)
	stretch := max(ratio, 1) // a shrinking filter is as much wider, so that it leaves no aliases
	reach, perPixel := 2*stretch, 1/stretch
	a.extent, a.sources = e, (e.offset+e.length+e.scale-1)/e.scale
	pixels := int(math.Ceil(2 * reach)) // at full size
	a.taps = min((pixels+2*e.scale-2)/e.scale, a.sources)
	padded := roundUp(e.results, 2)
	a.first, a.weights = slices.Grow(a.first[:0], padded)[:padded], slices.Grow(a.weights[:0], padded*a.taps)[:padded*a.taps]
	a.exact = slices.Grow(a.exact[:0], a.taps)[:a.taps]

	for i := range padded {
		centre := float64((float64(min(i, e.results-1))+0.5)*ratio) - 0.5
		from := int(math.Floor(centre-reach)) + 1
		from, to := max(from, 0), min(from+pixels, e.length)
		first := min((e.offset+from)/e.scale, a.sources-a.taps)
		clear(a.exact)
		sum, tap, left := 0.0, (e.offset+from)/e.scale-first, e.scale-(e.offset+from)%e.scale
		for x := from; x < to; x++ {
			w := catmullRom(math.Abs(float64(x)-centre) * perPixel)
			a.exact[tap] += w
			sum += w
			if left--; left == 0 {
				tap, left = tap+1, e.scale
			}
		}
		a.first[i] = int32(first)
		a.quantize(a.weights[i*a.taps:][:a.taps], sum)
	}
}

// catmullRom is the cubic with B = 0 and C = 1/2. The conversions forbid fused
// multiplications, which would give other weights on other CPUs.
func catmullRom(distance float64) float64 {
	d := min(distance, 2)
	if d < 1 {
		return float64(float64((float64(1.5*d)-2.5)*d)*d) + 1
	}
	return float64((float64((2.5-float64(0.5*d))*d)-4)*d) + 2
}

// quantize rounds the exact weights' running total, so that dst adds up to weightSum.
//
// A reduced pixel is the mean of its square, and stands for all of the square.
// Each of the two blurs with a variance of (1 - 1/scale²)/12 reduced pixels,
// which subtracting that much of the weights' second difference undoes.
func (a *axis) quantize(dst []weight, sum float64) {
	sharpening, unit := (1-1/float64(a.scale*a.scale))/12, weightSum/sum
	total, given := 0.0, 0
	for i, w := range a.exact {
		total += w
		slope := a.exact[min(i+1, len(dst)-1)] - w // the running total of the second difference
		rounded := int(float64((total-float64(sharpening*slope))*unit)+weightSum+0.5) - weightSum
		dst[i], given = weight{int16(rounded - given), int16(rounded - given)}, rounded
	}
}
