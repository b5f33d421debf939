package encode

import (
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A worker is one thread's state.
type worker struct {
	// coefs holds a batch of blocks in coding order, each in zigzag order. The
	// first three fields are aligned to cache lines.
	coefs      [64 * batchBlocks]int16
	quantizers [3]quantizer
	coder      coder
	frame      *frame
	rows       rowReader
}

func newWorker(f *frame) *worker { return &worker{frame: f, rows: rowReader{frame: f}} }

// prepare readies the worker for a frame with the given header.
func (w *worker) prepare(h *jfif.Header) {
	for i, c := range h.Components[:h.NumComponents] {
		w.quantizers[i].set(&h.Quant[c.Quant], w.frame.deadZone)
	}
	w.rows.prepare()
}

// begin prepares to code the rows from top on into an empty buffer.
func (w *worker) begin(top int, bits bitBuffer) {
	f := w.frame
	w.coder.bits = bits
	w.coder.begin(&f.kernels, &f.layout, &f.codes, top*f.grid.Columns)
	if top == 0 {
		return
	}
	// DC is predicted from the MCU before, which another thread codes. Finding
	// its values again is cheaper than waiting for them.
	last := f.grid.Columns - 1
	var planes [3]pixels.Plane
	w.rows.read(&planes, top-1, last)
	w.coder.predictFrom(w.transform(&planes, 0, top*f.grid.Columns-1, 1))
}

func (w *worker) codeRow(row int) {
	f := w.frame
	var planes [3]pixels.Plane
	w.rows.read(&planes, row, 0)
	batch := batchBlocks / f.mcuBlocks / groupBlocks * groupBlocks
	for column := 0; column < f.grid.Columns; column += batch {
		if !w.coder.code(w.transform(&planes, column, row*f.grid.Columns+column, min(batch, f.grid.Columns-column))) {
			f.uncodable.Store(true)
		}
	}
}

// transform returns the coefficients of count MCUs, of which the first has the
// given column in planes and the given number in the frame.
func (w *worker) transform(planes *[3]pixels.Plane, column, mcu, count int) []int16 {
	f := w.frame
	mcuCoefs := 64 * f.mcuBlocks
	for i, c := range f.components[:f.componentCount] {
		run := blockRun{second: mcuCoefs, step: 2 * mcuCoefs, groups: ceilDiv(count*c.across, groupBlocks), stride: planes[i].Stride}
		if c.across == 2 {
			run.second, run.step = 64, mcuCoefs
		}
		for y := range c.down {
			f.kernels.transform(w.coefs[64*(c.firstBlock+y*c.across):], planes[i].From(8*c.across*column, 8*y), run, &w.quantizers[i])
		}
	}
	coefs := w.coefs[:count*mcuCoefs]
	f.flattenPadding(coefs, mcu)
	return coefs
}
