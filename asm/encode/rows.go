package encode

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
)

// A rowReader gives a row of MCUs as planes in the frame's sampling, wide enough
// for whole groups of blocks. They are the source's own memory where that will
// do, and else scratch space that stays in the cache. The picture's edges repeat
// to fill their blocks (T.81 A.2.4).
type rowReader struct {
	frame   *frame
	scratch [3]pixels.Plane
	taps    []tap // for each chroma sample of a row, unless they line up with the source's

	rgb           rgbRows
	edge          [2][4 * (2*vectorBytes + 4)]byte // the last pixels of two rows
	premultiplied [2][]byte
}

// prepare sizes the scratch space for the frame.
func (r *rowReader) prepare() {
	f := r.frame
	for i := range r.scratch {
		across, down := f.components[0].across, f.components[0].down
		if i > 0 {
			across, down = 1, 1
		}
		// An odd number of cache lines keeps the rows out of each other's cache sets.
		stride := 8*across*roundUp(f.grid.Columns, groupBlocks) | 64
		r.scratch[i] = pixels.Plane{Pix: reuse.Bytes(r.scratch[i].Pix, 8*down*stride), Stride: stride, Step: 1}
	}
	r.prepareTaps()
	if f.source.Layout() == pixels.LayoutNRGBA {
		for i, row := range r.premultiplied {
			r.premultiplied[i] = reuse.Bytes(row, 4*f.source.Bounds().Dx())
		}
	}
}

func (r *rowReader) prepareTaps() {
	r.taps = r.taps[:0]
	across, _ := r.frame.axes(1)
	if r.frame.source.Layout() != pixels.LayoutYCbCr || across.linesUp() {
		return
	}
	step := r.frame.source.Planes()[1].Step
	for x := range across.samples() {
		first, last := across.sources(x)
		r.taps = append(r.taps, tap{uint32(first * step), uint32(last * step)})
	}
}

// read sets planes to a row of MCUs from the given column on.
func (r *rowReader) read(planes *[3]pixels.Plane, row, column int) {
	f := r.frame
	*planes = r.scratch
	switch layout := f.source.Layout(); layout {
	case pixels.LayoutYCbCr, pixels.LayoutGray:
		for i := range f.componentCount {
			if i > 0 && layout == pixels.LayoutGray {
				pixels.Fill(planes[i].Pix, pixels.MidGrey)
			} else {
				r.readPlane(&planes[i], i, row, column)
			}
		}
	default:
		r.readPacked(channelOrders[layout], row, column)
	}
}

// readPlane fills dst, or points it at the source. Each sample is the mean of
// what the source has for its pixels.
func (r *rowReader) readPlane(dst *pixels.Plane, index, row, column int) {
	f := r.frame
	c, src := &f.components[index], &f.source.Planes()[index]
	across, down := f.axes(index)
	left, top, rows := 8*c.across*column, 8*c.down*row, 8*c.down
	width, padded := across.samples()-left, 8*c.columns-left
	if src.Step == 1 && width == padded && top+rows <= down.samples() && across.linesUp() && down.linesUp() {
		// Blocks past the picture's edge are not coded, so they may hold anything.
		if pix := src.From(left, top); len(pix) >= (rows-1)*src.Stride+roundUp(8*c.across*f.grid.Columns-left, 8*groupBlocks) {
			dst.Pix, dst.Stride = pix, src.Stride
			return
		}
	}
	for y := range rows {
		upper, lower := down.sources(min(top+y, down.samples()-1))
		out := dst.From(0, y)[:padded:dst.Stride]
		r.resampleRow(out[:width], src.From(0, upper), src.From(0, lower), src.Step, across, left)
		pixels.Fill(out[width:], out[width-1])
	}
}

// resampleRow sets dst to the samples from left on that two source rows give.
func (r *rowReader) resampleRow(dst, a, b []byte, step int, across axis, left int) {
	k, done := &r.frame.kernels, 0
	if across.linesUp() {
		k.blend(dst, a[left*step:], b[left*step:], step)
		return
	}
	if step == 1 && across.shift == 1 && across.sourceShift == 0 {
		done = across.pixels/2 - left
		k.halve(dst[:done], a[2*left:], b[2*left:])
	}
	gather(dst, a, b, r.taps[left:], done)
}

// axes relates a component to its plane in the source.
func (f *frame) axes(component int) (across, down axis) {
	var shift image.Point
	if component > 0 {
		shift = chromaShift(f.sampling)
	}
	from, bounds := f.source.Planes()[component].Shift, f.source.Bounds()
	return axis{bounds.Min.X, bounds.Dx(), shift.X, from.X}, axis{bounds.Min.Y, bounds.Dy(), shift.Y, from.Y}
}

// An axis relates a component's samples to a source plane's, in one direction.
type axis struct {
	origin, pixels     int // of the picture
	shift, sourceShift int // a sample covers 1<<shift pixels
}

func (a axis) samples() int { return (a.pixels-1)>>a.shift + 1 }

// linesUp reports whether the samples are the source's, one for one.
func (a axis) linesUp() bool {
	return a.shift == a.sourceShift && (a.shift == 0 || a.origin >= 0 && a.origin%2 == 0)
}

// sources returns the source's samples for the first and last pixel of a sample.
func (a axis) sources(sample int) (first, last int) {
	return pixels.SampleIndex(a.origin, sample<<a.shift, a.sourceShift),
		pixels.SampleIndex(a.origin, min((sample+1)<<a.shift, a.pixels)-1, a.sourceShift)
}

// readPacked converts pixels into the scratch planes. Like libjpeg, it repeats
// the last pixel of a row before downsampling, and the last row of samples after.
func (r *rowReader) readPacked(order *channelOrder, row, column int) {
	f := r.frame
	src, shift := &f.source.Planes()[0], chromaShift(f.sampling)
	left, top := column*f.grid.MCUWidth, row*f.grid.MCUHeight
	width, padded := src.Size.X-left, f.grid.Columns*f.grid.MCUWidth-left
	// The kernel reads these pixels where they lie, and a copy of the others.
	inner := max(width*order.step-order.slack(), 0) / order.step &^ (vectorBytes - 1)
	rows := min(ceilDiv(src.Size.Y-top, 1<<shift.Y), 8)
	for y := range rows {
		for i := range r.rgb.pixels {
			line := y<<shift.Y + i*shift.Y
			r.rgb.y[i], r.rgb.pixels[i] = r.scratch[0].From(0, line), src.From(left, min(top+line, src.Size.Y-1))
			if i > shift.Y {
				r.rgb.pixels[i] = r.rgb.pixels[0]
			} else if f.source.Layout() == pixels.LayoutNRGBA {
				r.rgb.pixels[i] = overBlack(r.rgb.pixels[i], r.premultiplied[i], width)
			}
		}
		r.rgb.cb, r.rgb.cr = r.scratch[1].From(0, y), r.scratch[2].From(0, y)
		if inner > 0 {
			f.kernels.convert(&r.rgb, order, f.sampling, inner)
		}
		if inner < padded {
			r.convertEdge(order, inner, width, roundUp(padded, vectorBytes))
		}
	}
	r.rgb = rgbRows{}
	repeatLastRow(&r.scratch[0], rows<<shift.Y)
	repeatLastRow(&r.scratch[1], rows)
	repeatLastRow(&r.scratch[2], rows)
}

// convertEdge converts the pixels of r.rgb between from and end, repeating the
// last that there is.
func (r *rowReader) convertEdge(order *channelOrder, from, width, end int) {
	f, rgb, step := r.frame, &r.rgb, order.step
	for i, row := range rgb.pixels {
		edge := r.edge[i][:(end-from)*step]
		n := copy(edge, row[from*step:width*step])
		for last := n - step; n < len(edge); {
			n += copy(edge[n:], edge[last:n])
		}
		rgb.pixels[i], rgb.y[i] = r.edge[i][:], rgb.y[i][from:]
	}
	chroma := from >> chromaShift(f.sampling).X
	rgb.cb, rgb.cr = rgb.cb[chroma:], rgb.cr[chroma:]
	f.kernels.convert(rgb, order, f.sampling, end-from)
}

// repeatLastRow fills a plane of which only the first rows are set.
func repeatLastRow(p *pixels.Plane, rows int) {
	for at := rows * p.Stride; at < len(p.Pix); at += p.Stride {
		copy(p.Pix[at:], p.Pix[at-p.Stride:at])
	}
}
