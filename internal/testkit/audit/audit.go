// Package audit checks a stream.Receiver's promise that no tile is wrong,
// cheaply enough to do so for every picture of a benchmark or a soak. It takes
// 4:2:0 pictures whose sides are multiples of 16.
package audit

import (
	"encoding/binary"
	"fmt"
	"image"
	"math"
	"math/bits"

	"github.com/tilecast/tilecast/stream"
)

const tile = 16

// Sums holds a hash of each tile of a picture, in raster order.
type Sums []uint64

// Sum hashes img, reusing the memory of dst.
func Sum(dst Sums, img *image.YCbCr) Sums {
	columns, rows := img.Rect.Dx()/tile, img.Rect.Dy()/tile
	dst = append(dst[:0], make(Sums, columns*rows)...)
	for y := range rows * tile {
		sums := dst[y/tile*columns:][:columns]
		luma, chroma := img.Y[y*img.YStride:], img.Cb
		if y%2 == 1 {
			chroma = img.Cr
		}
		chroma = chroma[y/2*img.CStride:]
		for x, h := range sums {
			sums[x] = mix(mix(mix(h, luma[tile*x:]), luma[tile*x+8:]), chroma[8*x:])
		}
	}
	return dst
}

func mix(h uint64, eight []byte) uint64 {
	return bits.RotateLeft64((h^binary.LittleEndian.Uint64(eight))*0x9E3779B97F4A7C15, 29)
}

var greyTile = func() (h uint64) {
	for range 3 * tile {
		h = mix(h, []byte{128, 128, 128, 128, 128, 128, 128, 128})
	}
	return h
}()

// An Auditor follows the pictures of one Receiver. The zero value is ready.
type Auditor struct {
	previous, current Sums
	want              Sums
	rectangles        []image.Rectangle
}

// Check returns an error unless each tile that p calls fresh is that of the
// frame sent, and each that is not estimated either is that of the picture before, or grey.
func (a *Auditor) Check(p *stream.Picture, sent Sums) error {
	a.previous, a.current = a.current, Sum(a.previous, p.Image)
	if len(a.current) != len(sent) {
		return fmt.Errorf("the picture has %d tiles, not %d", len(a.current), len(sent))
	}
	a.want = append(a.want[:0], a.previous...)
	for len(a.want) < len(sent) {
		a.want = append(a.want, greyTile)
	}

	columns := p.Image.Rect.Dx() / tile
	a.rectangles = p.AppendEstimated(a.rectangles[:0])
	a.expect(a.current, columns)
	a.rectangles = p.AppendFresh(a.rectangles[:0])
	fresh := a.expect(sent, columns)
	for i, sum := range a.current {
		if sum != a.want[i] {
			return fmt.Errorf("wrong tile at %d,%d in the picture with timestamp %d", i%columns*tile, i/columns*tile, p.Timestamp)
		}
	}
	if claimed := p.FreshShare() * float64(len(sent)); math.Abs(claimed-float64(fresh)) > 0.5 {
		return fmt.Errorf("the fresh share stands for %.0f tiles, but the rectangles cover %d", claimed, fresh)
	}
	return nil
}

// expect wants the tiles of a.rectangles to be those of sums, and returns their number.
func (a *Auditor) expect(sums Sums, columns int) (tiles int) {
	for _, r := range a.rectangles {
		for y := r.Min.Y / tile; y < r.Max.Y/tile; y++ {
			from, to := y*columns+r.Min.X/tile, y*columns+r.Max.X/tile
			tiles += copy(a.want[from:to], sums[from:to])
		}
	}
	return tiles
}
