package encode

import (
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/jfif"
)

// A layout is how a frame's blocks are ordered in its scan (T.81 A.2.3).
type layout struct {
	grid           jfif.Grid
	sampling       jfif.Sampling
	components     [4]component
	componentCount int
	mcuBlocks      int
	batchMCUs      int // whole groups of blocks
	restarts       bool
	interval       int  // in MCUs; all of them without restart markers
	padded         bool // some blocks lie wholly outside the picture
}

// A component is one plane's share of the blocks.
type component struct {
	across, down  int // blocks in an MCU
	firstBlock    int // in an MCU
	columns, rows int // of blocks that hold a part of the picture
}

func layoutOf(h *jfif.Header) layout {
	l := layout{grid: h.Grid(), sampling: h.Sampling(), componentCount: h.NumComponents, interval: h.RestartInterval}
	if l.restarts = l.interval > 0; !l.restarts {
		l.interval = l.grid.MCUs()
	}
	for i := range l.componentCount {
		across, down := coef.Factors(h, i)
		c := component{across, down, l.mcuBlocks, ceilDiv(h.Width*across, l.grid.MCUWidth), ceilDiv(h.Height*down, l.grid.MCUHeight)}
		l.components[i], l.mcuBlocks = c, l.mcuBlocks+across*down
		l.padded = l.padded || c.columns < l.grid.Columns*across || c.rows < l.grid.Rows*down
	}
	l.batchMCUs = batchBlocks / l.mcuBlocks / groupBlocks * groupBlocks
	return l
}

// exchange copies MCUs of one row, from the given column on, between coding
// order and a frame's planes: to the planes if store is set, and else from them.
func (l *layout) exchange(mcus []int16, frame *coef.Frame, row, column int, store bool) {
	mcuCoefs := 64 * l.mcuBlocks
	for i, c := range l.components[:l.componentCount] {
		for y := range c.down {
			blocks := frame.Planes[i].Row(row*c.down + y)[column*c.across:]
			for at := 64 * (c.firstBlock + y*c.across); at < len(mcus); at, blocks = at+mcuCoefs, blocks[c.across:] {
				for x := range c.across {
					if inMCU := (*coef.Block)(mcus[at+64*x:]); store {
						blocks[x] = *inMCU
					} else {
						*inMCU = blocks[x]
					}
				}
			}
		}
	}
}

// flattenPadding rewrites the blocks that lie wholly outside the picture, in
// consecutive MCUs from the given one on. As in libjpeg, each gets the cheapest
// content: the DC of the block before it, and nothing else.
func (l *layout) flattenPadding(coefs []int16, first int) {
	g, mcuCoefs := l.grid, 64*l.mcuBlocks
	if !l.padded {
		return
	}
	row, column := first/g.Columns, first%g.Columns
	if row < g.Rows-1 && (g.Columns-column)*mcuCoefs > len(coefs) { // they touch neither edge
		return
	}
	for at := 0; at < len(coefs); at += mcuCoefs {
		if row == g.Rows-1 || column == g.Columns-1 {
			l.flattenMCU(coefs[at:], column, row)
		}
		column++
		if column == g.Columns {
			row, column = row+1, 0
		}
	}
}

func (l *layout) flattenMCU(coefs []int16, column, row int) {
	for _, c := range l.components[:l.componentCount] {
		for y := range c.down {
			for x := range c.across {
				if column*c.across+x >= c.columns || row*c.down+y >= c.rows {
					at := 64 * (c.firstBlock + y*c.across + x)
					*(*[64]int16)(coefs[at:]) = [64]int16{coefs[at-64]}
				}
			}
		}
	}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func roundUp(n, unit int) int { return ceilDiv(n, unit) * unit }
