package encode

import (
	"math/bits"

	"github.com/tilecast/tilecast/jfif"
)

// groupBlocks is how many blocks are transformed at once.
const groupBlocks = 8

// A blockRun is groups of blocks that lie side by side in a plane, and where
// their coefficients go: those of block 2i at i*step, and those of block 2i+1 a
// further second on.
type blockRun struct {
	second, step int
	groups       int
	stride       int // of the plane
}

// A quantizer divides by eight times a table's steps, eight being the gain of
// the transform, and rounds halves away from zero. It takes two 16-bit
// multiplications: the first by a reciprocal that is a little too large, which
// moves halves outwards whatever their sign, and the second to shift and round.
//
// With a dead zone, each coefficient is first moved towards zero by its inset.
type quantizer struct {
	multipliers, rounders [64]int16
	insets, negatedInsets [64]int16
	steps                 jfif.QuantTable
	deadZone              bool
	_                     [63]byte // keeps the next one aligned to cache lines
}

func (q *quantizer) set(steps *jfif.QuantTable, deadZone bool) {
	if q.steps == *steps && q.deadZone == deadZone {
		return
	}
	*q = quantizer{steps: *steps, deadZone: deadZone}
	for k, step := range steps {
		shift := bits.Len16(step-1) + 1 // the largest that lets the multiplier fit
		q.multipliers[k], q.rounders[k] = int16(1<<(13+shift)/int(step)+1), 1<<(15-shift)
		if deadZone && k > 0 {
			const insetPercent = 15 // of a step, so that rounding goes up from 0.65
			q.insets[k] = int16((8*int(step)*insetPercent + 50) / 100)
			q.negatedInsets[k] = -q.insets[k]
		}
	}
}

func (q *quantizer) divide(k uint8, coef int32) int16 {
	if q.deadZone {
		sign := coef >> 31
		coef -= int32(q.insets[k%64]) ^ sign - sign // what this moves past zero still rounds to zero
	}
	return int16((coef*int32(q.multipliers[k%64])>>16*int32(q.rounders[k%64]) + 1<<14) >> 15)
}

// zigzagPlaces gives the place in zigzag order of each column's coefficients.
var zigzagPlaces = func() (places [8][8]uint8) {
	for k := range 64 {
		places[jfif.Zigzag(k)%8][jfif.Zigzag(k)/8] = uint8(k)
	}
	return places
}()

// transformGeneric does libjpeg's accurate integer DCT, and quantizes.
func transformGeneric(dst []int16, src []byte, run blockRun, q *quantizer) {
	for i := range run.groups * groupBlocks {
		transformBlock((*[64]int16)(dst[i/2*run.step+i%2*run.second:]), src[8*i:], run.stride, q)
	}
}

func transformBlock(dst *[64]int16, src []byte, stride int, q *quantizer) {
	var columns [8][8]int32
	for y := range 8 {
		x := (*[8]byte)(src[y*stride:])
		even0, even2, even4, even6 := evenOutputs(int32(x[0])+int32(x[7]), int32(x[1])+int32(x[6]), int32(x[2])+int32(x[5]), int32(x[3])+int32(x[4]))
		const half, shift, levelShift = 1 << 10, 11, 8 * 128 // T.81 A.3.1
		columns[0][y], columns[4][y] = (even0-levelShift)<<2, even4<<2
		columns[2][y], columns[6][y] = (even2+half)>>shift, (even6+half)>>shift
		odd1, odd3, odd5, odd7 := oddOutputs(int32(x[0])-int32(x[7]), int32(x[1])-int32(x[6]), int32(x[2])-int32(x[5]), int32(x[3])-int32(x[4]), half)
		columns[1][y], columns[3][y], columns[5][y], columns[7][y] = odd1>>shift, odd3>>shift, odd5>>shift, odd7>>shift
	}
	for i := range columns {
		x, places := &columns[i], &zigzagPlaces[i]
		put := func(row int, coef int32) { dst[places[row]%64] = q.divide(places[row], coef) }
		const half, shift = 1 << 14, 15
		even0, even2, even4, even6 := evenOutputs(x[0]+x[7], x[1]+x[6], x[2]+x[5], x[3]+x[4])
		put(0, (even0+2)>>2)
		put(4, (even4+2)>>2)
		put(2, (even2+half)>>shift)
		put(6, (even6+half)>>shift)
		odd1, odd3, odd5, odd7 := oddOutputs(x[0]-x[7], x[1]-x[6], x[2]-x[5], x[3]-x[4], half)
		put(1, odd1>>shift)
		put(3, odd3>>shift)
		put(5, odd5>>shift)
		put(7, odd7>>shift)
	}
}

// evenOutputs takes the sums of mirrored inputs. Outputs 2 and 6 have 13 fraction bits.
func evenOutputs(s0, s1, s2, s3 int32) (out0, out2, out4, out6 int32) {
	a, b := s0-s3, s1-s2
	s0, s1 = s0+s3, s1+s2
	return s0 + s1, 10703*a + 4433*b, s0 - s1, 4433*a - 10704*b
}

// oddOutputs takes the differences of mirrored inputs. All have 13 fraction bits.
func oddOutputs(d0, d1, d2, d3, bias int32) (out1, out3, out5, out7 int32) {
	a, b := 9633*(d0+d2)-6436*(d1+d3)+bias, 6437*(d0+d2)+9633*(d1+d3)+bias
	return b + 4926*d0 - 7373*d3, a + 4177*d1 - 20995*d2, b - 20995*d1 - 4176*d2, a - 7373*d0 - 4927*d3
}
