package encode

import (
	"sync/atomic"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// A progression writes a frame's coefficients as progressive scans, each with
// its own Huffman tables. The scans are independent, so threads share them out.
type progression struct {
	encoder *Encoder
	script  []jfif.Scan
	scans   [maxScans]codedScan
	taken   atomic.Int32
}

// maxScans is the length of the script for four components.
const maxScans = 2 + 4*4

type codedScan struct {
	tables [2]jfif.HuffmanTable // DC's for luma and chroma, or AC's first
	bits   bitBuffer
}

// appendScript appends the scans of libjpeg's jpeg_simple_progression.
func appendScript(script []jfif.Scan, h *jfif.Header) []jfif.Scan {
	dc := func(highBit, lowBit uint8) {
		script = append(script, jfif.Scan{NumComponents: uint8(h.NumComponents), Components: [4]uint8{0, 1, 2, 3}, HighBit: highBit, LowBit: lowBit})
	}
	ac := func(first, last, highBit, lowBit uint8, components ...uint8) {
		for _, i := range components {
			script = append(script, jfif.Scan{NumComponents: 1, Components: [4]uint8{i}, First: first, Last: last, HighBit: highBit, LowBit: lowBit})
		}
	}
	detailed, coarse := []uint8{0, 1, 2, 3}[:h.NumComponents], []uint8(nil)
	if h.Color == jfif.ColorYCbCr {
		detailed, coarse = detailed[:1], []uint8{2, 1}
	}
	dc(0, 1)
	ac(1, 5, 0, 2, detailed...)
	ac(1, 63, 0, 1, coarse...)
	ac(6, 63, 0, 2, detailed...)
	ac(1, 63, 2, 1, detailed...)
	dc(1, 0)
	ac(1, 63, 1, 0, coarse...)
	ac(1, 63, 1, 0, detailed...)
	return script
}

// appendFile appends all of the file but EOI. It changes h.
func (p *progression) appendFile(dst []byte, h *jfif.Header) []byte {
	e := p.encoder
	p.script = appendScript(p.script[:0], h)
	p.taken.Store(0)
	e.pool.Run(e.threads, p)
	dst = h.AppendFrameHeader(dst)
	for i := range p.script {
		coded := &p.scans[i]
		h.Scan, h.DC[0], h.DC[1], h.AC[0], h.AC[1] = p.script[i], coded.tables[0], coded.tables[1], coded.tables[0], coded.tables[0]
		e.joiner = joiner{kernels: &e.frame.kernels, out: h.AppendScanHeader(dst)}
		e.joiner.drain(&coded.bits)
		dst = e.joiner.finish()
		h.RestartInterval = 0 // the first scan's stays in force
	}
	return dst
}

// Work implements [workers.Job]. It begins with the last scan, which is the longest.
func (p *progression) Work(thread int) {
	w := p.encoder.workers[thread]
	if w.scans == nil {
		w.scans = &scanCoder{frame: w.frame}
	}
	for {
		i := len(p.script) - int(p.taken.Add(1))
		if i < 0 {
			return
		}
		if !w.scans.code(&p.scans[i], &p.script[i], &w.coder) {
			w.frame.uncodable.Store(true)
		}
	}
}

// A scanCoder is what a thread needs for progressive scans.
type scanCoder struct {
	codes  codeTable
	counts histogram
	masks  [batchBlocks]blockMasks
	bandCoder
	frame *frame
}

// code reports false if a value is out of range.
func (s *scanCoder) code(dst *codedScan, scan *jfif.Scan, c *coder) bool {
	s.tokens.reset()
	inRange := true
	if scan.First == 0 {
		inRange = s.tokenizeDC(scan)
	} else {
		s.tokenizeAC(scan)
	}
	s.tokens.fit(&dst.tables, &s.codes, &s.counts)
	c.kernels, c.codes, c.bits = &s.frame.kernels.flat, &s.codes, dst.bits
	inRange = inRange && s.tokens.pack(c)
	dst.bits, c.bits = c.bits, bitBuffer{}
	return inRange
}

// tokenizeDC takes the DC values of all components (T.81 G.1.2.1), and reports
// whether 8-bit samples can give them.
func (s *scanCoder) tokenizeDC(scan *jfif.Scan) bool {
	f := s.frame
	var predictors [4]int16
	var dc int16
	var all dcRange
	left := f.interval
	for row := range f.grid.Rows {
		for column := range f.grid.Columns {
			if left == 0 {
				s.tokens.restart()
				left, predictors = f.interval, [4]int16{}
			}
			left--
			chunk := s.tokens.room()
			var lowBits uint16
			for i := range f.componentCount {
				c, plane := &f.components[i], &f.coefs.Planes[i]
				for y := row * c.down; y < (row+1)*c.down; y++ {
					for x := column * c.across; x < (column+1)*c.across; x++ {
						if x < c.columns && y < c.rows { // padding repeats the DC before it, as in flattenPadding
							dc = plane.Blocks[y*plane.Columns+x][0]
						}
						all.include(dc)
						value := dc >> (scan.LowBit % 16)
						if scan.HighBit > 0 {
							lowBits = lowBits<<1 | uint16(value&1)
							continue
						}
						difference := entropy.Magnitude(int(value - predictors[i]))
						chunk.add(lumaDC+kind(min(i, 1)<<8|difference.Length&15), uint16(difference.Bits))
						predictors[i] = value
					}
				}
			}
			if scan.HighBit > 0 {
				chunk.add(rawBits|kind(f.mcuBlocks), lowBits)
			}
		}
	}
	return all.valid()
}

// tokenizeAC takes a band of one component, in which each block is an MCU (T.81 A.2.2).
func (s *scanCoder) tokenizeAC(scan *jfif.Scan) {
	f := s.frame
	c, plane := &f.components[scan.Components[0]], &f.coefs.Planes[scan.Components[0]]
	s.begin(scan.First, scan.Last, scan.LowBit)
	interval := f.interval
	if !f.restarts {
		interval = c.columns * c.rows
	}
	left := interval
	for y := range c.rows {
		for row := plane.Row(y)[:c.columns]; len(row) > 0; {
			if left == 0 {
				s.closeRun()
				s.tokens.restart()
				left = interval
			}
			n := min(len(row), left, len(s.masks))
			f.kernels.mask(s.masks[:n], row[:n], int(scan.LowBit))
			if scan.HighBit == 0 {
				s.codeFirst(row[:n], s.masks[:n])
			} else {
				s.codeRefinement(s.masks[:n])
			}
			row, left = row[n:], left-n
		}
	}
	s.closeRun()
}
