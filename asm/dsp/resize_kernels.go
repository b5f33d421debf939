package dsp

import "github.com/tilecast/tilecast/internal/reuse"

// The resizer's kernels work on signed words that count from mid-grey. Each pass
// halves their unit, so that the filter's overshoot fits: a level is 256 in a
// column, 128 in the ring, and 64 in a result. Nothing is clipped before the end.

// A column holds one pixel of each of a strip's rows.
type column [StripRows][4]int16

// A packedRow is a row of results.
type packedRow struct {
	picks              [16]uint8 // the bytes that it keeps of four pixels
	pix                []byte    // with room to store 16 for the last four
	pixels, pixelBytes int
}

func (r *packedRow) reset(pixels, pixelBytes int) {
	r.pix, r.pixels, r.pixelBytes = reuse.Bytes(r.pix, (pixels-4)*pixelBytes+len(r.picks)), pixels, pixelBytes
	for i := range 4 * pixelBytes {
		r.picks[i] = uint8(i/pixelBytes*4 + i%pixelBytes)
	}
}

const (
	transposeUnit = 4  // pixels that transpose takes at a time
	blendUnit     = 64 // words that blendRows takes at a time
)

// The SIMD kernels round each product to a word, as PMULHRSW and SQRDMULH do. With
// more taps than this the weights are so small that the errors would add up to a
// level, so the Go kernels take over, and round only the sum.
const maxRoundedTaps = 128

// A rounding is what to add to a product, and which of its bits to keep then.
type rounding struct{ half, kept int32 }

func roundingFor(taps int) rounding {
	if taps > maxRoundedTaps {
		return rounding{0, -1}
	}
	return rounding{1 << 14, -1 << 15}
}

func (r rounding) weigh(word int16, w weight) int32 {
	return (int32(word)*int32(w[0]) + r.half) & r.kept
}

func wordOf(sum int32) int16 { return int16((sum + 1<<14) >> 15) }

func transposeGeneric(dst []column, strip []byte, stride int) {
	for row := range StripRows {
		pixels := strip[row*stride:][:4*len(dst)]
		for i, level := range pixels {
			dst[i/4][row][i%4] = (int16(level) - 128) << 8
		}
	}
}

// blendColumnsGeneric writes a strip's rows at their new width.
func blendColumnsGeneric(rows []int16, stride int, src []column, a *axis) {
	r := roundingFor(a.taps)
	for x, first := range a.first {
		columns, weights := src[first:][:a.taps], a.weights[x*a.taps:][:a.taps]
		for row := range StripRows {
			var red, green, blue, alpha int32
			for i, w := range weights {
				from := &columns[i][row]
				red, green, blue, alpha = red+r.weigh(from[0], w), green+r.weigh(from[1], w), blue+r.weigh(from[2], w), alpha+r.weigh(from[3], w)
			}
			*(*[4]int16)(rows[row*stride+4*x:]) = [4]int16{wordOf(red), wordOf(green), wordOf(blue), wordOf(alpha)}
		}
	}
}

// blendRowsGeneric sums the ring's rows at the given offsets, each with its weight.
func blendRowsGeneric(dst *packedRow, ring []int16, offsets []int32, weights []weight) {
	r, out := roundingFor(len(offsets)), dst.pix[:0]
	for x := 0; x < 4*dst.pixels; x += blendUnit {
		var sums [blendUnit]int32
		for tap, offset := range offsets {
			for i, word := range (*[blendUnit]int16)(ring[int(offset)+x:]) {
				sums[i] += r.weigh(word, weights[tap])
			}
		}
		for i, sum := range sums {
			level := byte(min(max((wordOf(sum)+32)>>6+128, 0), 255))
			if i%4 == 3 {
				level = 0xFF
			}
			if i%4 < dst.pixelBytes {
				out = append(out, level)
			}
		}
	}
}
