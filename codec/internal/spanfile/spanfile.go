// Package spanfile lets a backend that takes only whole files decode spans. It
// makes a valid file of the restart intervals that are not painted yet, with
// filler for the MCUs that they lack. Planes are decoded block by block, so an
// interval gives the same samples wherever it stands in that file.
package spanfile

import (
	"cmp"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// Traits are what a Decoder must know of its backend.
type Traits struct {
	// ReportsShortIntervals says that the backend gives [jfif.ErrDamaged] for an
	// interval that lacks MCUs. One that a marker closes is then first assumed to
	// be whole, which saves walking its codes.
	ReportsShortIntervals bool
	// IsDevice says that the backend is slow to start on a file, and to change
	// size. It gets a span only once that stops growing, in a file of the frame's size.
	IsDevice bool
}

// A Decoder decodes spans through a backend.
type Decoder struct {
	decodeFile func(dst *image.YCbCr, file []byte) error
	traits     Traits

	walker      jfif.Walker
	assumeWhole bool       // see ReportsShortIntervals
	intervals   []interval // the frame's
	wholeMCUs   []int      // of each span

	header  jfif.Header // of file
	slots   []int       // the frame's interval behind each of the file's
	file    []byte
	decoded image.YCbCr
}

// An interval is the whole MCUs that have arrived of a restart interval.
type interval struct {
	data       []byte
	bits, mcus int
	slot       int // the interval of the file that holds it
}

// NewDecoder returns a Decoder that hands its files to decodeFile.
func NewDecoder(decodeFile func(dst *image.YCbCr, file []byte) error, traits Traits) *Decoder {
	return &Decoder{decodeFile: decodeFile, traits: traits}
}

// DecodeSpans does what [decode.Decoder.DecodeSpans] does.
func (d *Decoder) DecodeSpans(dst *image.YCbCr, h *jfif.Header, spans []decode.Span) error {
	if err := checkSpans(dst, h, spans); err != nil {
		return err
	}
	if err := d.walker.Reset(h); err != nil {
		return err
	}
	defer func() { clear(d.intervals) }() // they refer to the caller's memory
	for d.assumeWhole = d.traits.ReportsShortIntervals; ; d.assumeWhole = false {
		anyNew, fault := d.collect(h, spans)
		if !anyNew {
			return fault
		}
		d.layOut(h)
		d.file = d.appendFile(d.file[:0])
		err := d.decodeFile(&d.decoded, d.file)
		if !intake.HasPicture(err) {
			return err
		}
		if err == nil || !d.assumeWhole {
			d.paint(dst, h, spans)
			return fault
		}
	}
}

// collect finds the intervals in the spans, and reports whether any has MCUs to paint.
func (d *Decoder) collect(h *jfif.Header, spans []decode.Span) (anyNew bool, fault error) {
	d.intervals, d.wholeMCUs = slices.Grow(d.intervals[:0], h.Intervals())[:h.Intervals()], d.wholeMCUs[:0]
	clear(d.intervals)
	for i := range spans {
		count := 0
		if s := &spans[i]; !s.More || !d.traits.IsDevice {
			var err error
			count, err = d.add(h, s)
			fault, anyNew = cmp.Or(fault, err), anyNew || count > s.MCUs
		}
		d.wholeMCUs = append(d.wholeMCUs, count)
	}
	return anyNew, fault
}

// layOut gives the intervals their slots, one behind the other in a file of the
// rows that they need.
func (d *Decoder) layOut(h *jfif.Header) {
	d.header, d.slots = *h, d.slots[:0]
	mcus := 0
	for i := range d.intervals {
		if present := &d.intervals[i]; present.mcus > 0 {
			present.slot, d.slots = len(d.slots), append(d.slots, i)
			mcus = present.slot*h.RestartInterval + present.mcus
		}
	}
	grid := h.Grid()
	// Any MCU may come to stand at the file's edge, so none may be cropped.
	width, height := grid.Columns*grid.MCUWidth, (mcus+grid.Columns-1)/grid.Columns*grid.MCUHeight
	if !d.traits.IsDevice && width <= pixels.MaxSide && int64(width)*int64(height) < int64(h.Width)*int64(h.Height) {
		d.header.Width, d.header.Height = width, height
		return
	}
	d.slots = d.slots[:0]
	for i := range d.intervals {
		d.intervals[i].slot, d.slots = i, append(d.slots, i)
	}
}

// paint copies each span's new MCUs from the decoded file to their place in dst.
func (d *Decoder) paint(dst *image.YCbCr, h *jfif.Header, spans []decode.Span) {
	grid, to, from := h.Grid(), pixels.PlanesOf(dst), pixels.PlanesOf(&d.decoded)
	for i := range spans {
		s := &spans[i]
		if s.MCUs >= d.wholeMCUs[i] {
			continue
		}
		// A span's intervals have neighbouring slots, so one shift holds for all.
		first, next := s.Interval*h.RestartInterval, s.Interval
		if h.RestartInterval > 0 {
			next += s.MCUs / h.RestartInterval
		}
		shift := (next - d.intervals[next].slot) * h.RestartInterval
		for s.MCUs < d.wholeMCUs[i] {
			target := first + s.MCUs
			source := target - shift
			n := min(d.wholeMCUs[i]-s.MCUs, grid.Columns-max(target%grid.Columns, source%grid.Columns))
			area := grid.Bounds(source).Union(grid.Bounds(source + n - 1))
			for c := range h.NumComponents {
				to[c].Place(grid.Bounds(target).Min, &from[c], area)
			}
			s.MCUs += n
		}
	}
}

func checkSpans(dst *image.YCbCr, h *jfif.Header, spans []decode.Span) error {
	if err := h.CheckBaseline(); err != nil {
		return err
	}
	source := pixels.YCbCr(dst)
	if dst.Rect != image.Rect(0, 0, h.Width, h.Height) || dst.SubsampleRatio != pixels.RatioOf(h.Sampling()) || source.Check() != nil {
		return fmt.Errorf("%w picture: it is not shaped for a %dx%d %v frame; call Reshape first", jfif.ErrMalformed, h.Width, h.Height, h.Sampling())
	}
	for i := range spans {
		if s := &spans[i]; s.Interval < 0 || s.Interval >= h.Intervals() || s.MCUs < 0 {
			return fmt.Errorf("%w span: it starts at interval %d of %d, with %d MCUs painted", jfif.ErrMalformed, s.Interval, h.Intervals(), s.MCUs)
		}
	}
	return nil
}

// maxMCUBytes bounds six blocks of 64 coefficients of 31 bits, all stuffed.
const maxMCUBytes = 6 * 64 * 31 / 8 * 2

// add collects the intervals of s that are not painted yet, and returns
// how many whole MCUs s holds. An interval that may still grow is left for later.
func (d *Decoder) add(h *jfif.Header, s *decode.Span) (whole int, err error) {
	rest := s.Data
	if before, code, after := intake.CutAtMarker(rest); len(before) == 0 && marker.IsRestart(code) {
		rest = after
	}
	for i := s.Interval; ; i++ {
		data, code, after := intake.CutAtMarker(rest)
		rest = after
		if code == 0 && s.More {
			return whole, nil
		}
		_, count := entropy.IntervalMCUs(h, i)
		restart, last := marker.IsRestart(code), i+1 == h.Intervals()
		found := interval{data: data, bits: 8 * len(data), mcus: count}
		if whole+count > s.MCUs {
			if !d.assumeWhole || !restart || last {
				found.mcus, found.bits = d.walker.Walk(data, count)
			}
			if found.mcus >= d.intervals[i].mcus {
				d.intervals[i] = found
			}
		}
		whole += found.mcus
		switch {
		case found.mcus < count && (restart || len(data)-found.bits/8 > maxMCUBytes):
			return whole, fmt.Errorf("%w JPEG: restart interval %d breaks off after %d of %d MCUs", jfif.ErrDamaged, i, found.mcus, count)
		case !restart || last:
			return whole, nil
		case code != marker.Restart(i+1):
			return whole, fmt.Errorf("%w JPEG: the marker behind restart interval %d is out of sequence", jfif.ErrDamaged, i)
		}
	}
}

func (d *Decoder) appendFile(dst []byte) []byte {
	h := &d.header
	filler := entropy.NewFiller(h)
	dst = h.Append(dst)
	for i := range h.Intervals() {
		var present interval
		if i < len(d.slots) {
			present = d.intervals[d.slots[i]]
		}
		_, count := entropy.IntervalMCUs(h, i)
		// Nobody sees the filler, so its level does not matter.
		dst = filler.FinishInterval(marker.AppendRestart(dst, i), present.data, present.bits, [3]int{}, count-present.mcus)
	}
	return append(dst, 0xFF, marker.EOI)
}
