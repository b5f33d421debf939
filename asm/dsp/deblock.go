package dsp

import (
	"encoding/binary"
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
)

// The deblocking filter moves each sample towards the eight that are one or two
// away in its row and column. A neighbour pulls by its difference up to the
// strength, less beyond that, and not at all from twice the strength on. So the
// small steps between blocks and the ringing beside an edge fade, and the edge
// stays. It is the constrained low-pass filter of AV1's CDEF without the search
// for a direction, and with more weight across the borders of blocks.

// MaxStrength is the most that [Kernels.Deblock] takes.
const MaxStrength = 31

const (
	deblockReach = 2  // samples
	deblockWidth = 32 // of the strip that a kernel filters
	weightBits   = 6
)

// pulls are the weights of the neighbours one and two before a sample, by its place
// in its block. Those after it are the mirror image. They are a least-squares fit to
// quantized video, photographs and text. A sample's eight sum to less than 1, so
// nothing overflows.
var pulls = [deblockReach][8]uint8{{14, 7, 5, 5, 5, 5, 5, 2}, {5, 4, 2, 2, 2, 2, 2, 2}}

// Deblock filters the part r of src into dst, which has the same size and stride.
// The planes are whole blocks with no Shift. strengths has one for each column of
// blocks; 0 copies. The outermost two rows and columns are copied too.
// More of r's rows may be written than r covers.
func (k Kernels) Deblock(dst, src *pixels.Plane, r image.Rectangle, strengths []uint8) {
	size, stride := src.Size, src.Stride
	width := min(deblockWidth, size.X)
	top, bottom := max(r.Min.Y, deblockReach), min(r.Max.Y, size.Y-deblockReach)
	for x := r.Min.X &^ 7; x < r.Max.X; x += width {
		x := min(x, size.X-width)
		var four [4]uint8
		copy(four[:], strengths[x/8:(x+width)/8])
		packed := binary.LittleEndian.Uint32(four[:])
		if packed == 0 || top >= bottom {
			dst.CopyRect(src, image.Rect(x, r.Min.Y, x+width, r.Max.Y))
			continue
		}
		k.deblockStrip(dst.Pix, src.Pix, stride, image.Rect(x, top, x+width, bottom), packed)

		if top > r.Min.Y || bottom < r.Max.Y {
			dst.CopyRect(src, image.Rect(x, r.Min.Y, x+width, top))
			dst.CopyRect(src, image.Rect(x, bottom, x+width, r.Max.Y))
		}
		// At the sides, the kernel took the ends of other rows for neighbours.
		if x == 0 {
			dst.CopyRect(src, image.Rect(0, top, deblockReach, bottom))
		}
		if x+width == size.X {
			dst.CopyRect(src, image.Rect(size.X-deblockReach, top, size.X, bottom))
		}
	}
}

// deblockStripGeneric is the twin of the assembly kernel. strengths has a byte for
// each block of a row of r, from the lowest on.
func deblockStripGeneric(dst, src []byte, stride int, r image.Rectangle, strengths uint32) {
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := range r.Dx() {
			at, limit := y*stride+r.Min.X+x, 2*int(uint8(strengths>>(x&^7)))
			centre := int(src[at])
			pull := func(offset int, weight uint8) int {
				difference := int(src[at+offset]) - centre
				most := max(limit-max(difference, -difference), 0)
				return int(weight) * min(max(difference, -most), most)
			}
			sum := 1 << (weightBits - 1)
			for i := range pulls {
				weights, distance := &pulls[i], i+1
				sum += pull(-distance, weights[x&7]) + pull(distance, weights[7-x&7]) +
					pull(-distance*stride, weights[y&7]) + pull(distance*stride, weights[7-y&7])
			}
			dst[at] = byte(centre + sum>>weightBits)
		}
	}
}
