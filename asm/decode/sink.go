package decode

import (
	"image"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/asm/dsp"
)

// A sink is where decoded blocks go: a canvas for pixels, an outlineSheet, or for
// coefficients an mcuSink or a frameSink.
type sink interface {
	// take uses count MCUs from the given one on, and leaves their coefficients
	// zero. Those are nil where the scan has no data. Any thread may call it at any time.
	take(t *thread, mcu, count int, coefs []int16)
}

// A thread is what a sink may use of the one that calls it.
type thread struct {
	job   *job // shared, and only read
	lines dsp.Scratch
	edge  [8 * edgeStride]byte // for blocks that cannot be painted in place
}

// flush gives the queued tiles to the sink.
func (w *worker) flush() {
	for _, t := range w.tiles {
		var coefs []int16
		if t.coefs != missing {
			coefs = w.coefs[t.coefs:][:t.count*w.job.format.mcuCoefs]
		}
		if c := w.job.canvasWithDC; c != nil && coefs != nil {
			c.takeWithDC(&w.thread, t.mcu, t.count, coefs, w.dc[t.coefs/64:])
		} else {
			w.job.sink.take(&w.thread, t.mcu, t.count, coefs)
		}
	}
	w.tiles = w.tiles[:0]
}

// An MCUWriter takes a frame's quantized coefficients, in the order of its MCUs.
type MCUWriter interface {
	// Write takes the next MCUs, and leaves their memory zero. Each block is in
	// zigzag order, and its DC is a value, not a difference.
	Write(coefs []int16)
	// WriteGrey stands for MCUs that the scan lacks.
	WriteGrey(mcus int)
}

// An mcuSink needs a pass with one thread.
type mcuSink struct{ to MCUWriter }

func (s *mcuSink) take(_ *thread, _, count int, coefs []int16) {
	if coefs == nil {
		s.to.WriteGrey(count)
	} else {
		s.to.Write(coefs)
	}
}

// A frameSink fills planes of coefficients.
type frameSink struct{ coef.Placer }

func (s *frameSink) take(t *thread, mcu, count int, coefs []int16) {
	f, block := &t.job.format, new(coef.Block)
	row, column := mcu/f.grid.Columns, mcu%f.grid.Columns
	for range count {
		rest := coefs
		for _, m := range f.members {
			for y := range m.down {
				for x := range m.across {
					if coefs != nil {
						block, rest = (*coef.Block)(rest), rest[64:]
					}
					s.Put(m.component, image.Pt(column*m.across+x, row*m.down+y), block)
				}
			}
		}
		clear(coefs[:len(coefs)-len(rest)])
		coefs = rest
		if column++; column == f.grid.Columns {
			row, column = row+1, 0
		}
	}
}
