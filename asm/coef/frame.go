// Package coef holds a whole frame's quantized coefficients, and crops, turns
// and flips them without loss.
//
// The package exports what its neighbours need, and promises nothing. Use package codec.
package coef

import "github.com/tilecast/tilecast/jfif"

// A Block has its coefficients in zigzag order. Its DC is a value, not a difference.
type Block = [64]int16

// A Plane is one component's blocks in raster order, padded to whole MCUs.
type Plane struct {
	Blocks        []Block
	Columns, Rows int
}

// Row returns a row of blocks.
func (p *Plane) Row(y int) []Block { return p.Blocks[y*p.Columns:][:p.Columns] }

// A Frame has a plane for each component of its header. The zero value is empty.
type Frame struct {
	Planes [4]Plane
	memory []Block
}

// Reset gives f the shape of h's frame, in the memory that it has if that is
// enough. The blocks may hold anything.
func (f *Frame) Reset(h *jfif.Header) {
	grid, blocks := h.Grid(), 0
	f.Planes = [4]Plane{}
	for i := range h.NumComponents {
		across, down := Factors(h, i)
		f.Planes[i] = Plane{Columns: across * grid.Columns, Rows: down * grid.Rows}
		blocks += across * down * grid.MCUs()
	}
	if len(f.memory) < blocks {
		f.memory = make([]Block, blocks)
	}
	free := f.memory
	for i := range h.NumComponents {
		p := &f.Planes[i]
		p.Blocks, free = free[:p.Columns*p.Rows], free[p.Columns*p.Rows:]
	}
}

// Factors returns how many blocks a component has across and down an MCU. A
// lone component has one, whatever its header says (T.81 A.2.2).
func Factors(h *jfif.Header, component int) (across, down int) {
	if h.NumComponents == 1 {
		return 1, 1
	}
	return int(h.Components[component].H), int(h.Components[component].V)
}
