package decode

import (
	"image"
	"math/bits"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A canvas is a sink that paints on planes, and writes nothing beyond their Size.
// A component without a plane is left unpainted.
type canvas struct {
	planes    [4]pixels.Plane
	ringRows  int        // of MCUs, if the planes are a ring
	converter *converter // is told of all that is painted, unless nil
}

// edgeStride is the width of a thread's room for blocks at the edge.
const edgeStride = 256

func (c *canvas) take(t *thread, mcu, count int, coefs []int16) {
	c.takeWithDC(t, mcu, count, coefs, nil)
}

// takeWithDC is take, with each block's DC value in dc unless that is nil.
func (c *canvas) takeWithDC(t *thread, mcu, count int, coefs, dc []int16) {
	f := &t.job.format
	for row, column := mcu/f.grid.Columns, mcu%f.grid.Columns; count > 0; row, column = row+1, 0 {
		n := min(count, f.grid.Columns-column)
		c.paintRow(t, image.Pt(column, row), n, coefs, dc)
		count -= n
		if coefs != nil {
			coefs, dc = skipBlocks(coefs, dc, n*f.mcuCoefs/64)
		}
	}
}

func skipBlocks(coefs, dc []int16, n int) (_, _ []int16) {
	return coefs[64*n:], dc[min(n, len(dc)):]
}

// paintRow paints n MCUs that lie side by side.
func (c *canvas) paintRow(t *thread, first image.Point, n int, coefs, dc []int16) {
	at := first
	if c.ringRows > 0 {
		at.Y %= c.ringRows
	}
	for i := range t.job.format.members {
		c.paintMember(t, &t.job.format.members[i], at, n, coefs, dc)
	}
	if c.converter != nil {
		c.converter.painted(t, first.Y, n)
	}
}

// paintMember paints one component of such MCUs.
func (c *canvas) paintMember(t *thread, m *member, mcu image.Point, n int, coefs, dc []int16) {
	f, plane := &t.job.format, &c.planes[m.component]
	side := f.painted.tiles[m.component].blockSide
	at := image.Pt(mcu.X*m.across*side, mcu.Y*m.down*side)
	if coefs == nil {
		r := image.Rect(0, 0, n*m.across*side, m.down*side).Add(at).Intersect(image.Rectangle{Max: plane.Size})
		for y := r.Min.Y; y < r.Max.Y; y++ {
			pixels.Fill(plane.From(r.Min.X, y)[:r.Dx()], pixels.MidGrey)
		}
		return
	}
	// Here and below, fields are set one by one: a copy of the whole would wait for all the pixels to be stored.
	var row blockRow
	row.thread, row.across, row.mcuCoefs, row.side = t, m.across, f.mcuCoefs, side
	row.quant = (*[64]uint16)(&f.header.Quant[f.header.Components[m.component].Quant])
	for y := range m.down {
		row.coefs, row.dc = skipBlocks(coefs, dc, m.firstBlock+y*m.across)
		row.paint(plane, at.Add(image.Pt(0, y*side)), n*m.across)
	}
}

// A blockRow is blocks that lie side by side, some in each MCU.
type blockRow struct {
	*thread
	coefs, dc        []int16
	quant            *[64]uint16
	across, mcuCoefs int
	side             int // in samples
}

// offset returns where a block's coefficients are.
func (r *blockRow) offset(block int) int {
	mcu := block >> (r.across / 2 & 3)
	if r.across == 3 {
		mcu = block / 3
	}
	return mcu*(r.mcuCoefs-64*r.across) + 64*block
}

// paint paints count blocks from a point of the plane on. Those that the plane's
// edge cuts, and a last one that has no partner, go by way of the thread's own memory.
func (r *blockRow) paint(plane *pixels.Plane, at image.Point, count int) {
	width, height := min(count*r.side, plane.Size.X-at.X), min(r.side, plane.Size.Y-at.Y)
	done := 0
	if height == r.side && width >= 2*r.side {
		done = width >> bits.TrailingZeros(uint(r.side)) &^ 1
		r.paintPairs(0, done, plane.From(at.X, at.Y), plane.Stride)
	}
	for done*r.side < width && height > 0 {
		left := done * r.side
		columns := min(width-left, edgeStride)
		end := done + (columns+r.side-1)>>bits.TrailingZeros(uint(r.side))
		r.paintPairs(done, end, r.edge[:], edgeStride)
		for y := range height {
			copy(plane.From(at.X+left, at.Y+y)[:columns], r.edge[y*edgeStride:])
		}
		done = end
	}
	for ; done < count; done++ {
		*(*[64]int16)(r.coefs[r.offset(done):]) = [64]int16{}
	}
}

// paintPairs paints the blocks from up to to. An odd last one pairs with itself.
func (r *blockRow) paintPairs(from, to int, dst []byte, stride int) {
	for block := from; block < to; {
		first := r.offset(block)
		var s dsp.Strip
		s.Pairs, s.Quant = 1, r.quant
		s.Coefs, s.DC = skipBlocks(r.coefs, r.dc, first/64)
		if block+1 < to {
			s.Second, s.Step, s.Pairs = r.offset(block+1)-first, r.offset(block+2)-first, (to-block)/2
		}
		if r.across > 2 { // then pairs are evenly spaced only within an MCU
			s.Pairs = min(s.Pairs, max(r.across-block%r.across, 2)/2)
		}
		r.job.kernels.IDCT(r.side, &s, dst[(block-from)*r.side:], stride)
		block += 2 * s.Pairs
	}
}
