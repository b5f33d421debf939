package recovery

import (
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/internal/pixels"
)

// blockSums holds the sums of a plane's blocks. They are computed lazily, a strip
// at a time, since single blocks would use each cache line poorly.
type blockSums struct {
	plane         pixels.Plane
	side, columns int // of a block in samples, and of the plane in blocks
	strips        int // in a row
	sums          []int16
	made          []bool // by strip
}

const stripBlocks = 8

// pictureSums is the blockSums of each component.
type pictureSums [3]blockSums

// reset takes another picture, or lets go of it if that is nil.
func (p *pictureSums) reset(picture *image.YCbCr, s *shape) {
	for c := range p {
		p[c].plane = pixels.Plane{}
	}
	if picture == nil {
		return
	}
	planes := pixels.PlanesOf(picture)
	for c := range s.components {
		b, rows := &p[c], s.mcus/s.columns
		b.plane, b.side, b.columns = planes[c], s.sides[c], s.columns
		if c == 0 {
			b.columns, rows = s.columns*s.across, rows*s.down
		}
		b.strips = (b.columns + stripBlocks - 1) / stripBlocks
		b.sums, b.made = resize(b.sums, rows*b.columns), resize(b.made, rows*b.strips)
		clear(b.made)
	}
}

// mean returns a block's mean, in outline units.
func (b *blockSums) mean(block image.Point) int {
	if !b.made[block.Y*b.strips+block.X/stripBlocks] {
		b.sumSpan(block.X, block.X+1, block.Y)
	}
	return (int(b.sums[block.Y*b.columns+block.X])+4)>>3 - decode.OutlineUnit*pixels.MidGrey
}

// edge returns the mean of a block's first or last row, in outline units.
func (b *blockSums) edge(block image.Point, top bool) int {
	at := block.Mul(b.side)
	if !top {
		at.Y += b.side - 1
	}
	return sumBlock(b.plane.From(at.X, at.Y), 0, b.side)/8 - decode.OutlineUnit*pixels.MidGrey
}

func (b *blockSums) row(y int) []int16 {
	b.sumSpan(0, b.columns, y)
	return b.sums[y*b.columns:][:b.columns]
}

// sumSpan computes the strips of block row y that cover the given columns.
func (b *blockSums) sumSpan(from, to, y int) {
	made := b.made[y*b.strips:][:(to+stripBlocks-1)/stripBlocks]
	first := from / stripBlocks
	for first < len(made) && made[first] {
		first++
	}
	if first == len(made) {
		return
	}
	for i := first; i < len(made); i++ {
		made[i] = true
	}
	x := first * stripBlocks
	dst, samples := b.sums[y*b.columns:][x:min(len(made)*stripBlocks, b.columns)], b.plane.From(x*b.side, y*b.side)
	if b.side == 8 {
		sumBlocks(dst, samples, b.plane.Stride)
		return
	}
	for i := range dst {
		dst[i] = int16(sumBlock(samples[b.side*i:], b.plane.Stride, b.side))
	}
}

// sumBlock returns the sum of a block, scaled as if it were 8x8. With a stride of
// 0, it repeats the first row.
func sumBlock(samples []byte, stride, side int) (sum int) {
	if side == 8 {
		return sumRows(samples, stride, 8)
	}
	for y := range side {
		for _, sample := range samples[y*stride:][:side] {
			sum += int(sample)
		}
	}
	return sum * 64 / (side * side)
}
