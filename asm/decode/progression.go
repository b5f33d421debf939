package decode

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// A progression decodes a progressive file (T.81 annex G) a strip of MCU rows at
// a time. It takes each strip through all scans and then gives it to the sink, so
// the coefficients stay in the cache, and no memory holds those of a whole frame.
//
// Each thread claims the next strip, and follows the thread before it from scan to scan.
type progression struct {
	job     *job
	readers []*scanReader // by scan; those behind the length are kept for reuse
	strips  []*strip      // by thread

	stripRows int
	next      atomic.Int32 // the first strip that no thread has claimed
	// A strip's blocks are numbered in the order of their MCUs. mcus lists the first
	// of each MCU, and blocks those of each member as a scan of it alone has them.
	mcus   []int32
	blocks [4][]int32
}

// A strip is one thread's coefficients, which are zero between strips.
type strip struct {
	thread
	coefs []int16
	// nonzero has a mask for each block, whose top bit stands for coefficient 0. It
	// says which AC coefficients the scans so far have made nonzero.
	nonzero []uint64
	//lint:ignore U1000 only the amd64 kernels use it
	corrections [maxBandBlocks]correction
}

// run decodes the scans of a script into a sink, and returns the first fault.
func (p *progression) run(pool *workers.Pool, threads int, s *script, rest []byte, needs [4]need, to sink) error {
	j := p.job
	p.layOut()
	var all room
	for i := range s.scans {
		if scan := &s.scans[i]; scan.isNeeded(needs) {
			_, total, interval := p.unitsOf(&scan.header)
			all = all.plus(scan.to-scan.from, ceilDiv(total, interval))
		}
	}
	j.stream.reset(all)
	p.readers = p.readers[:0]
	for i := range s.scans {
		if scan := &s.scans[i]; scan.isNeeded(needs) {
			p.readers = slices.Grow(p.readers, 1)[:len(p.readers)+1]
			r := &p.readers[len(p.readers)-1]
			if *r == nil {
				*r = new(scanReader)
			}
			(*r).open(p, i+1, &scan.header, rest[scan.from:scan.to])
		}
	}
	j.sink, j.threads = to, min(threads, ceilDiv(j.format.grid.Rows, p.stripRows))
	for len(p.strips) < j.threads {
		p.strips = append(p.strips, &strip{thread: thread{job: j}})
	}
	p.next.Store(0)
	pool.Run(j.threads, p)
	for _, r := range p.readers {
		if r.fault != "" {
			return fmt.Errorf("%w JPEG: scan %d %s MCU %d of %d", jfif.ErrDamaged, r.number, r.fault, r.faultMCU, r.total)
		}
	}
	return nil
}

// unitsOf returns the first blocks of a scan's MCUs in a strip, and how many MCUs
// the scan and its restart intervals have.
func (p *progression) unitsOf(h *jfif.Header) (units []int32, total, interval int) {
	f := &p.job.format
	units, total = p.mcus, f.grid.MCUs()
	if c := h.Scan.Components[0]; h.Scan.NumComponents == 1 { // T.81 A.2.2
		blocks := f.painted.tiles[c].blocks
		units, total = p.blocks[c], blocks.X*blocks.Y
	}
	return units, total, cmp.Or(h.RestartInterval, total)
}

// layOut chooses the height of a strip, and lists its blocks.
func (p *progression) layOut() {
	f := &p.job.format
	mcuBlocks := f.mcuCoefs / 64
	p.stripRows = min(ceilDiv(p.job.sizes.stripBlocks, f.grid.Columns*mcuBlocks), f.grid.Rows)
	p.mcus = p.mcus[:0]
	for mcu := range p.stripRows * f.grid.Columns {
		p.mcus = append(p.mcus, int32(mcu*mcuBlocks))
	}
	for i, m := range f.members {
		list, columns := p.blocks[i][:0], f.painted.tiles[i].blocks.X
		for y := range p.stripRows * m.down {
			block := y/m.down*f.grid.Columns*mcuBlocks + m.firstBlock + y%m.down*m.across
			for left := columns; left > 0; left, block = left-m.across, block+mcuBlocks {
				for x := range min(left, m.across) {
					list = append(list, int32(block+x))
				}
			}
		}
		p.blocks[i] = list
	}
}

// Work is one thread's part of the progression.
func (p *progression) Work(thread int) {
	s, f, alone := p.strips[thread], &p.job.format, p.job.threads == 1
	stripMCUs := len(p.mcus)
	if blocks := stripMCUs * f.mcuCoefs / 64; len(s.nonzero) < blocks {
		s.coefs, s.nonzero = make([]int16, 64*blocks), make([]uint64, blocks)
	}
	for {
		number := int(p.next.Add(1)) - 1
		count := min(stripMCUs, f.grid.MCUs()-number*stripMCUs)
		if count <= 0 {
			return
		}
		for _, r := range p.readers {
			if alone {
				r.read(s)
				continue
			}
			r.turn.await(number)
			r.read(s)
			r.turn.advance()
		}
		p.job.sink.take(&s.thread, number*stripMCUs, count, s.coefs[:count*f.mcuCoefs])
		clear(s.nonzero[:count*f.mcuCoefs/64])
	}
}
