package shrink

import (
	"encoding/binary"
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/reuse"
)

// The filter works on eight bytes at a time, the even and the odd ones apart,
// each in a 16-bit lane of a word. The weights of one output sample add up to
// 256, so no sum overflows its lane.
const (
	weightSum = 256
	evenBytes = 0x00FF00FF00FF00FF
	laneHalf  = 0x0080008000800080 // rounds every lane's high byte
)

// An axis holds the weights that take one side of a plane from one length to
// another. An input sample weighs as much as it overlaps the output sample.
type axis struct {
	from, to int
	taps     int      // the most input samples under one output sample
	first    []int32  // each output sample's first input sample
	weights  []uint16 // taps of them for each output sample; the last may be zero
	words    []wordWeights
}

// wordWeights are the weights of the eight bytes at an offset. Their lanes are
// in reverse order, so that a multiplication leaves the weighted sum in the top one.
type wordWeights struct {
	even, odd uint64
	offset    int
}

func (a *axis) set(from, to int) {
	if a.from == from && a.to == to {
		return
	}
	// Positions count in units of 1/to input samples, or 1/from output samples.
	start := func(i int) int64 { return int64(i) * int64(from) }
	a.from, a.to, a.taps, a.first = from, to, 0, a.first[:0]
	for i := range to {
		first, last := start(i)/int64(to), (start(i+1)-1)/int64(to)
		a.first, a.taps = append(a.first, int32(first)), max(a.taps, int(last-first)+1)
	}
	a.weights, a.words = a.weights[:0], a.words[:0]
	for i, first := range a.first {
		given := 0 // rounding the running total keeps the sum exact
		for tap := range a.taps {
			covered := min((int64(first)+int64(tap)+1)*int64(to)-start(i), int64(from))
			weight := int((covered*weightSum+int64(from)/2)/int64(from)) - given
			given += weight
			a.weights = append(a.weights, uint16(weight))
			if tap%8 == 0 {
				a.words = append(a.words, wordWeights{offset: int(first) + tap})
			}
			word, inLane := &a.words[len(a.words)-1], uint64(weight)<<(48-tap%8/2*16)
			if tap%2 == 0 {
				word.even |= inLane
			} else {
				word.odd |= inLane
			}
		}
	}
}

// A filter shrinks planes of one size.
type filter struct {
	x, y    axis
	blended []byte // the weighted mean of the input rows under one output row
	samples []byte // one component of blended
}

func (f *filter) set(from, to image.Point, rowBytes int) {
	f.x.set(from.X, to.X)
	f.y.set(from.Y, to.Y)
	padding := 4*f.x.taps + 8 // for taps of no weight beyond the row's end
	f.blended = reuse.Bytes(f.blended, rowBytes+padding)
	f.samples = reuse.Bytes(f.samples, from.X+padding)
}

// shrinkPlane fills dst, whose samples are adjacent bytes, from src.
func (f *filter) shrinkPlane(dst []byte, size image.Point, src *plane) {
	f.set(src.size, size, src.rowBytes())
	for y, out := 0, dst; y < size.Y; y, out = y+1, out[size.X:] {
		row := f.blendRows(src, y)
		if src.step > 1 {
			for x := range f.samples[:src.size.X] {
				f.samples[x] = row[x*src.step]
			}
			row = f.samples
		}
		f.x.shrinkSamples(out[:size.X], row)
	}
}

// shrinkPixels is shrinkPlane for pixels of four bytes.
func (f *filter) shrinkPixels(dst []byte, size image.Point, src *plane) {
	f.set(src.size, size, src.rowBytes())
	for y, out := 0, dst; y < size.Y; y, out = y+1, out[4*size.X:] {
		f.x.shrinkPixels(out[:4*size.X], f.blendRows(src, y))
	}
}

// blendRows returns the weighted mean of the rows under output row y.
func (f *filter) blendRows(src *plane, y int) []byte {
	in, out := src.pix[int(f.y.first[y])*src.stride:], f.blended[:src.rowBytes()]
	weights := f.y.weights[y*f.y.taps:][:f.y.taps]
	for weights[len(weights)-1] == 0 { // such rows may lie beyond the plane
		weights = weights[:len(weights)-1]
	}
	if len(weights) == 2 {
		blendTwo(out, in, in[src.stride:], uint64(weights[0]), uint64(weights[1]))
	} else {
		blendMany(out, in, src.stride, weights)
	}
	for x := len(out) &^ 7; x < len(out); x++ {
		sum := weightSum / 2
		for tap, weight := range weights {
			sum += int(in[tap*src.stride+x]) * int(weight)
		}
		out[x] = byte(sum / weightSum)
	}
	return f.blended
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

// sum returns the weighted sum of a word of row, in the top lane.
func (w *wordWeights) sum(row []byte) uint64 {
	word := load(row, w.offset)
	return word&evenBytes*w.even + word>>8&evenBytes*w.odd
}

func (a *axis) shrinkSamples(out, row []byte) {
	const half = weightSum / 2 << 48
	if words := a.words; len(words) == len(out) {
		for x := range words {
			out[x] = byte((words[x].sum(row) + half) >> 56)
		}
		return
	}
	wordsPerSample := len(a.words) / len(out)
	for x := range out {
		sum, words := uint64(half), a.words[x*wordsPerSample:][:wordsPerSample]
		for i := range words {
			sum += words[i].sum(row)
		}
		out[x] = byte(sum >> 56)
	}
}

// shrinkPixels takes two pixels at a time: a multiplication by their weights, in
// reverse order, leaves the sums of two of their components in the top half.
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
