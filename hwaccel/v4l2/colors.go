//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
)

// colors says how a raw format's samples differ from JPEG's, which are
// full-range BT.601.
type colors struct{ limitedRange, bt709 bool }

// colorsOf takes a format's fields, whose zeros stand for the colour space's defaults.
func colorsOf(colorspace, encoding, quantization uint32) colors {
	return colors{
		limitedRange: quantization != fullRange && (quantization != 0 || colorspace != colorspaceJPEG),
		bt709:        encoding == encoding709 || encoding == 0 && colorspace == colorspace709,
	}
}

// toJPEG converts a picture in place.
func (c colors) toJPEG(img *image.YCbCr) {
	planes := pixels.PlanesOf(img)
	if c.limitedRange {
		dsp.ToFullRange.Apply(planes)
	}
	if c.bt709 {
		convertBT709(&planes[0], &planes[1], &planes[2])
	}
}

// convertBT709 applies BT.709's matrix to RGB and then BT.601's from it, in one
// step, with 16 bits of fraction.
func convertBT709(luma, blue, red *pixels.Plane) {
	const half = 1 << 15
	for y := range luma.Size.Y {
		row, cb, cr := luma.Row(y), blue.Row(y>>blue.Shift.Y), red.Row(y>>red.Shift.Y)
		for x, sample := range row {
			b, r := int(cb[x>>blue.Shift.X])-128, int(cr[x>>red.Shift.X])-128
			row[x] = clampSample(int(sample) + (6657*b+12850*r+half)>>16)
		}
	}
	for y := range blue.Size.Y {
		cb, cr := blue.Row(y), red.Row(y)
		for x := range cb {
			b, r := int(cb[x])-128, int(cr[x])-128
			cb[x] = clampSample(128 + (64871*b-7252*r+half)>>16)
			cr[x] = clampSample(128 + (-4748*b+64448*r+half)>>16)
		}
	}
}

func clampSample(v int) byte { return byte(min(max(v, 0), 255)) }
