//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"image"
	"math"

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
		for i, table := range []*[256]byte{&fullLuma, &fullChroma, &fullChroma} {
			for y := range planes[i].Size.Y {
				row := planes[i].Row(y)
				for x, sample := range row {
					row[x] = table[sample]
				}
			}
		}
	}
	if c.bt709 {
		convertBT709(&planes[0], &planes[1], &planes[2])
	}
}

var fullLuma, fullChroma = expansion(16, 219, 0), expansion(128, 224, 128)

// expansion maps limited-range samples, with the given zero and span, to the full range.
func expansion(zero, span, fullZero float64) (table [256]byte) {
	for i := range table {
		table[i] = clampSample(int(math.Round((float64(i)-zero)*255/span + fullZero)))
	}
	return table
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
