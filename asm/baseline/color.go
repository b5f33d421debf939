package baseline

import "github.com/tilecast/tilecast/internal/pixels"

// A chromaFilter is libjpeg's triangle ("fancy") upsampling for one line. A
// pixel weighs its own chroma sample and the nearest one beside it, in the
// nearest chroma line and in the next nearest. Where a direction is not
// subsampled, the two are the same. The weights add up to 16.
type chromaFilter struct {
	// taps holds, for each of 32 pixels, the offsets of its two samples from
	// one sample before the first pixel's own, or from that without subsampling.
	taps      [64]uint8
	near, far [4]int8  // the two weights in each line, twice over
	bias      [2]int16 // for even and odd pixels: rounding, less 16*128
	shift     int      // from a pixel's column to its chroma column
}

func newChromaFilter(shift int, evenRounding, oddRounding int16) *chromaFilter {
	f := &chromaFilter{
		near: [4]int8{9, 3, 9, 3}, far: [4]int8{3, 1, 3, 1}, shift: shift,
		bias: [2]int16{evenRounding - 16*pixels.MidGrey, oddRounding - 16*pixels.MidGrey},
	}
	for x := range len(f.taps) / 2 {
		own := x>>shift + shift
		f.taps[2*x], f.taps[2*x+1] = uint8(own), uint8(own+f.side(x))
	}
	return f
}

// side returns the direction of a pixel's second chroma sample.
func (f *chromaFilter) side(x int) int { return (x&1*2 - 1) * f.shift }

// libjpeg rounds alternately up and down, and in its own way for each sampling.
var (
	filter420 = newChromaFilter(1, 8, 7)
	filter422 = newChromaFilter(1, 4, 8)
	// For even and odd lines of 4:4:0; either leaves 4:4:4 as it is.
	filter440 = [2]*chromaFilter{newChromaFilter(0, 4, 4), newChromaFilter(0, 8, 8)}
	// Pictures at most two chroma samples wide get their samples repeated.
	filterBox = &chromaFilter{near: [4]int8{16}, bias: [2]int16{-16 * pixels.MidGrey, -16 * pixels.MidGrey}, shift: 1}
)

// A colorLine is one line of pixels and what it is made from.
type colorLine struct {
	dst           []byte // RGBA
	y             []byte // as long as the line
	cbNear, cbFar []byte // these have chromaSlack bytes behind their samples
	crNear, crFar []byte
	filter        *chromaFilter
}

// chromaSlack is how far the kernels may read, to no effect, past a chroma line.
const chromaSlack = 32

// convertGeneric converts pixels from up to to. It is the twin of the assembly kernels.
func convertGeneric(l *colorLine, from, to int) {
	f := l.filter
	last := (len(l.y) - 1) >> f.shift
	w0, w1, w2, w3 := int32(f.near[0]), int32(f.near[1]), int32(f.far[0]), int32(f.far[1])
	for x := from; x < to; x++ {
		own, bias := x>>(f.shift&1), int32(f.bias[x&1])
		other := min(max(own+f.side(x), 0), last)
		cb := (w0*int32(l.cbNear[own]) + w1*int32(l.cbNear[other]) + w2*int32(l.cbFar[own]) + w3*int32(l.cbFar[other]) + bias) >> 4
		cr := (w0*int32(l.crNear[own]) + w1*int32(l.crNear[other]) + w2*int32(l.crFar[own]) + w3*int32(l.crFar[other]) + bias) >> 4
		// JFIF's conversion, with libjpeg's 16-bit factors.
		y, out := int32(l.y[x])<<16+1<<15, (*[4]byte)(l.dst[4*x:])
		out[0] = clamp((y + 91881*cr) >> 16)
		out[1] = clamp((y - 22554*cb - 46802*cr) >> 16)
		out[2] = clamp((y + 116130*cb) >> 16)
		out[3] = 255
	}
}
