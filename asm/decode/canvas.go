package decode

import (
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A canvas is a sink that paints on planes.
type canvas struct {
	planes    [3]pixels.Plane
	rows      int        // of MCUs; with fewer than the frame has, the planes are a ring
	lumaOnly  bool       // chroma is left unpainted
	converter *converter // is told of all that is painted, unless nil
}

func canvasOf(img *image.YCbCr, rows int) canvas {
	return canvas{planes: pixels.PlanesOf(img), rows: rows}
}

func (c *canvas) take(w *worker, t tiles) {
	f := &w.job.format
	for t.count > 0 {
		row, column := t.mcu/f.grid.Columns, t.mcu%f.grid.Columns
		n := min(t.count, f.grid.Columns-column)
		for component := range f.header.NumComponents {
			c.paintComponent(w, component, t.coefs, column, row%c.rows, n)
		}
		if c.converter != nil {
			c.converter.painted(row, n)
		}
		t.mcu, t.count = t.mcu+n, t.count-n
		if t.coefs != missing {
			t.coefs += n * f.mcuCoefs
		}
	}
}

// paintComponent paints one plane of n MCUs that lie side by side.
func (c *canvas) paintComponent(w *worker, component, coefs, column, row, n int) {
	f := &w.job.format
	tile, firstBlock := &f.painted.luma, 0
	if component > 0 {
		tile, firstBlock = &f.painted.chroma, f.lumaBlocks+(component-1)*f.chromaBlocks
	}
	if component > 0 && c.lumaOnly {
		for i := 0; i < n && coefs != missing; i++ {
			clear(w.coefs[coefs+i*f.mcuCoefs+64*firstBlock:][:64*f.chromaBlocks])
		}
		return
	}
	plane := &c.planes[component]
	dst, stride := plane.From(column*tile.width, row*tile.height), plane.Stride
	if coefs == missing {
		for y := range tile.height {
			pixels.Fill(dst[y*stride:][:n*tile.width], pixels.MidGrey)
		}
		return
	}
	s := dsp.Strip{Coefs: w.coefs[coefs+64*firstBlock:], Quant: (*[64]uint16)(&f.header.Quant[f.header.Components[component].Quant])}
	for y, side := 0, tile.blockSide; y < tile.height; y += side {
		if tile.width == side {
			w.paintNarrow(side, s, dst[y*stride:], stride, n)
			s.Coefs = s.Coefs[64:]
		} else {
			s.Second, s.Step, s.Pairs = 64, f.mcuCoefs, n
			w.job.kernels.IDCT(side, s, dst[y*stride:], stride)
			s.Coefs = s.Coefs[2*64:]
		}
	}
}

// paintNarrow paints one block of each of n MCUs, pairing those of neighbours.
func (w *worker) paintNarrow(side int, s dsp.Strip, dst []byte, stride, n int) {
	mcuCoefs := w.job.format.mcuCoefs
	if n > 1 {
		s.Second, s.Step, s.Pairs = mcuCoefs, 2*mcuCoefs, n/2
		w.job.kernels.IDCT(side, s, dst, stride)
	}
	if n%2 == 1 { // the last pairs with itself, away from the picture
		s.Coefs, s.Second, s.Pairs = s.Coefs[(n-1)*mcuCoefs:], 0, 1
		w.job.kernels.IDCT(side, s, w.pair[:], 16)
		for y := range side {
			copy(dst[y*stride+side*(n-1):][:side], w.pair[16*y:])
		}
	}
}
