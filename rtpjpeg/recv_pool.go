package rtpjpeg

import (
	"slices"
	"sync/atomic"
)

// This file keeps the memory of frames within MaxMemory, and reuses it.

// A slot is the memory of one frame, from its first packet to its release.
type slot struct {
	assembly
	frame Frame

	pool    *slotPool
	charged int         // its footprint, as last counted in the pool
	popped  atomic.Bool // it is the caller's
}

func (s *slot) footprint() int {
	const slotSize = 4 << 10
	return slotSize + s.assembly.footprint() + s.frame.footprint()
}

// release takes the slot back from the caller, on any goroutine.
func (s *slot) release() {
	if s.popped.Swap(false) {
		s.pool.put(s)
	}
}

// A slotPool keeps slots for reuse, and counts the memory of all that are not the caller's.
type slotPool struct {
	spare chan *slot
	used  atomic.Int64
	limit int64
}

func newSlotPool(o *DepacketizerOptions) *slotPool {
	// There is room for all open frames, which can close at once, and for a few that the caller held.
	const maxOpen, held = 1024, 8
	return &slotPool{spare: make(chan *slot, min(max(o.MaxOpenFrames, held), maxOpen)+held), limit: int64(o.MaxMemory)}
}

func (p *slotPool) get() *slot {
	select {
	case s := <-p.spare:
		return s
	default:
		return &slot{pool: p}
	}
}

// put keeps s for reuse, if there is room.
func (p *slotPool) put(s *slot) {
	p.charge(s)
	if !p.exceeded() {
		select {
		case p.spare <- s:
			return
		default:
		}
	}
	p.discharge(s)
}

// shed lets go of one spare slot, and reports whether there was one.
func (p *slotPool) shed() bool {
	select {
	case s := <-p.spare:
		p.discharge(s)
		return true
	default:
		return false
	}
}

func (p *slotPool) charge(s *slot) {
	if size := s.footprint(); size != s.charged {
		p.used.Add(int64(size - s.charged))
		s.charged = size
	}
}

func (p *slotPool) discharge(s *slot) {
	p.used.Add(int64(-s.charged))
	s.charged = 0
}

func (p *slotPool) exceeded() bool { return p.used.Load() > p.limit }

// charge counts a slot's memory anew, and makes room for it.
func (d *Depacketizer) charge(s *slot) {
	d.pool.charge(s)
	if d.pool.exceeded() {
		d.makeRoom()
	}
}

// makeRoom frees memory until MaxMemory holds: spare slots, then the oldest frames.
func (d *Depacketizer) makeRoom() {
	for d.pool.exceeded() && d.pool.shed() {
	}
	for d.pool.exceeded() && d.nextReady < len(d.ready) {
		*d.stats.countOf(&d.takeReady().frame)--
		d.stats.countDrop(d.errMemory)
	}
	for _, s := range d.open {
		if d.pool.exceeded() {
			s.assembly, s.frame = assembly{extent: s.extent, drop: d.errMemory}, Frame{}
			d.pool.charge(s)
		}
	}
}

// putReady queues a finished frame for Pop.
func (d *Depacketizer) putReady(s *slot) {
	if d.nextReady > len(d.ready)/2 {
		d.ready, d.nextReady = slices.Delete(d.ready, 0, d.nextReady), 0
	}
	d.ready = append(d.ready, s)
	d.charge(s)
}

func (d *Depacketizer) takeReady() *slot {
	s := d.ready[d.nextReady]
	d.ready[d.nextReady] = nil
	d.nextReady++
	d.pool.discharge(s)
	return s
}
