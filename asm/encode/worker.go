package encode

import (
	"iter"

	"github.com/tilecast/tilecast/asm/coef"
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

	counts *histogram // made when tables are first fitted
	scans  *scanCoder // made for the first progressive scan
}

func newWorker(f *frame) *worker { return &worker{frame: f, rows: rowReader{frame: f}} }

// preparePixels readies the worker for a picture with the given header.
func (w *worker) preparePixels(h *jfif.Header) {
	for i, c := range h.Components[:h.NumComponents] {
		w.quantizers[i].set(&h.Quant[c.Quant], w.frame.deadZone)
	}
	w.rows.prepare()
}

// begin prepares to code or count the rows from top on.
func (w *worker) begin(top int, t task) {
	f := w.frame
	w.coder.begin(&f.kernels, &f.layout, &f.codes, top*f.grid.Columns)
	if t == countSymbols {
		w.coder.kernels, w.coder.counts = &f.kernels.flat, w.counts
	}
	if top > 0 {
		// DC is predicted from the MCU before, which another thread codes. Finding
		// its values again is cheaper than waiting for them.
		for _, mcu := range w.batches(top-1, f.grid.Columns-1) {
			w.coder.predictFrom(mcu)
		}
	}
}

func (w *worker) codeRow(row int) {
	for _, coefs := range w.batches(row, 0) {
		// What comes from 8-bit samples is always in range (T.81 F.1.2).
		if w.frame.coefs != nil && !dcInRange(coefs) || !w.coder.code(coefs) {
			w.frame.uncodable.Store(true)
		}
	}
}

func (w *worker) keepRow(dst *coef.Frame, row int) {
	for column, coefs := range w.batches(row, 0) {
		w.frame.exchange(coefs, dst, row, column, true)
	}
}

// batches yields the coefficients of a row of MCUs from the given column on,
// each batch with its first column.
func (w *worker) batches(row, first int) iter.Seq2[int, []int16] {
	return func(yield func(int, []int16) bool) {
		f := w.frame
		var planes [3]pixels.Plane
		if f.coefs == nil {
			w.rows.read(&planes, row, first)
		}
		for column := first; column < f.grid.Columns; column += f.batchMCUs {
			if !yield(column, w.batch(&planes, row, first, column)) {
				return
			}
		}
	}
}

// batch returns the MCUs from a column on. The planes begin at the column first.
func (w *worker) batch(planes *[3]pixels.Plane, row, first, column int) []int16 {
	f := w.frame
	mcu, count := row*f.grid.Columns+column, min(f.batchMCUs, f.grid.Columns-column)
	if f.coefs == nil {
		return w.transform(planes, column-first, mcu, count)
	}
	coefs := w.coefs[:64*f.mcuBlocks*count]
	f.exchange(coefs, f.coefs, row, column, false)
	f.flattenPadding(coefs, mcu)
	return coefs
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
