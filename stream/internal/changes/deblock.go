package changes

import (
	"image"
	"slices"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A deblocker keeps a filtered copy of the canvas. The copy depends only on the
// tiles that are held, not on the order in which they came.
type deblocker struct {
	grid      jfif.Grid
	off       bool // reducing a picture hides its blocks
	shown     image.YCbCr
	strengths []uint8 // by tile
	changed   []bool  // by tile: since the last update
	ofBlocks  []uint8 // the strengths in one row of tiles, by column of luma blocks
}

// deblockedQ, about quality 70, is the finest Q whose blocks show enough to be
// worth the filter's time.
const deblockedQ = 40

// strengthOf returns how strongly a tile is filtered: up to the step of its lowest
// frequency, differences are mostly quantization noise. A fine tile is left alone.
func strengthOf(q int) uint8 {
	if q < deblockedQ {
		return 0
	}
	return uint8(min(quantTables()[q][1], dsp.MaxStrength))
}

// reset prepares for a blank canvas.
func (f *deblocker) reset(grid jfif.Grid, scale int) {
	f.grid, f.off, f.shown.Rect = grid, scale > 1, image.Rectangle{}
	f.strengths, f.changed = zeroed(f.strengths, grid.MCUs()), zeroed(f.changed, grid.MCUs())
	f.ofBlocks = zeroed(f.ofBlocks, 2*grid.Columns)
}

// note says that a tile of the canvas has been painted.
func (f *deblocker) note(tile int, strength uint8) {
	f.strengths[tile], f.changed[tile] = strength, true
}

// update filters what has changed, and returns the picture to show.
func (f *deblocker) update(canvas *image.YCbCr) *image.YCbCr {
	if f.off || slices.Max(f.strengths) == 0 {
		return canvas
	}
	if old := f.shown; old.Rect.Empty() {
		f.shown = *canvas
		f.shown.Y, f.shown.Cb, f.shown.Cr = append(old.Y[:0], canvas.Y...), append(old.Cb[:0], canvas.Cb...), append(old.Cr[:0], canvas.Cr...)
	}
	to, from, columns := f.wholeTiles(&f.shown), f.wholeTiles(canvas), f.grid.Columns
	for row := range f.grid.Rows {
		for first := 0; first < columns; first++ {
			end := first
			for end < columns && f.isOutdated(end, row) {
				end++
			}
			if end > first {
				f.filter(&to, &from, row, first, end)
			}
			first = end
		}
	}
	clear(f.changed)
	return &f.shown
}

// wholeTiles returns a picture's planes with their padding, each in its own samples.
func (f *deblocker) wholeTiles(img *image.YCbCr) [3]pixels.Plane {
	planes := pixels.PlanesOf(img)
	for i := range planes {
		p := &planes[i]
		p.Size = image.Pt(f.grid.Columns*f.grid.MCUWidth>>p.Shift.X, f.grid.Rows*f.grid.MCUHeight>>p.Shift.Y)
		p.Shift = image.Point{}
	}
	return planes
}

// isOutdated reports whether a tile has changed, or one that its filter reaches into.
func (f *deblocker) isOutdated(column, row int) bool {
	columns := f.grid.Columns
	tile := row*columns + column
	return f.changed[tile] || f.strengths[tile] > 0 && (column > 0 && f.changed[tile-1] || column+1 < columns && f.changed[tile+1] ||
		row > 0 && f.changed[tile-columns] || row+1 < f.grid.Rows && f.changed[tile+columns])
}

// filter updates the tiles of a row from the column first up to end.
func (f *deblocker) filter(to, from *[3]pixels.Plane, row, first, end int) {
	kernels, columns := dsp.Kernels{Tier: asm.ActiveTier()}, f.grid.Columns
	strengths := f.strengths[row*columns:][:columns]
	// The kernel's strips reach up to two tiles past either end.
	for column := max(first-2, 0); column < min(end+2, columns); column++ {
		f.ofBlocks[2*column], f.ofBlocks[2*column+1] = strengths[column], strengths[column]
	}
	height := f.grid.MCUHeight
	kernels.Deblock(&to[0], &from[0], image.Rect(16*first, height*row, 16*end, height*(row+1)), f.ofBlocks)
	for c := 1; c < len(to); c++ {
		kernels.Deblock(&to[c], &from[c], image.Rect(8*first, 8*row, 8*end, 8*(row+1)), strengths)
	}
}
