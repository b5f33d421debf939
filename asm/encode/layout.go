package encode

import "github.com/tilecast/tilecast/jfif"

// A layout is how a frame's blocks are ordered in its scan (T.81 A.2.3).
type layout struct {
	grid           jfif.Grid
	sampling       jfif.Sampling
	components     [3]component
	componentCount int
	mcuBlocks      int
	interval       int // in MCUs; all of them without restart markers
}

// A component is one plane's share of the blocks.
type component struct {
	across, down  int // blocks in an MCU
	firstBlock    int // in an MCU
	columns, rows int // of blocks that hold a part of the picture
}

func layoutOf(h *jfif.Header) layout {
	l := layout{grid: h.Grid(), sampling: h.Sampling(), componentCount: h.NumComponents, interval: h.RestartInterval}
	if l.interval == 0 {
		l.interval = l.grid.MCUs()
	}
	for i := range l.componentCount {
		across, down := int(h.Components[i].H), int(h.Components[i].V)
		if l.componentCount == 1 { // T.81 A.2.2
			across, down = 1, 1
		}
		l.components[i] = component{across, down, l.mcuBlocks, ceilDiv(h.Width*across, l.grid.MCUWidth), ceilDiv(h.Height*down, l.grid.MCUHeight)}
		l.mcuBlocks += across * down
	}
	return l
}

// flattenPadding rewrites the blocks that lie wholly outside the picture, in
// consecutive MCUs from the given one on. As in libjpeg, each gets the cheapest
// content: the DC of the block before it, and nothing else.
func (l *layout) flattenPadding(coefs []int16, first int) {
	g, mcuCoefs := l.grid, 64*l.mcuBlocks
	if luma := &l.components[0]; luma.columns == g.Columns*luma.across && luma.rows == g.Rows*luma.down {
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
