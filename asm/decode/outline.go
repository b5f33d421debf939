package decode

import (
	"math"

	"github.com/tilecast/tilecast/jfif"
)

// An Outline sums up a block of 8x8 samples, which count from mid-grey in units of
// [OutlineUnit] and are not clipped. All but Bits is linear in the coefficients, and
// is taken from the lowest frequencies, at a fifth of the cost of an inverse DCT.
// The kernels depend on the order of the fields.
type Outline struct {
	Mean        int16
	Left, Right int16    // the means of the first and last column
	Bits        int16    // roughly what the AC coefficients take in a scan
	Top, Bottom [2]int16 // the means of each half of the first and last row
}

// OutlineUnit is one step of an 8-bit sample in an [Outline].
const OutlineUnit = 8

const (
	outlineCoefs  = 20 // in zigzag order
	outlineFields = 8  // of an Outline
	outlineShift  = 5  // fraction bits of a weight
)

// outlineWeights holds, for each pair of coefficients, what they add to each field.
type outlineWeights [outlineCoefs / 2][outlineFields][2]int16

// outlineBasis is the weights for quantization steps of 1 (T.81 A.3.3).
var outlineBasis = func() (basis [outlineCoefs][outlineFields]float32) {
	mean := func(frequency, from, to int) (sum float64) {
		if frequency == 0 {
			return 1
		}
		for x := from; x < to; x++ {
			sum += math.Sqrt2 * math.Cos(float64((2*x+1)*frequency)*math.Pi/16)
		}
		return sum / float64(to-from)
	}
	// Each field's samples, as left, right, top and bottom. Bits has none.
	areas := [outlineFields][4]int{{0, 8, 0, 8}, {0, 1, 0, 8}, {7, 8, 0, 8}, {}, {0, 4, 0, 1}, {4, 8, 0, 1}, {0, 4, 7, 8}, {4, 8, 7, 8}}
	for k := range basis {
		for field, a := range areas {
			if a != [4]int{} {
				basis[k][field] = float32(mean(jfif.Zigzag(k)%8, a[0], a[1]) * mean(jfif.Zigzag(k)/8, a[2], a[3]) * (1 << outlineShift))
			}
		}
	}
	return basis
}()

func (w *outlineWeights) set(quant *jfif.QuantTable) {
	for k := range outlineBasis {
		for field, weight := range outlineBasis[k] {
			w[k/2][field][k%2] = saturate(int32(math.Round(float64(weight) * float64(quant[k]))))
		}
	}
}

func saturate(v int32) int16 { return int16(min(max(v, math.MinInt16), math.MaxInt16)) }

// coefBits is roughly what an AC coefficient of each magnitude takes, with its
// share of the zeros, under the tables of T.81 annex K.
var coefBits = [16]uint8{0, 5, 5, 5, 7, 7, 7, 7, 9, 9, 9, 9, 9, 9, 9, 10}

// outlineGeneric outlines every step'th block of coefs, and moves it to kept,
// leaving zeros. It is the twin of the assembly kernels.
func outlineGeneric(dst []Outline, kept KeptCoefs, coefs []int16, step int, weights *outlineWeights) {
	for i := 0; i < len(dst); i += step {
		block := (*[64]int16)(coefs[64*i:])
		keepBlock(kept, i, block)
		length := 64
		for length > 4 && *(*[4]int16)(block[length-4:]) == [4]int16{} {
			length -= 4
		}
		var sums [outlineFields]int32
		var bits int16
		for k, c := range block[:length] {
			if c == 0 {
				continue
			}
			if k > 0 {
				bits += int16(coefBits[min(uint16(max(c, -c)), 15)])
			}
			if k < outlineCoefs {
				for field := range sums {
					sums[field] += int32(c) * int32(weights[k/2][field][k%2])
				}
			}
		}
		*block = [64]int16{}
		field := func(i int) int16 { return saturate(sums[i] >> outlineShift) }
		dst[i] = Outline{
			Mean: field(0), Left: field(1), Right: field(2), Bits: bits,
			Top: [2]int16{field(4), field(5)}, Bottom: [2]int16{field(6), field(7)},
		}
	}
}

// An outlineSheet is a sink that outlines and keeps blocks. It discards what does not fit.
type outlineSheet struct {
	blocks   []Outline
	coefs    KeptCoefs // of those blocks
	firstMCU int
	weights  *[3]outlineWeights // by component
}

// batchMCUs stay in the first-level cache for all that is done to them.
const batchMCUs = 16

func (s *outlineSheet) take(t *thread, mcu, count int, coefs []int16) {
	f := &t.job.format
	step := f.mcuCoefs / 64
	first := (mcu - s.firstMCU) * step
	if first+count*step > len(s.blocks) {
		clear(coefs)
		return
	}
	var weights [maxMCUBlocks]*outlineWeights
	for block := range step {
		weights[block] = &s.weights[f.component(block)]
	}
	for done := 0; done < count; done += batchMCUs {
		dst := s.blocks[first+done*step:][:min(count-done, batchMCUs)*step]
		for block := range step {
			at := first + done*step + block
			t.job.kernels.outline(dst[block:], s.coefs.Low[at:], s.coefs.High[at:], coefs[64*(at-first):], step, weights[block])
		}
	}
}
