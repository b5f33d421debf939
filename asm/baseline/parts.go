package baseline

import (
	"image"

	"github.com/tilecast/tilecast/internal/outline"
	"github.com/tilecast/tilecast/jfif"
)

// A partDecoder serves package recovery, which has scan data whose place in the
// picture is unknown. It decodes that into outlines, to find the place, and
// coefficients, to paint there.
type partDecoder struct {
	*Decoder
	weights [3]outlineWeights // by component
	weighed jfif.Header       // what the weights are for
}

func init() {
	outline.NewDecoder = func(threads int) outline.Decoder { return &partDecoder{Decoder: NewDecoder(threads)} }
}

func (d *partDecoder) FindMCU(h *jfif.Header, data []byte) (bit int, found bool) {
	j := &d.pass.job
	data = data[:min(len(data), maxSearchBytes)]
	if j.format.set(h, len(data)) != nil {
		return 0, false
	}
	j.stream.read(data, 0, 1, false)
	w := d.firstWorker()
	w.useTables(&j.format)
	return w.findMCU(&j.stream, &j.format)
}

func (d *partDecoder) Outline(dst []outline.Block, coefs outline.Coefs, h *jfif.Header, part outline.Part) (mcus, bitsLeft int, ok bool) {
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
	p, sheet := &d.pass, canvas{outlines: outlineSheet{dst, coefs, part.MCU, &d.weights}}
	j, last := &p.job, len(p.job.stream.segments)-1
	j.end = max(j.stream.start(last), j.stream.segments[last].end-lastBits)
	err := p.run(d.pool, sheet)
	if c := p.progress.cursor; err == nil && c.segment == last {
		bitsLeft = p.workers[0].bitsLeft(&j.stream, &j.format, c)
		j.end, p.windows.pos, p.windows.claimed = j.stream.end(), c.pos, 0
		p.turn.reset()
		err = p.run(d.pool, sheet)
	}
	mcus = p.progress.nextMCU - part.MCU
	return mcus, bitsLeft, err == nil && mcus*j.format.mcuCoefs/64 <= len(dst)
}

func (d *partDecoder) Paint(dst *image.YCbCr, h *jfif.Header, coefs outline.Coefs, first, mcus int, dc [3]int16) {
	j := &d.pass.job
	f := &j.format
	if f.set(h, 0) != nil || !f.painted.isShapeOf(dst) {
		return
	}
	w := d.firstWorker()
	j.canvas = canvasOf(dst, f.grid.Rows)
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
		w.tiles = append(w.tiles, tiles{mcu: first + done, count: n})
		w.paintTiles()
	}
	j.canvas = canvas{}
}

func (d *partDecoder) firstWorker() *worker {
	if d.pass.workers[0] == nil {
		d.pass.workers[0] = newWorker(&d.pass.job)
	}
	return d.pass.workers[0]
}

// read prepares the pass, and reports whether the part lies in the frame.
func (d *partDecoder) read(h *jfif.Header, part outline.Part) bool {
	p, f := &d.pass, &d.pass.job.format
	if f.set(h, len(part.Data)) != nil || part.MCU < 0 || part.MCU >= f.grid.MCUs() {
		return false
	}
	p.job.stream.read(part.Data, part.MCU/f.interval, f.intervals, false)
	if part.Bit < 0 || part.Bit > p.job.stream.segments[0].end {
		return false
	}
	p.begin(cursor{pos: part.Bit, mcus: part.MCU % f.interval}, false)
	return true
}
