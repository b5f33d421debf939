package dsp

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
)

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
	reach     reach
}

// A reach says what a filter needs, so that a kernel can leave out the rest.
type reach uint8

const (
	twoLines  reach = iota
	oneLine         // the near and the far line are the same
	oneSample       // that too, and nothing is subsampled
)

func newChromaFilter(r reach, shift int, evenRounding, oddRounding int16) *chromaFilter {
	f := &chromaFilter{
		near: [4]int8{9, 3, 9, 3}, far: [4]int8{3, 1, 3, 1}, shift: shift, reach: r,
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
	filter420 = newChromaFilter(twoLines, 1, 8, 7)
	filter422 = newChromaFilter(oneLine, 1, 4, 8)
	filter444 = newChromaFilter(oneSample, 0, 0, 0)
	// For even and odd lines.
	filter440 = [2]*chromaFilter{newChromaFilter(twoLines, 0, 4, 4), newChromaFilter(twoLines, 0, 8, 8)}
	// This one repeats each sample.
	filterBox = func() *chromaFilter {
		f := newChromaFilter(oneLine, 1, 0, 0)
		f.near, f.far = [4]int8{16, 0, 16, 0}, [4]int8{}
		return f
	}()
)

// A channelOrder is a layout of packed pixels. Green is always the second byte,
// and a fourth is set to 255.
type channelOrder struct {
	step      int // 3 or 4
	red, blue int
	// For the chroma of the first and of the last channel: what it adds to that
	// channel beyond itself, and to green. libjpeg's factors have 16 fraction
	// bits; these have 15, and give the same result for every chroma value.
	ownFactors, greenFactors [2]int16
}

var channelOrders = func() (orders [pixels.LayoutBGRA + 1]*channelOrder) {
	for _, layout := range []pixels.Layout{pixels.LayoutRGB, pixels.LayoutRGBA, pixels.LayoutBGR, pixels.LayoutBGRA} {
		o := &channelOrder{step: layout.Step()}
		o.red, o.blue = layout.RedAndBlue()
		o.ownFactors[o.red/2], o.greenFactors[o.red/2] = 13173, -23401   // 1.402 - 1, -0.71414
		o.ownFactors[o.blue/2], o.greenFactors[o.blue/2] = 25297, -11277 // 1.772 - 1, -0.34414
		orders[layout] = o
	}
	return orders
}()

// A colorLine is one line of pixels and what it is made from.
type colorLine struct {
	dst           []byte
	y             []byte // as long as the line
	cbNear, cbFar []byte // these may go on behind their samples
	crNear, crFar []byte
	filter        *chromaFilter
	order         *channelOrder
	stride        int // from dst to the next line, which a kernel may prefetch
}

// convertGeneric converts pixels from up to to. It is the twin of the assembly kernels.
func convertGeneric(l *colorLine, from, to int) {
	f, step, red, blue := l.filter, l.order.step, l.order.red, l.order.blue
	last := (len(l.y) - 1) >> f.shift
	w0, w1, w2, w3 := int32(f.near[0]), int32(f.near[1]), int32(f.far[0]), int32(f.far[1])
	for x := from; x < to; x++ {
		own, bias := x>>(f.shift&1), int32(f.bias[x&1])
		other := min(max(own+f.side(x), 0), last)
		cb := (w0*int32(l.cbNear[own]) + w1*int32(l.cbNear[other]) + w2*int32(l.cbFar[own]) + w3*int32(l.cbFar[other]) + bias) >> 4
		cr := (w0*int32(l.crNear[own]) + w1*int32(l.crNear[other]) + w2*int32(l.crFar[own]) + w3*int32(l.crFar[other]) + bias) >> 4
		// JFIF's conversion, with libjpeg's 16-bit factors.
		y, out := int32(l.y[x])<<16+1<<15, l.dst[step*x:][:step]
		out[step-1] = 255 // alpha, if there is any
		out[red] = clamp((y + 91881*cr) >> 16)
		out[1] = clamp((y - 22554*cb - 46802*cr) >> 16)
		out[blue] = clamp((y + 116130*cb) >> 16)
	}
}

// narrowWidth is a width of lines that every kernel takes.
const narrowWidth = 34

// A narrowLine is room to widen the line of an icon, over which plain Go would
// take longer than all the rest of decoding.
type narrowLine struct {
	y      [narrowWidth]byte
	chroma [4][narrowWidth]byte
	dst    [4 * narrowWidth]byte
}

// convertLine is convert, at speed for any width. It may change l's slices.
func (k Kernels) convertLine(l *colorLine, room *narrowLine) {
	width, shift := len(l.y), l.filter.shift
	if width>>shift >= 16 || width < 6 || k.Tier == asm.Generic {
		k.convert(l)
		return
	}
	copy(room.y[:], l.y)
	samples, dst := (width+shift)>>shift, l.dst[:l.order.step*width]
	widen := func(wide, line []byte) []byte {
		wide[copy(wide, line[:samples])] = line[samples-1] // the filter repeats the last sample
		return wide
	}
	l.cbNear, l.cbFar = widen(room.chroma[0][:], l.cbNear), widen(room.chroma[1][:], l.cbFar)
	l.crNear, l.crFar = widen(room.chroma[2][:], l.crNear), widen(room.chroma[3][:], l.crFar)
	l.y, l.dst = room.y[:], room.dst[:]
	k.convert(l)
	copy(dst, room.dst[:])
}
