package encode

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Transformer gives a picture's coefficients before quantization, for a caller
// who decides what to code. They have one fraction bit, as rounding to whole
// numbers first would spoil the finest steps.
type Transformer struct {
	frame  frame
	worker *worker
	planes [3]pixels.Plane // the present row of MCUs
	next   int             // MCU
}

// NewTransformer returns a Transformer that uses kernels up to the given tier.
func NewTransformer(tier asm.Tier) *Transformer {
	t := &Transformer{frame: frame{kernels: chooseKernels(tier)}}
	t.worker = newWorker(&t.frame)
	// These divide by 4, where the transform's gain is 8.
	for i := range t.worker.quantizers {
		q := &t.worker.quantizers[i]
		for k := range q.multipliers {
			q.multipliers[k], q.rounders[k] = 1<<15-1, 1<<14
		}
	}
	return t
}

// Begin starts on a checked source. h has its size, and gives the sampling.
func (t *Transformer) Begin(h *jfif.Header, src *pixels.Source) {
	t.frame.layout, t.frame.source, t.next = layoutOf(h), *src, 0
	t.worker.rows.prepare()
}

// Next returns the next few MCUs, with each block in zigzag order. They are valid
// until the next call. At the end it returns nil, and lets go of the source.
func (t *Transformer) Next() []int16 {
	f := &t.frame
	if t.next == f.grid.MCUs() {
		f.source, t.planes = pixels.Source{}, [3]pixels.Plane{}
		return nil
	}
	first, column := t.next, t.next%f.grid.Columns
	if column == 0 {
		t.worker.rows.read(&t.planes, first/f.grid.Columns, 0)
	}
	t.next += min(batchBlocks/f.mcuBlocks/groupBlocks*groupBlocks, f.grid.Columns-column)
	return t.worker.transform(&t.planes, column, first, t.next-first)
}
