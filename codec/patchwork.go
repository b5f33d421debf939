package codec

import (
	"cmp"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A patchwork lets a backend that takes only whole files decode spans. It makes
// a valid file of the restart intervals that are not painted yet, with filler
// for the MCUs that they lack. Planes are decoded block by block, so an interval
// gives the same samples wherever it stands in that file.
type patchwork struct {
	walker  jfif.Walker
	patches []patch // by restart interval
	counts  []int   // of each span's whole MCUs

	// trusting takes an interval that its marker closes to be whole, which saves
	// walking its codes. It is for a backend that notices if one is not.
	trusting bool

	header jfif.Header // of file
	slots  []int       // the frame's interval behind each of the file's
	file   []byte
}

// A patch is the whole MCUs at the start of a restart interval.
type patch struct {
	data       []byte
	bits, mcus int
	slot       int // the interval of the file that holds it
}

func (d *Decoder) decodePatchwork(dst *image.YCbCr, h *jfif.Header, spans []Span) error {
	if err := checkSpans(dst, h, spans); err != nil {
		return err
	}
	p := d.patchwork
	if err := p.walker.Reset(h); err != nil {
		return err
	}
	defer func() { clear(p.patches) }() // they refer to the caller's memory
	device := d.options.Backend.isHardware()
	for p.trusting = d.options.Backend == BackendTurbo; ; p.trusting = false {
		news, fault := p.collect(h, spans, device)
		if !news {
			return fault
		}
		p.layOut(h, device)
		p.file = p.appendFile(p.file[:0])
		scan, err := d.admit(p.file)
		if err == nil {
			err = d.decodePlanes(&d.planes, p.file, scan)
		}
		if !hasPicture(err) {
			return err
		}
		if err == nil || !p.trusting {
			p.paint(dst, h, &d.planes, spans)
			return fault
		}
	}
}

// collect makes the patches, and reports whether any has MCUs to paint. A device
// is slow to start on a file, so it waits until a span stops growing.
func (p *patchwork) collect(h *jfif.Header, spans []Span, device bool) (news bool, fault error) {
	p.patches, p.counts = slices.Grow(p.patches[:0], h.Intervals())[:h.Intervals()], p.counts[:0]
	clear(p.patches)
	for i := range spans {
		count := 0
		if s := &spans[i]; !s.More || !device {
			var err error
			count, err = p.add(h, s)
			fault, news = cmp.Or(fault, err), news || count > s.MCUs
		}
		p.counts = append(p.counts, count)
	}
	return news, fault
}

// layOut gives the patches their slots, one behind the other in a file of the
// rows that they need. A device gets the frame's own size, which it is set up for.
func (p *patchwork) layOut(h *jfif.Header, device bool) {
	p.header, p.slots = *h, p.slots[:0]
	mcus := 0
	for i := range p.patches {
		if patch := &p.patches[i]; patch.mcus > 0 {
			patch.slot, p.slots = len(p.slots), append(p.slots, i)
			mcus = patch.slot*h.RestartInterval + patch.mcus
		}
	}
	grid := h.Grid()
	// Any MCU may come to stand at the file's edge, so none may be cropped.
	width, height := grid.Columns*grid.MCUWidth, ceilDiv(mcus, grid.Columns)*grid.MCUHeight
	if !device && width <= pixels.MaxSide && int64(width)*int64(height) < int64(h.Width)*int64(h.Height) {
		p.header.Width, p.header.Height = width, height
		return
	}
	p.slots = p.slots[:0]
	for i := range p.patches {
		p.patches[i].slot, p.slots = i, append(p.slots, i)
	}
}

// paint copies each span's new MCUs from the decoded file to their place in dst.
func (p *patchwork) paint(dst *image.YCbCr, h *jfif.Header, decoded *image.YCbCr, spans []Span) {
	grid, to, from := h.Grid(), pixels.PlanesOf(dst), pixels.PlanesOf(decoded)
	for i := range spans {
		s := &spans[i]
		if s.MCUs >= p.counts[i] {
			continue
		}
		// A span's patches have neighbouring slots, so one shift holds for all.
		first, interval := s.Interval*h.RestartInterval, s.Interval
		if h.RestartInterval > 0 {
			interval += s.MCUs / h.RestartInterval
		}
		shift := (interval - p.patches[interval].slot) * h.RestartInterval
		for s.MCUs < p.counts[i] {
			target := first + s.MCUs
			source := target - shift
			n := min(p.counts[i]-s.MCUs, grid.Columns-max(target%grid.Columns, source%grid.Columns))
			run := grid.Bounds(source).Union(grid.Bounds(source + n - 1))
			for c := range h.NumComponents {
				to[c].Place(grid.Bounds(target).Min, &from[c], run)
			}
			s.MCUs += n
		}
	}
}

func checkSpans(dst *image.YCbCr, h *jfif.Header, spans []Span) error {
	if err := h.CheckBaseline(); err != nil {
		return err
	}
	source := pixels.YCbCr(dst)
	if dst.Rect != image.Rect(0, 0, h.Width, h.Height) || dst.SubsampleRatio != pixels.RatioOf(h.Sampling()) || source.Check() != nil {
		return fmt.Errorf("%w picture: it is not shaped for a %dx%d %v frame; call Reshape first", ErrMalformed, h.Width, h.Height, h.Sampling())
	}
	for i := range spans {
		if s := &spans[i]; s.Interval < 0 || s.Interval >= h.Intervals() || s.MCUs < 0 {
			return fmt.Errorf("%w span: it starts at interval %d of %d, with %d MCUs painted", ErrMalformed, s.Interval, h.Intervals(), s.MCUs)
		}
	}
	return nil
}

// maxMCUBytes bounds six blocks of 64 coefficients of 31 bits, all stuffed.
const maxMCUBytes = 6 * 64 * 31 / 8 * 2

// add makes patches of the intervals of s that are not painted yet, and returns
// how many whole MCUs s holds. An interval that may still grow is left for later.
func (p *patchwork) add(h *jfif.Header, s *Span) (whole int, err error) {
	rest := s.Data
	if before, code, after := cutAtMarker(rest); len(before) == 0 && marker.IsRestart(code) {
		rest = after
	}
	for i := s.Interval; ; i++ {
		var data []byte
		var code byte
		if data, code, rest = cutAtMarker(rest); code == 0 && s.More {
			return whole, nil
		}
		_, count := entropy.IntervalMCUs(h, i)
		restart, last := marker.IsRestart(code), i+1 == h.Intervals()
		found := patch{data: data, bits: 8 * len(data), mcus: count}
		if whole+count > s.MCUs {
			if !p.trusting || !restart || last {
				found.mcus, found.bits = p.walker.Walk(data, count)
			}
			if found.mcus >= p.patches[i].mcus {
				p.patches[i] = found
			}
		}
		whole += found.mcus
		switch {
		case found.mcus < count && (restart || len(data)-found.bits/8 > maxMCUBytes):
			return whole, fmt.Errorf("%w JPEG: restart interval %d breaks off after %d of %d MCUs", ErrDamaged, i, found.mcus, count)
		case !restart || last:
			return whole, nil
		case code != marker.Restart(i+1):
			return whole, fmt.Errorf("%w JPEG: the marker behind restart interval %d is out of sequence", ErrDamaged, i)
		}
	}
}

func (p *patchwork) appendFile(dst []byte) []byte {
	h := &p.header
	filler := entropy.NewFiller(h)
	dst = h.Append(dst)
	for i := range h.Intervals() {
		var patch patch
		if i < len(p.slots) {
			patch = p.patches[p.slots[i]]
		}
		_, count := entropy.IntervalMCUs(h, i)
		// Nobody sees the filler, so its level does not matter.
		dst = filler.FinishInterval(marker.AppendRestart(dst, i), patch.data, patch.bits, [3]int{}, count-patch.mcus)
	}
	return append(dst, 0xFF, marker.EOI)
}
