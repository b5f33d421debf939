package dsp

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A RangeChange converts YCbCr samples between JPEG's full range and the video
// range of BT.601, which has luma from 16 to 235 and chroma from 16 to 240.
type RangeChange struct{ luma, chroma, yuyv levelMap }

// The two directions.
var (
	ToFullRange  = newRangeChange(ramp{16, 0, 255.0 / 219}, ramp{128, 128, 255.0 / 224})
	ToVideoRange = newRangeChange(ramp{0, 16, 219.0 / 255}, ramp{128, 128, 224.0 / 255})
)

// A ramp takes the level from to the level to, and has the slope gain.
type ramp struct {
	from, to int16
	gain     float64
}

// A levelMap is a ramp for the even bytes of a row and one for the odd bytes, in
// turn across the words of a vector.
type levelMap struct{ from, gain, to [8]int16 }

const gainBits = 14

func newRangeChange(luma, chroma ramp) *RangeChange {
	return &RangeChange{newLevelMap(luma, luma), newLevelMap(chroma, chroma), newLevelMap(luma, chroma)}
}

func newLevelMap(even, odd ramp) (m levelMap) {
	for i := range m.from {
		r := [...]ramp{even, odd}[i%2]
		m.from[i], m.gain[i], m.to[i] = r.from, int16(r.gain*(1<<gainBits)+0.5), r.to
	}
	return m
}

// Apply converts a picture in place. Its planes are those of grey, YCbCr, NV12 or YUYV.
func (c *RangeChange) Apply(planes [3]pixels.Plane) { c.convert(&planes, &planes) }

// Copy returns a checked YCbCr source, converted into the memory of *buffer.
func (c *RangeChange) Copy(buffer *[]byte, src *pixels.Source) pixels.Source {
	dst := src.Blank(buffer)
	c.convert(dst.Planes(), src.Planes())
	return dst
}

func (c *RangeChange) convert(dst, src *[3]pixels.Plane) {
	k, maps := Kernels{asm.ActiveTier()}, [...]*levelMap{&c.luma, &c.chroma, &c.chroma}
	if src[0].Step == 2 {
		maps[0] = &c.yuyv
	}
	to := pixels.BytePlanes(dst)
	for i, from := range pixels.BytePlanes(src) {
		for y := range from.Size.Y {
			k.mapLevels(to[i].Row(y), from.Row(y), maps[i])
		}
	}
}

// mapLevelsGeneric is the twin of the assembly kernel. dst may be src.
func mapLevelsGeneric(dst, src []byte, m *levelMap) {
	for x, sample := range src {
		scaled := ((int(sample)-int(m.from[x%2]))*int(m.gain[x%2]) + 1<<(gainBits-1)) >> gainBits
		dst[x] = byte(min(max(scaled+int(m.to[x%2]), 0), 255))
	}
}
