package pixels

import (
	"encoding/binary"
	"image"
)

// ShrinkYCbCr reshapes dst, and sets it to src with each side divided by scale,
// rounding up. The scale is 2, 4 or 8. The ratio is that of src, or has twice
// its chroma both ways.
func ShrinkYCbCr(dst, src *image.YCbCr, scale int, ratio image.YCbCrSubsampleRatio) {
	size := Reduced(src.Rect.Size(), scale)
	ShapeYCbCr(dst, size, size, ratio)
	from := PlanesOf(src)
	for i, p := range PlanesOf(dst) {
		p.shrinkFrom(&from[i], scale>>(from[i].Shift.X-p.Shift.X))
	}
}

// shrinkFrom sets each sample to the mean of scale by scale samples of src.
func (p *Plane) shrinkFrom(src *Plane, scale int) {
	for y := range p.Size.Y {
		out, in := p.Row(y), src.Pix[y*scale*src.Stride:]
		rows, done := min(scale, src.Size.Y-y*scale), 0
		switch {
		case scale == 1:
			done = copy(out, src.Row(y))
		case rows == scale:
			done = src.Size.X / 8 * 8 / scale
			shrinkSamples(out[:done], in, src.Stride, scale)
		}
		for x := done; x < p.Size.X; x++ {
			columns := min(scale, src.Size.X-x*scale)
			sum := rows * columns / 2
			for row := range rows {
				for _, sample := range in[row*src.Stride+x*scale:][:columns] {
					sum += int(sample)
				}
			}
			out[x] = byte(sum / (rows * columns))
		}
	}
}

// The functions below add eight bytes at a time, in the 16-bit lanes of a word.
const (
	evenBytes = 0x00FF00FF00FF00FF
	eachLane  = 0x0001000100010001
)

// sumRows adds up the first eight bytes of some rows, the even and the odd apart.
func sumRows(in []byte, stride, rows int) (even, odd uint64) {
	for at := 0; rows > 0; at, rows = at+2*stride, rows-2 {
		a, b := binary.LittleEndian.Uint64(in[at:at+8]), binary.LittleEndian.Uint64(in[at+stride:at+stride+8])
		even, odd = even+a&evenBytes+b&evenBytes, odd+a>>8&evenBytes+b>>8&evenBytes
	}
	return even, odd
}

// shrinkSamples fills out from whole words of one-byte samples.
func shrinkSamples(out, in []byte, stride, scale int) {
	for x, at := 0, 0; x < len(out); at += 8 {
		even, odd := sumRows(in[at:], stride, scale)
		pairs := even + odd
		switch scale {
		case 2:
			means := (pairs + 2*eachLane) >> 2 & evenBytes
			means |= means >> 8
			binary.LittleEndian.PutUint32(out[x:], uint32(means&0xFFFF|means>>32<<16))
			x += 4
		case 4:
			means := (pairs + pairs>>16 + 8*eachLane) >> 4
			out[x], out[x+1] = byte(means), byte(means>>32)
			x += 2
		default:
			out[x] = byte((pairs*eachLane>>48 + 32) >> 6)
			x++
		}
	}
}
