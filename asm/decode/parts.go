package decode

import (
	"image"

	"github.com/tilecast/tilecast/jfif"
)

// A Part is scan data, and the state of a decoder that stands before an MCU in it.
// Its DC predictors (T.81 F.2.1.3.1) are taken to be 0.
type Part struct {
	Data []byte // as in a file; restart markers must fit MCU
	Bit  int    // where the MCU begins, in Data without its stuffing
	MCU  int    // its number in the frame
}

// A PartDecoder decodes scan data whose place in the picture is unknown: into
// outlines, to find the place, and coefficients, to paint there. Its frames pass
// [jfif.Header.CheckBaseline]. It stops where the data or the frame ends.
type PartDecoder struct {
	*Decoder
	sheet   outlineSheet
	weights [3]outlineWeights // by component
	weighed jfif.Header       // what the weights are for
}

// NewPartDecoder returns a PartDecoder that uses threads as [NewDecoder] does.
func NewPartDecoder(threads int) *PartDecoder { return &PartDecoder{Decoder: NewDecoder(threads)} }

// FindMCU returns the Bit of an early MCU in data that was cut from the
// inside of a restart interval. It is very seldom wrong.
func (d *PartDecoder) FindMCU(h *jfif.Header, data []byte) (bit int, found bool) {
	j := &d.pass.job
	data = data[:min(len(data), maxSearchBytes)]
	if j.format.setBaseline(h, len(data)) != nil {
		return 0, false
	}
	j.stream.read(data, 0, 1, false)
	w := d.firstWorker()
	w.useTables(&j.format, len(data))
	return w.findMCU(&j.stream, &j.format)
}

// Outline writes the blocks of the part's whole MCUs to dst, in scan order, and
// their coefficients to coefs. bitsLeft is the data behind them, or 0 if the last
// is very long. It reports false if the data is corrupt, or dst or coefs is too short.
func (d *PartDecoder) Outline(dst []Outline, coefs KeptCoefs, h *jfif.Header, part Part) (mcus, bitsLeft int, ok bool) {
	if !d.read(h, part) {
		return 0, 0, false
	}
	if d.weighed != *h {
		d.weighed = *h
		for i, c := range h.Components[:h.NumComponents] {
			d.weights[i].set(&h.Quant[c.Quant])
		}
	}
	dst = dst[:min(len(dst), len(coefs.Low))]
	// A pass knows where an MCU begins only where it stops, so it stops shortly
	// before the end, which is then found from there.
	const lastBits = 8 * 320
	d.sheet = outlineSheet{dst, coefs, part.MCU, &d.weights}
	defer func() { d.sheet = outlineSheet{} }()
	p := &d.pass
	j, last := &p.job, len(p.job.stream.segments)-1
	j.end = max(j.stream.start(last), j.stream.segments[last].end-lastBits)
	err := p.run(d.pool, j.threadsWorthWaking(d.pool), &d.sheet)
	if c := p.progress.cursor; err == nil && c.segment == last {
		bitsLeft = p.workers[0].bitsLeft(&j.stream, &j.format, c)
		j.end, p.windows.pos, p.windows.claimed = j.stream.end(), c.pos, 0
		p.turn.reset()
		err = p.run(d.pool, j.threadsWorthWaking(d.pool), &d.sheet)
	}
	mcus = p.progress.nextMCU - part.MCU
	return mcus, bitsLeft, err == nil && mcus*j.format.mcuCoefs/64 <= len(dst)
}

// Paint paints MCUs from first on, which lie in the frame, and adds dc to their
// DC coefficients. dst has the frame's shape at the decoder's scale.
func (d *PartDecoder) Paint(dst *image.YCbCr, h *jfif.Header, coefs KeptCoefs, first, mcus int, dc [3]int16) {
	j := &d.pass.job
	f := &j.format
	if f.setBaseline(h, 0) != nil {
		return
	}
	c, ok := f.paddedCanvas(dst)
	if !ok {
		return
	}
	w := d.firstWorker()
	step := f.mcuCoefs / 64
	var levels [batchMCUs * maxMCUBlocks]int16
	for block := range step {
		for i := block; i < batchMCUs*step; i += step {
			levels[i] = dc[f.component(block)]
		}
	}
	for done := 0; done < mcus; done += batchMCUs {
		n := min(mcus-done, batchMCUs)
		j.kernels.restore(w.coefs[:], coefs.From(done*step), levels[:n*step])
		c.take(&w.thread, first+done, n, w.coefs[:])
	}
}

// read prepares the pass, and reports whether the part lies in the frame.
func (d *PartDecoder) read(h *jfif.Header, part Part) bool {
	p, f := &d.pass, &d.pass.job.format
	if f.setBaseline(h, len(part.Data)) != nil || part.MCU < 0 || part.MCU >= f.grid.MCUs() {
		return false
	}
	p.job.stream.read(part.Data, part.MCU/f.interval, f.intervals, false)
	if part.Bit < 0 || part.Bit > p.job.stream.segments[0].end {
		return false
	}
	p.begin(cursor{pos: part.Bit, mcus: part.MCU % f.interval}, false)
	return true
}
