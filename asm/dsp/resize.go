package dsp

import (
	"image"
	"slices"
)

// A Resizer gives a picture of opaque four-byte pixels another size, with the
// Catmull-Rom filter. It takes the picture a strip at a time, filters along the
// rows, and keeps only those that results still need. The zero value is ready
// for Reset, and keeps its memory and weights from picture to picture.
type Resizer struct {
	kernels Kernels
	x, y    axis

	columns []column // a strip, transposed
	ring    []int16  // rows that have the new width, each at its number modulo ringRows
	stride  int      // of the ring, in words
	offsets []int32  // of the ring's rows, twice over, so that any that follow each other are a slice
	row     packedRow

	ringRows     int
	taken, given int // rows
}

// Reset prepares to resize a part of a picture. The part is crop, at full size,
// and the picture comes reduced by scale: its pixels are means of scale by scale.
// The results keep the first pixelBytes of each pixel. Reset returns the part of
// the reduced picture which Take needs.
func (r *Resizer) Reset(k Kernels, crop image.Rectangle, scale int, size image.Point, pixelBytes int) image.Rectangle {
	r.kernels, r.taken, r.given = k, 0, 0
	r.x.set(extent{crop.Min.X % scale, crop.Dx(), scale, size.X})
	r.y.set(extent{crop.Min.Y % scale, crop.Dy(), scale, size.Y})
	padded := roundUp(r.x.sources, transposeUnit)
	r.stride, r.ringRows = roundUp(4*size.X, blendUnit), roundUp(r.y.taps+StripRows-1, StripRows)
	r.columns = slices.Grow(r.columns[:0], padded)[:padded]
	r.ring = slices.Grow(r.ring[:0], r.ringRows*r.stride)[:r.ringRows*r.stride]
	r.offsets = r.offsets[:0]
	for i := range 2 * r.ringRows {
		r.offsets = append(r.offsets, int32(i%r.ringRows*r.stride))
	}
	r.row.reset(r.stride/4, pixelBytes)
	return image.Rect(0, 0, r.x.sources, r.y.sources).Add(crop.Min.Div(scale))
}

// Take takes the next strip, as a [StripWriter] gets it. All rows that
// [Resizer.Next] has must be fetched before the next Take.
func (r *Resizer) Take(strip []byte, stride int) {
	r.kernels.transpose(r.columns, strip, stride)
	r.kernels.blendColumns(r.ring[r.taken%r.ringRows*r.stride:], r.stride, r.columns, &r.x)
	r.taken += StripRows
}

// Next returns the next row of the result and its number, or nil if that needs
// another strip or there is none. The row is valid until the next call.
func (r *Resizer) Next() (row []byte, y int) {
	if y = r.given; y == r.y.results || int(r.y.first[y])+r.y.taps > r.taken {
		return nil, y
	}
	r.kernels.blendRows(&r.row, r.ring, r.offsets[int(r.y.first[y])%r.ringRows:][:r.y.taps], r.y.weights[y*r.y.taps:][:r.y.taps])
	r.given++
	return r.row.pix[:r.row.pixelBytes*r.x.results], y
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
