package shrink

import (
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
)

// A filter shrinks planes, first from top to bottom and then along the rows. It
// keeps its weights while the planes have one shape. Assembly and plain Go give
// the same bytes.
type filter struct {
	x, y   axis
	step   int // of the planes that these two were made for
	depth  int
	words  []wordWeights
	gather gatherTable

	blended []byte // the weighted mean of the input rows under one output row
	samples []byte // one component of blended
}

// shrink fills dst from src. A sample is 1 or 4 bytes, which is dst's step. Rows
// of dst need room for a multiple of gatherBytes.
func (f *filter) shrink(dst, src *pixels.Plane, assembly bool) {
	rowBytes := (src.Size.X-1)*src.Step + dst.Step
	f.prepare(dst, src, assembly)
	padding := 4*f.x.taps + gatherWindow // for loads that reach beyond the row's end
	f.blended = reuse.Bytes(f.blended, rowBytes+padding)
	f.samples = reuse.Bytes(f.samples, src.Size.X+padding)

	for y := range dst.Size.Y {
		in, weights := src.From(0, int(f.y.first[y])), f.y.weightsOf(y)
		if assembly && rowBytes >= blendBytes {
			blendRowsSIMD(f.blended[:rowBytes], in[:(len(weights)-1)*src.Stride+rowBytes], src.Stride, weights)
		} else {
			blendRows(f.blended[:rowBytes], in, src.Stride, weights)
		}
		out := dst.Row(y)
		switch {
		case assembly:
			f.gather.run(out, f.blended)
		case dst.Step == 4:
			f.x.shrinkPixels(out, f.blended)
		case src.Step == 1:
			shrinkSamples(out, f.blended, f.words)
		default:
			samples, blended, step := f.samples[:src.Size.X], f.blended, src.Step
			for x := range samples {
				samples[x] = blended[x*step]
			}
			shrinkSamples(out, f.samples, f.words)
		}
	}
}

func (f *filter) prepare(dst, src *pixels.Plane, assembly bool) {
	f.y.set(src.Size.Y, dst.Size.Y)
	if !f.x.set(src.Size.X, dst.Size.X) && f.step == src.Step && f.depth == dst.Step {
		return
	}
	f.step, f.depth = src.Step, dst.Step
	if assembly {
		f.gather.set(&f.x, f.step, f.depth)
	} else {
		f.words = f.x.appendWords(f.words[:0])
	}
}
