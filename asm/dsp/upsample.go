package dsp

import (
	"image"

	"github.com/tilecast/tilecast/internal/reuse"
)

// An upsampling is how a component's samples become one for each pixel.
type upsampling uint8

// Like libjpeg, blend only where each direction is halved or whole. The filter is
// a triangle, and rounds alternately up and down.
const (
	repeatSamples upsampling = iota
	blendAcross
	blendDown
	blendBoth
)

func upsamplingOf(f *Frame, component int) upsampling {
	tile, wide := f.Tiles[component], f.Planes[component].Size.X > 2
	switch {
	case f.Repeat:
	case f.MCU == image.Pt(2*tile.X, tile.Y) && wide:
		return blendAcross
	case f.MCU == image.Pt(tile.X, 2*tile.Y):
		return blendDown
	case f.MCU == tile.Mul(2) && wide:
		return blendBoth
	}
	return repeatSamples
}

// A Scratch holds one thread's lines on their way through a [LineConverter].
type Scratch struct {
	samples [2][4][]byte // of each component at full size, in even and odd lines
	work    [2][]byte    // within one step
	packed  [2][]byte    // pixels between steps
	white   []byte
	narrow  narrowLine
}

// sized returns n bytes of a buffer, which it grows as needed.
func sized(buffer *[]byte, n int) []byte {
	*buffer = reuse.Bytes(*buffer, n)
	return *buffer
}

// samples returns a component's sample for each pixel of line y.
func (c *LineConverter) samples(component, y int, method upsampling, s *Scratch) []byte {
	f, width := &c.src, c.dst.Size().X
	p, tile := &f.Planes[component], f.Tiles[component]
	row := func(y int) []byte { return p.Row((y & f.LineMask) * tile.Y / f.MCU.Y) }
	near := row(y)
	if method == repeatSamples && tile.X == f.MCU.X {
		return near
	}
	dst := sized(&s.samples[y%2][component], width+3) // with room for a whole last sample
	switch {
	case method == blendAcross:
		c.kernels.triangle(dst, near, near, 4, 8)
	case method == blendBoth:
		c.kernels.triangle(dst, near, row(c.farLine(y)), 8, 7)
	case method == blendDown:
		for x, far := range row(c.farLine(y)) {
			dst[x] = byte((3*int(near[x]) + int(far) + 1 + y%2) >> 2)
		}
	case f.MCU.X == 2*tile.X:
		c.kernels.interleave(dst, near, near)
	case f.MCU.X == 4*tile.X:
		twice := sized(&s.work[0], 2*len(near))
		c.kernels.interleave(twice, near, near)
		c.kernels.interleave(dst, twice, twice)
	default: // libjpeg refuses ratios that are not whole
		for x, at, rest := 0, 0, 0; x < width; x++ {
			dst[x] = near[at]
			if rest += tile.X; rest >= f.MCU.X {
				at, rest = at+1, rest-f.MCU.X
			}
		}
	}
	return dst[:width]
}

// triangleGeneric makes the two pixels of each sample from up to to. They weigh
// it and its neighbour on their side as 3 to 1, and likewise the near and the far
// line. It is the twin of the assembly kernels.
func triangleGeneric(dst, near, far []byte, evenBias, oddBias, from, to int) {
	column := func(i int) int { return 3*int(near[i]) + int(far[i]) }
	for i := from; i < to; i++ {
		own := 3 * column(i)
		dst[2*i] = byte((own + column(max(i-1, 0)) + evenBias) >> 4)
		dst[2*i+1] = byte((own + column(min(i+1, len(near)-1)) + oddBias) >> 4)
	}
}
