package decode

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// A geometry says what a frame's blocks become at one scale.
type geometry struct {
	size         image.Point // in pixels
	mcus         image.Point
	luma, chroma tileShape
	sampling     jfif.Sampling // of the planes
}

// A tileShape is one component's share of an MCU, in samples.
type tileShape struct {
	blockSide     int
	width, height int
}

func geometryOf(h *jfif.Header, scale int) geometry {
	grid, l, side := h.Grid(), layoutOf(h), 8/scale
	g := geometry{
		size: pixels.Reduced(image.Pt(h.Width, h.Height), scale), mcus: image.Pt(grid.Columns, grid.Rows),
		luma: tileShape{side, grid.MCUWidth / scale, grid.MCUHeight / scale}, sampling: l.sampling,
	}
	if g.sampling == jfif.Sampling420 && scale > 1 {
		// Like libjpeg, shrink chroma less, rather than shrink it and upsample it.
		side, g.sampling = 2*side, jfif.Sampling444
	}
	g.chroma = tileShape{side, side, side * l.chromaBlocks}
	return g
}

// Reshape gives dst the size and sampling of the frame h at a scale, reusing its
// memory where that is large enough. The planes are padded to whole MCUs, and their
// contents are undefined unless the shape stays the same. Grey becomes 4:2:0
// with neutral chroma. h must be one that [Takes] accepts.
func Reshape(dst *image.YCbCr, h *jfif.Header, scale int) {
	g := geometryOf(h, scale)
	g.reshape(dst)
}

func (g *geometry) reshape(dst *image.YCbCr) {
	shape, luma, chroma := g.shape()
	planes := reuse.Planes([3][]byte{dst.Y, dst.Cb, dst.Cr}, luma, chroma)
	shape.Y, shape.Cb, shape.Cr = planes[0], planes[1], planes[2]
	if g.sampling == jfif.SamplingGray { // no MCU paints these
		pixels.Fill(shape.Cb, pixels.MidGrey)
		pixels.Fill(shape.Cr, pixels.MidGrey)
	}
	*dst = shape
}

// shape returns a picture without its planes, and their lengths.
func (g *geometry) shape() (shape image.YCbCr, luma, chroma int) {
	shape = image.YCbCr{
		Rect: image.Rectangle{Max: g.size}, SubsampleRatio: pixels.RatioOf(g.sampling),
		YStride: g.mcus.X * g.luma.width, CStride: g.mcus.X * g.chroma.width,
	}
	lumaRows, chromaRows := g.mcus.Y*g.luma.height, g.mcus.Y*g.chroma.height
	if g.sampling == jfif.SamplingGray {
		shape.CStride, chromaRows = (shape.YStride+1)/2, (lumaRows+1)/2
	}
	return shape, shape.YStride * lumaRows, shape.CStride * chromaRows
}

func (g *geometry) isShapeOf(img *image.YCbCr) bool {
	shape, luma, chroma := g.shape()
	return img.Rect == shape.Rect && img.SubsampleRatio == shape.SubsampleRatio &&
		img.YStride == shape.YStride && img.CStride == shape.CStride &&
		len(img.Y) >= luma && len(img.Cb) >= chroma && len(img.Cr) >= chroma
}
