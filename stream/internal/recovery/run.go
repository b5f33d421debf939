package recovery

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A shape is the geometry and DC quantizers of a frame.
type shape struct {
	columns, mcus int
	coded         int // the MCUs of the scan, surplus ones included
	interval      int // in MCUs; 0 without restart markers
	components    int
	steps         [3]int // each component's DC quantization step, in outline units
	sides         [3]int // each component's block size in the scaled picture, in samples

	// Blocks in an MCU: in all, and of luma horizontally and vertically.
	blocks, across, down int
	// These are indexes of an MCU's blocks. The top left one is 0. In a grey
	// frame, that stands in for chroma too.
	topRight, bottomLeft, bottomRight, cb, cr int
}

func shapeOf(h *jfif.Header, surplus, scale int) shape {
	grid := h.Grid()
	s := shape{
		columns: grid.Columns, mcus: grid.MCUs(), coded: grid.MCUs() + surplus, interval: h.RestartInterval, components: h.NumComponents,
		across: grid.MCUWidth / 8, down: grid.MCUHeight / 8,
	}
	luma := s.across * s.down
	s.blocks = luma + s.components - 1
	s.topRight, s.bottomLeft, s.bottomRight = s.across-1, luma-s.across, luma-1
	if s.components > 1 {
		s.cb, s.cr = luma, luma+1
	}
	for i, c := range h.Components[:s.components] {
		s.steps[i] = max(int(h.Quant[c.Quant][0]), 1)
		s.sides[i] = 8 / scale
		if i > 0 && scale > 1 && luma == 4 { // shrunken 4:2:0 is painted as 4:4:4
			s.sides[i] *= 2
		}
	}
	return s
}

// allows reports whether the frame's size and restart markers let r begin at start.
func (s *shape) allows(r *run, start int) bool {
	split := start + r.headMCUs
	switch {
	case start+r.mcus > s.coded:
		return false
	case s.interval == 0:
		return true
	case r.opens >= 0:
		return split%s.interval == 0 && split/s.interval%8 == r.opens
	}
	return start%s.interval+r.headMCUs <= s.interval
}

// A run is the outlines of the whole MCUs in unbroken scan data.
type run struct {
	// The MCUs before the run's first restart marker are its head, whose levels are
	// unknown. opens is the index, modulo 8, of the interval after that marker, or
	// -1 if there is no marker.
	opens int

	endsScan   bool // EOI follows it
	mayEndScan bool // it ends as a scan without EOI would

	blocks         []decode.Outline
	coefs          decode.KeptCoefs // from its first block on; an anchor's are not kept
	headMCUs, mcus int
	from, to       int // bit offsets in the scan of the first MCU's start and the last one's end

	// costs[i] estimates the bits in the first i MCUs. bitsPerCost calibrates that
	// to the run's true length.
	costs       []int32
	bitsPerCost float32

	anchor  bool    // its position is known; it only serves as evidence
	start   int     // its most likely first MCU
	doubt   float32 // the expected share of wrong tiles if it is painted at start
	atStake float32 // how many tiles are wrong if start is, unless that is all but ruled out
	pinned  bool    // its position is known: it is an anchor, or ends the scan
	hasText bool    // lines start in it, behind a margin
	motion  motion
}

// unsureMCUs is how many of a run's first MCUs may precede resynchronization, and so be garbage.
const unsureMCUs = 6

func (r *run) mcu(s *shape, i int) []decode.Outline { return r.blocks[i*s.blocks:][:s.blocks] }

// trimEnd cuts off EOI and all behind it, or else zeros that pad the scan.
func trimEnd(data []byte) (scan []byte, hadEOI bool) {
	const leastPadding = 32
	for at := 0; ; at += 2 {
		next := asm.FindMarker(data[at:])
		if next < 0 {
			break
		}
		if at += next; data[at+1] == marker.EOI {
			return data[:at], true
		}
	}
	if scan = bytes.TrimRight(data, "\x00"); len(data)-len(scan) >= leastPadding {
		return scan, false
	}
	return data, false
}

// outlineRun decodes data, which lies at offset in the scan. aligned says that
// data starts a restart interval. It reports false if it finds no valid MCU.
func (p *Painter) outlineRun(offset int, data []byte, aligned bool) (r run, ok bool) {
	h, s := p.frame.Header, &p.shape
	data, endsScan := trimEnd(data)
	r = run{opens: -1, to: 8 * (offset + len(data)), endsScan: endsScan}
	head, body := decode.Part{Data: data}, decode.Part{}
	if at := asm.FindMarker(data); at >= 0 {
		head.Data = data[:at]
		if code := data[at+1]; marker.IsRestart(code) && s.interval > 0 {
			r.opens = int(code-marker.RST0+1) % 8
			body = decode.Part{Data: data[at+2:], MCU: r.opens * s.interval}
		} else {
			r.to, r.endsScan = 8*(offset+at), false
		}
	}

	var bitsLeft int
	free, coefs, found := p.blocks.free(), p.freeCoefs, aligned
	if !aligned {
		head.Bit, found = p.decoder.FindMCU(h, head.Data)
	}
	if found {
		r.headMCUs, bitsLeft, ok = p.decoder.Outline(free, coefs, h, head)
		if !ok {
			return r, false
		}
	} else {
		head.Bit = 8 * len(head.Data)
	}
	r.from, r.mcus = 8*offset+head.Bit, r.headMCUs
	if body.MCU < s.mcus && len(body.Data) > 0 {
		used := r.mcus * s.blocks
		mcus, left, ok := p.decoder.Outline(free[used:], coefs.From(used), h, body)
		if !ok {
			return r, false
		}
		r.mcus, bitsLeft = r.mcus+mcus, left
	}
	r.to -= bitsLeft
	// A scan's end is padded with fewer than 8 bits (T.81 F.1.2.3).
	r.mayEndScan = bitsLeft < 8 && (len(head.Data) == len(data) || r.opens >= 0)
	r.blocks = p.blocks.take(r.mcus * s.blocks)
	r.coefs, p.freeCoefs = coefs, coefs.From(len(r.blocks))
	return r, r.mcus > 0 && r.levelsFit(s)
}

// levelsFit reports whether any level puts r's head within the range of 8-bit
// samples. With the wrong tables or sampling, DC values soon drift out of range.
func (r *run) levelsFit(s *shape) bool {
	for c := range s.components {
		if b := s.levelBounds(r.blocks[:r.headMCUs*s.blocks], c); b.least > b.most {
			return false
		}
	}
	return true
}

// bounds are the lowest and highest possible level, in outline units.
type bounds struct{ least, most int }

// levelBounds returns the levels that keep a component's block means within the
// range of 8-bit samples, give or take quantization. It samples the MCUs.
func (s *shape) levelBounds(blocks []decode.Outline, component int) bounds {
	const samples, grey = 64, pixels.MidGrey * decode.OutlineUnit
	mcus, block := len(blocks)/s.blocks, [3]int{0, s.cb, s.cr}[component]
	low, high := math.MaxInt16, math.MinInt16
	for i := min(unsureMCUs+mcus/8, mcus/2); i < mcus; i += mcus/samples | 1 { // an odd stride visits more columns
		mean := int(blocks[i*s.blocks+block].Mean)
		low, high = min(low, mean), max(high, mean)
	}
	rounding := (s.steps[component] + 1) / 2
	return bounds{-grey - rounding - low, grey + rounding - high}
}

// A dcCosts estimates the bits of a block without AC coefficients, from the
// magnitude of its DC difference in outline units.
type dcCosts struct {
	bits [1024]uint8
	step int // the DC quantization step that bits was computed for
}

func (c *dcCosts) set(step int) {
	const emptyBlockBits = 5 // a DC difference of zero, and an end of block
	if c.step == step {
		return
	}
	c.step = step
	for difference := range c.bits {
		c.bits[difference] = uint8(emptyBlockBits + (3*bits.Len(uint(difference/step))+1)/2)
	}
}

func (c *dcCosts) of(b *decode.Outline, before int16) int32 {
	d := int32(b.Mean) - int32(before)
	sign := d >> 31
	return int32(b.Bits) + int32(c.bits[min(uint32(d^sign-sign), uint32(len(c.bits)-1))])
}

// countCosts fills in r.costs. They are estimates, as the SIMD decoder does not
// report the bit offset of each MCU.
func (p *Painter) countCosts(r *run) {
	s, dc := &p.shape, &p.dcCosts
	for i := range s.components {
		dc[i].set(s.steps[i])
	}
	r.costs = p.counts.take(r.mcus + 1)
	r.costs[0] = 0
	var total int32
	luma, step, blocks, costs := s.across*s.down, s.blocks, r.blocks, r.costs[1:]
	y, cb, cr := blocks[0].Mean, blocks[s.cb].Mean, blocks[s.cr].Mean
	for i := range costs {
		mcu := blocks[i*step:][:step]
		for j := range mcu[:luma] {
			total += dc[0].of(&mcu[j], y)
			y = mcu[j].Mean
		}
		if chroma := mcu[luma:]; len(chroma) == 2 {
			total += dc[1].of(&chroma[0], cb) + dc[2].of(&chroma[1], cr)
			cb, cr = chroma[0].Mean, chroma[1].Mean
		}
		costs[i] = total
	}
	r.bitsPerCost = float32(r.to-r.from) / float32(total)
}

func (r *run) cost(from, to int) int32 { return r.costs[to] - r.costs[from] }

// differs estimates the share of r's tiles that would be wrong if it were painted
// shift MCUs off. In a flat or periodic picture that can be almost none.
func (r *run) differs(s *shape, shift int) float32 {
	const samples = 48
	shift = max(shift, -shift)
	if 2*shift > r.mcus {
		return 1
	}
	unlike := 0
	for i := range samples {
		at := scattered(i, samples, r.mcus-shift)
		a, b := r.mcu(s, at), r.mcu(s, at+shift)
		for j := range a {
			if a[j] != b[j] {
				unlike++
				break
			}
		}
	}
	return (float32(unlike)/samples*float32(r.mcus-shift) + float32(shift)) / float32(r.mcus)
}

// scattered returns a place in the i'th of n equal parts of length. Equal steps
// could all fall in one column of the picture.
func scattered(i, n, length int) int {
	const turn, golden = 89, 55
	return length * (i*turn + (i+1)*golden%turn) / (n * turn)
}
