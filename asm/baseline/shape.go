package baseline

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// Reshape gives dst the size and sampling of the frame h, reusing its memory
// where that is large enough. The planes are padded to whole MCUs, and their
// contents are undefined unless the shape stays the same. Grey becomes 4:2:0
// with neutral chroma. h must be one that [Takes] accepts.
func Reshape(dst *image.YCbCr, h *jfif.Header) {
	shape, luma, chroma := shapeOf(h)
	planes := reuse.Planes([3][]byte{dst.Y, dst.Cb, dst.Cr}, luma, chroma)
	shape.Y, shape.Cb, shape.Cr = planes[0], planes[1], planes[2]
	if h.NumComponents == 1 { // no MCU paints these
		pixels.Fill(shape.Cb, pixels.MidGrey)
		pixels.Fill(shape.Cr, pixels.MidGrey)
	}
	*dst = shape
}

// shapeOf returns a picture for h without its planes, and their lengths.
func shapeOf(h *jfif.Header) (shape image.YCbCr, luma, chroma int) {
	g, l := h.Grid(), layoutOf(h)
	shape = image.YCbCr{Rect: image.Rect(0, 0, h.Width, h.Height), YStride: g.Columns * g.MCUWidth, CStride: 8 * g.Columns}
	luma, chroma = shape.YStride*g.Rows*g.MCUHeight, shape.CStride*g.Rows*8*l.chromaBlocks
	shape.SubsampleRatio = pixels.RatioOf(l.sampling)
	if l.sampling == jfif.SamplingGray {
		shape.CStride, chroma = shape.CStride/2, chroma/4
	}
	return shape, luma, chroma
}

func hasShape(img *image.YCbCr, h *jfif.Header) bool {
	shape, luma, chroma := shapeOf(h)
	return img.Rect == shape.Rect && img.SubsampleRatio == shape.SubsampleRatio &&
		img.YStride == shape.YStride && img.CStride == shape.CStride &&
		len(img.Y) >= luma && len(img.Cb) >= chroma && len(img.Cr) >= chroma
}
