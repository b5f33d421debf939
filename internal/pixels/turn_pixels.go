package pixels

import (
	"encoding/binary"
	"image"
	"slices"
)

// Put turns a picture into dst, a strip at a time: src has its rows from top on.
func (t Turn) Put(dst, src *Plane, top int) {
	// Offsets in dst: of the picture's first pixel, and for a step along each of its axes.
	first, step := 0, image.Pt(dst.Step, dst.Stride)
	if t.FlipX {
		first, step.X = first+(dst.Size.X-1)*step.X, -step.X
	}
	if t.FlipY {
		first, step.Y = first+(dst.Size.Y-1)*step.Y, -step.Y
	}
	step = t.Size(step)
	first += top * step.Y
	if t.Transpose && dst.Step == 4 && src.Size.Y == 8 {
		transposeEightRows(dst.Pix, first, step, src)
		return
	}
	// Few enough columns that their cache lines in dst stay for the next row.
	columns := src.Size.X
	if t.Transpose {
		columns = 128
	}
	for x := 0; x < src.Size.X; x += columns {
		for y := range src.Size.Y {
			line := src.From(x, y)[:min(columns, src.Size.X-x)*src.Step]
			scatter(dst.Pix, first+x*step.X+y*step.Y, step.X, line, src.Step)
		}
	}
}

// scatter copies the pixels of line, of size bytes each, to dst: from at on, and a step apart.
func scatter(dst []byte, at, step int, line []byte, size int) {
	switch size {
	case step:
		copy(dst[at:], line)
	case 4:
		for i := 0; i < len(line); i, at = i+4, at+step {
			*(*[4]byte)(dst[at : at+4 : at+4]) = [4]byte(line[i : i+4 : i+4])
		}
	case 3:
		for i := 0; i < len(line); i, at = i+3, at+step {
			*(*[3]byte)(dst[at : at+3 : at+3]) = [3]byte(line[i : i+3 : i+3])
		}
	default:
		for i, level := range line {
			dst[at+i*step] = level
		}
	}
}

// transposeEightRows writes half a cache line at a time, which lets many misses overlap.
func transposeEightRows(dst []byte, at int, step image.Point, src *Plane) {
	var rows [8][]byte
	for y := range rows {
		rows[y] = src.Row(y)
	}
	if step.Y < 0 {
		slices.Reverse(rows[:])
		at += 7 * step.Y
	}
	for x := 0; x < 4*src.Size.X; x, at = x+4, at+step.X {
		out := (*[32]byte)(dst[at:])
		for y := 0; y < 8; y += 2 {
			upper, lower := binary.LittleEndian.Uint32(rows[y][x:x+4:x+4]), binary.LittleEndian.Uint32(rows[y+1][x:x+4:x+4])
			binary.LittleEndian.PutUint64(out[4*y:], uint64(lower)<<32|uint64(upper))
		}
	}
}
