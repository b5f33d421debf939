package shrink

import (
	"encoding/binary"
	"slices"
)

// The plain Go filter works on eight bytes at a time, the even and the odd ones
// apart, each in a 16-bit lane of a word.
const (
	evenBytes = 0x00FF00FF00FF00FF
	laneHalf  = 0x0080008000800080 // rounds every lane's high byte
)

// blendRows sets out to the weighted mean of the rows that start at in.
func blendRows(out, in []byte, stride int, weights []uint16) {
	if len(weights) == 2 {
		blendTwo(out, in, in[stride:], uint64(weights[0]), uint64(weights[1]))
	} else {
		blendMany(out, in, stride, weights)
	}
	for x := len(out) &^ 7; x < len(out); x++ {
		sum := weightSum / 2
		for tap, weight := range weights {
			sum += int(in[tap*stride+x]) * int(weight)
		}
		out[x] = byte(sum / weightSum)
	}
}

func load(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8 : at+8]) }

// highBytes interleaves the high bytes of two words' lanes.
func highBytes(even, odd uint64) uint64 { return even>>8&evenBytes | odd&^evenBytes }

// blendMany fills the whole words of out.
func blendMany(out, in []byte, stride int, weights []uint16) {
	for x := 0; x+8 <= len(out); x += 8 {
		even, odd, at := uint64(laneHalf), uint64(laneHalf), x
		for _, weight := range weights {
			word := load(in, at)
			even += word & evenBytes * uint64(weight)
			odd += word >> 8 & evenBytes * uint64(weight)
			at += stride
		}
		binary.LittleEndian.PutUint64(out[x:x+8:x+8], highBytes(even, odd))
	}
}

// blendTwo is blendMany for the most common case.
func blendTwo(out, above, below []byte, weightAbove, weightBelow uint64) {
	above, below = slices.Clip(above[:len(out)]), slices.Clip(below[:len(out)])
	for x := 0; x+8 <= len(out); x += 8 {
		a, b := load(above, x), load(below, x)
		even := a&evenBytes*weightAbove + b&evenBytes*weightBelow + laneHalf
		odd := a>>8&evenBytes*weightAbove + b>>8&evenBytes*weightBelow + laneHalf
		binary.LittleEndian.PutUint64(out[x:x+8:x+8], highBytes(even, odd))
	}
}

// wordWeights are the weights of the eight bytes at an offset. Their lanes are
// in reverse order, so that a multiplication leaves the weighted sum in the top one.
type wordWeights struct {
	even, odd uint64
	offset    int
}

// appendWords appends the same number of words for each output sample.
func (a *axis) appendWords(words []wordWeights) []wordWeights {
	for i, first := range a.first {
		for tap, weight := range a.weights[i*a.taps:][:a.taps] {
			if tap%8 == 0 {
				words = append(words, wordWeights{offset: int(first) + tap})
			}
			word, inLane := &words[len(words)-1], uint64(weight)<<(48-tap%8/2*16)
			if tap%2 == 0 {
				word.even |= inLane
			} else {
				word.odd |= inLane
			}
		}
	}
	return words
}

// sum returns the weighted sum of a word of row, in the top lane.
func (w *wordWeights) sum(row []byte) uint64 {
	word := load(row, w.offset)
	return word&evenBytes*w.even + word>>8&evenBytes*w.odd
}

// shrinkSamples shrinks a row of adjacent bytes.
func shrinkSamples(out, row []byte, words []wordWeights) {
	const half = weightSum / 2 << 48
	if len(words) == len(out) {
		for x := range words {
			out[x] = byte((words[x].sum(row) + half) >> 56)
		}
		return
	}
	wordsPerSample := len(words) / len(out)
	for x := range out {
		sum, own := uint64(half), words[x*wordsPerSample:][:wordsPerSample]
		for i := range own {
			sum += own[i].sum(row)
		}
		out[x] = byte(sum >> 56)
	}
}

// shrinkPixels shrinks a row of four-byte pixels, two at a time: a multiplication
// by their weights, in reverse order, leaves two components' sums in the top half.
func (a *axis) shrinkPixels(out, row []byte) {
	weights := a.weights
	for x, first := range a.first {
		even, odd, at := uint64(laneHalf), uint64(laneHalf), 4*int(first)
		for tap := 0; tap < a.taps; tap, at = tap+2, at+8 {
			pair := uint64(weights[tap]) << 32
			if tap+1 < a.taps {
				pair |= uint64(weights[tap+1])
			}
			word := load(row, at)
			even += word & evenBytes * pair
			odd += word >> 8 & evenBytes * pair
		}
		binary.LittleEndian.PutUint32(out[4*x:], uint32(highBytes(even, odd)>>32))
		weights = weights[a.taps:]
	}
}
