package decode

import (
	"image"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A geometry says what a frame's blocks become at one scale.
type geometry struct {
	color      jfif.ColorSpace
	size       image.Point // in pixels
	mcu        image.Point // likewise
	mcus       image.Point
	components int
	tiles      [4]tileShape
	blockSide  int  // of a component that is not subsampled
	repeats    bool // subsampled components, rather than interpolate them
}

// A tileShape is one component's share of an MCU.
type tileShape struct {
	blockSide int
	samples   image.Point
	// The picture reaches into so many of the component's blocks and samples (T.81 A.1.1).
	blocks, plane image.Point
}

func geometryOf(h *jfif.Header, scale int) geometry {
	grid := h.Grid()
	g := geometry{
		color: h.Color, size: pixels.Reduced(image.Pt(h.Width, h.Height), scale), components: h.NumComponents, blockSide: 8 / scale,
		mcu: image.Pt(grid.MCUWidth/scale, grid.MCUHeight/scale), mcus: image.Pt(grid.Columns, grid.Rows),
		repeats: scale == 8, // as libjpeg does
	}
	share := func(of image.Point) image.Point {
		return image.Pt(ceilDiv(h.Width*of.X, grid.MCUWidth), ceilDiv(h.Height*of.Y, grid.MCUHeight))
	}
	for i := range h.NumComponents {
		blocks, side := image.Pt(coef.Factors(h, i)), g.blockSide
		// Like libjpeg, shrink a component less, rather than shrink it and upsample it.
		for side < 8 && g.mcu.X%(2*side*blocks.X) == 0 && g.mcu.Y%(2*side*blocks.Y) == 0 {
			side *= 2
		}
		g.tiles[i] = tileShape{side, blocks.Mul(side), share(blocks), share(blocks.Mul(side))}
	}
	return g
}

// CoarsestSample returns how many pixels of the full picture a sample of the frame
// h stands for at a scale, in the component where they are most.
func CoarsestSample(h *jfif.Header, scale int) (size image.Point) {
	g := geometryOf(h, scale)
	for _, tile := range g.tiles[:g.components] {
		size = image.Pt(max(size.X, scale*g.mcu.X/tile.samples.X), max(size.Y, scale*g.mcu.Y/tile.samples.Y))
	}
	return size
}

// holdsPlanes reports whether planes of YCbCr or grey have the shape of the frame's own.
func (g *geometry) holdsPlanes(dst *pixels.Target) bool {
	if g.color > jfif.ColorGray || dst.Layout > pixels.LayoutGray {
		return false
	}
	for i, p := range dst.Planes[:g.components] {
		if tile := g.tiles[i].samples; p.Step != 1 || image.Pt(tile.X<<p.Shift.X, tile.Y<<p.Shift.Y) != g.mcu {
			return i > 0 && dst.Layout == pixels.LayoutGray
		}
	}
	return true
}

// Reshape gives dst the size and sampling of the frame h at a scale, reusing its
// memory where that is large enough. The planes are padded to whole MCUs, and their
// contents are undefined unless the shape stays the same. Grey becomes 4:2:0
// with neutral chroma. h must be sound, and pass [pixels.RatioOfFrame].
func Reshape(dst *image.YCbCr, h *jfif.Header, scale int) {
	size, padded, ratio := shapeOf(h, scale)
	pixels.ShapeYCbCr(dst, size, padded, ratio)
	if h.Color == jfif.ColorGray { // no MCU paints these
		pixels.Fill(dst.Cb, pixels.MidGrey)
		pixels.Fill(dst.Cr, pixels.MidGrey)
	}
}

func shapeOf(h *jfif.Header, scale int) (size, padded image.Point, ratio image.YCbCrSubsampleRatio) {
	grid := h.Grid()
	ratio, _ = pixels.RatioOfFrame(h, scale)
	return pixels.Reduced(image.Pt(h.Width, h.Height), scale), image.Pt(grid.Columns*grid.MCUWidth, grid.Rows*grid.MCUHeight).Div(scale), ratio
}

// paddedCanvas returns all of img's planes, if it has the shape that Reshape gives it.
func (f *format) paddedCanvas(img *image.YCbCr) (c canvas, ok bool) {
	g := &f.painted
	size, _, ratio := shapeOf(&f.header, max(f.scale, 1))
	ok = img.Rect == image.Rectangle{Max: size} && img.SubsampleRatio == ratio
	planes := pixels.PlanesOf(img)
	for i, p := range planes[:g.components] {
		p.Size = image.Pt(g.mcus.X*g.tiles[i].samples.X, g.mcus.Y*g.tiles[i].samples.Y)
		ok = ok && p.Stride == p.Size.X && len(p.Pix) >= p.Size.X*p.Size.Y
		c.planes[i] = p
	}
	return c, ok
}
