package recovery

import "github.com/tilecast/tilecast/asm/decode"

// This file estimates a run's column from a page's margins. Lines of text begin
// after a stretch of plain background, and in the same few columns all the way
// down. The runs of known position show which columns those are.

const (
	// marginBlocks is how many equal blocks must precede the start of a line.
	marginBlocks = 4
	// maxMarginRows is how many MCU rows of a run are examined.
	maxMarginRows = 48
	// leastInk is the least step from the background that starts a line, in outline units.
	leastInk = 5 * decode.OutlineUnit
	// leastLines is how many lines make a run part of a page.
	leastLines = 2

	mostForMargin = 9 // nats
)

// margins holds histograms of where lines start, by column of luma blocks.
type margins struct {
	known    []float32 // of the runs of known position
	measured bool      // known is of the current group
	own      []float32 // of one run, counted from its first block
	evidence []float32 // by the run's column
}

// A lineFinder finds the starts of lines in a sequence of block means.
type lineFinder struct {
	last, equal, contrast int
	stepped               bool // the last block left a plain stretch
}

func newLineFinder(s *shape) lineFinder { return lineFinder{contrast: max(2*s.steps[0], leastInk)} }

// startsLine reports whether this block is the second of a line. The first alone
// could begin another plain stretch, as a page does below a toolbar.
func (f *lineFinder) startsLine(mean int) bool {
	if mean == f.last {
		f.equal, f.stepped = f.equal+1, false
		return false
	}
	starts := f.stepped
	f.stepped = f.equal >= marginBlocks-1 && max(mean-f.last, f.last-mean) > f.contrast
	f.last, f.equal = mean, 0
	return starts
}

// countLines adds the starts of r's lines to a histogram, as if r began in the given column.
func (r *run) countLines(histogram []float32, s *shape, column int) (lines int) {
	finder, at := newLineFinder(s), column*s.across
	for i := range min(r.mcus, maxMarginRows*s.columns) {
		for x := range s.across {
			if finder.startsLine(int(r.blocks[i*s.blocks+x].Mean)) && i >= unsureMCUs {
				histogram[at]++
				lines++
			}
			if at++; at == len(histogram) {
				at = 0
			}
		}
	}
	return lines
}

// countLines adds the starts of the lines in some painted tiles to a histogram.
func (b *blockSums) countLines(histogram []float32, s *shape, tiles Tiles) {
	finder := newLineFinder(s)
	for mcu := tiles.From; mcu < tiles.To; mcu += s.columns - mcu%s.columns {
		from, y := mcu%s.columns*s.across, mcu/s.columns*s.down
		to := min(from+(tiles.To-mcu)*s.across, b.columns)
		b.sumSpan(from, to, y)
		for x := from; x < to; x++ {
			if finder.startsLine(int(b.sums[y*b.columns+x]) >> 3) {
				histogram[x]++
			}
		}
	}
}

// measureMargins fills in p.margins.known.
func (p *Painter) measureMargins(g *group) {
	m, s := &p.margins, &p.shape
	m.known, m.measured = resize(m.known, s.columns*s.across), true
	clear(m.known)
	for _, r := range g.certain {
		if r != nil {
			tiles := r.Painted
			tiles.From = max(tiles.From, tiles.To-maxMarginRows*s.columns)
			p.now[0].countLines(m.known, s, tiles)
		}
	}
	if last := &g.runs[len(g.runs)-1]; g.closed {
		last.countLines(m.known, s, (g.To-last.mcus)%s.columns)
	}
}

// weighMargins multiplies the likelihood of each column for r's start by the margins' evidence.
func (p *Painter) weighMargins(odds []float32, g *group, r *run) {
	m, s := &p.margins, &p.shape
	m.own = resize(m.own, s.columns*s.across)
	clear(m.own)
	lines := r.countLines(m.own, s, 0)
	r.hasText = lines >= leastLines
	if lines == 0 {
		return
	}
	if !m.measured {
		p.measureMargins(g)
	}
	// Lines start in columns as in a Chinese restaurant process, in which one that was
	// seen once counts for little: it may be the end of a space between words.
	const discount = 0.8
	novelty := float32(1)
	for _, lines := range m.known {
		novelty += min(lines, discount)
	}
	m.evidence = resize(m.evidence, s.columns)
	clear(m.evidence)
	for x, lines := range m.known {
		if lines == 0 {
			continue
		}
		ratio := log(1 + (lines-discount)*float32(len(m.known))/novelty)
		for column := range m.evidence {
			at := x - column*s.across
			if at < 0 {
				at += len(m.own)
			}
			// Lines that start together may do so for another reason, so each says less.
			if own := m.own[at]; own > 0 {
				m.evidence[column] += ratio * sqrt(min(own, lines))
			}
		}
	}
	temper(m.evidence, 0, mostForMargin)
	for column := range odds {
		odds[column] *= m.evidence[column]
	}
}
