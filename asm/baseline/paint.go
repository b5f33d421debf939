package baseline

import (
	"image"

	"github.com/tilecast/tilecast/asm/internal/encode"
	"github.com/tilecast/tilecast/internal/pixels"
)

// A canvas is the planes that a pass paints on.
type canvas struct {
	planes    [3]pixels.Plane
	rows      int        // of MCUs; with fewer than the frame has, the planes are a ring
	lumaOnly  bool       // chroma is left unpainted
	converter *converter // is told of all that is painted, unless nil

	outlines outlineSheet   // takes the place of all the above, if it is set
	writer   *encode.Writer // likewise, to recode; it needs the MCUs in order
}

func canvasOf(img *image.YCbCr, rows int) canvas {
	return canvas{planes: pixels.PlanesOf(img), rows: rows}
}

// paintTiles paints what is queued, which clears its coefficients.
func (w *worker) paintTiles() {
	if w.job.canvas.outlines.weights != nil {
		w.outlineTiles()
		return
	}
	if w.job.canvas.writer != nil {
		w.recodeTiles()
		return
	}
	f := &w.job.format
	for _, t := range w.tiles {
		for t.count > 0 {
			row, column := t.mcu/f.grid.Columns, t.mcu%f.grid.Columns
			n := min(t.count, f.grid.Columns-column)
			for component := range f.header.NumComponents {
				w.paintComponent(component, t.coefs, column, row%w.job.canvas.rows, n)
			}
			if w.job.canvas.converter != nil {
				w.job.canvas.converter.painted(row, n)
			}
			t.mcu, t.count = t.mcu+n, t.count-n
			if t.coefs != missing {
				t.coefs += n * f.mcuCoefs
			}
		}
	}
	w.tiles = w.tiles[:0]
}

// paintComponent paints one plane of n MCUs that lie side by side.
func (w *worker) paintComponent(component, coefs, column, row, n int) {
	f := &w.job.format
	tile, firstBlock := &f.painted.luma, 0
	if component > 0 {
		tile, firstBlock = &f.painted.chroma, f.lumaBlocks+(component-1)*f.chromaBlocks
	}
	if component > 0 && w.job.canvas.lumaOnly {
		for i := 0; i < n && coefs != missing; i++ {
			clear(w.coefs[coefs+i*f.mcuCoefs+64*firstBlock:][:64*f.chromaBlocks])
		}
		return
	}
	plane := &w.job.canvas.planes[component]
	dst, stride := plane.From(column*tile.width, row*tile.height), plane.Stride
	if coefs == missing {
		for y := range tile.height {
			pixels.Fill(dst[y*stride:][:n*tile.width], pixels.MidGrey)
		}
		return
	}
	s := strip{coefs: w.coefs[coefs+64*firstBlock:], quant: (*[64]uint16)(&f.header.Quant[f.header.Components[component].Quant])}
	for y, side := 0, tile.blockSide; y < tile.height; y += side {
		if tile.width == side {
			w.paintNarrow(side, s, dst[y*stride:], stride, n)
			s.coefs = s.coefs[64:]
		} else {
			s.second, s.step, s.pairs = 64, f.mcuCoefs, n
			w.paintStrip(side, s, dst[y*stride:], stride)
			s.coefs = s.coefs[2*64:]
		}
	}
}

// paintNarrow paints one block of each of n MCUs, pairing those of neighbours.
func (w *worker) paintNarrow(side int, s strip, dst []byte, stride, n int) {
	mcuCoefs := w.job.format.mcuCoefs
	if n > 1 {
		s.second, s.step, s.pairs = mcuCoefs, 2*mcuCoefs, n/2
		w.paintStrip(side, s, dst, stride)
	}
	if n%2 == 1 { // the last pairs with itself, away from the picture
		var pair [8 * 16]byte
		s.coefs, s.second, s.pairs = s.coefs[(n-1)*mcuCoefs:], 0, 1
		w.paintStrip(side, s, pair[:], 16)
		for y := range side {
			copy(dst[y*stride+side*(n-1):][:side], pair[16*y:])
		}
	}
}

// paintStrip paints blocks of side by side samples.
func (w *worker) paintStrip(side int, s strip, dst []byte, stride int) {
	if side == 8 {
		w.job.kernels.idct(s, dst, stride)
	} else {
		w.job.kernels.reduced(side, s, dst, stride)
	}
}
