package rtpjpeg

import (
	"slices"
	"sort"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A scanBuffer collects a frame's scan bytes, each at its own offset.
type scanBuffer struct {
	memory   []byte // headroom, the scan, tailroom
	runs     []run  // in order, and never touching
	received int

	// A fragment far beyond what the bytes received so far would justify is
	// parked until the frame closes, so that an offset cannot buy memory.
	parked      []run
	parkedBytes []byte
	firstParked int // the lowest offset among them
}

// A run is an unbroken range of offsets. Its bytes start at index at, which
// differs from from only for parked fragments and once they have been unparked.
type run struct{ from, to, at int32 }

func (r run) size() int { return int(r.to - r.from) }

const (
	// headroom lets the JPEG headers be written in front of the scan, which
	// saves copying it. Tailroom is for EOI.
	headroom = 1024
	tailroom = 2

	// maxRuns bounds the work of inserting a run. It is more than a frame of
	// 16 MiB has with every other packet lost.
	maxRuns = 8192
	runSize = 12
)

func (b *scanBuffer) reset() {
	*b = scanBuffer{memory: b.memory, runs: b.runs[:0], parked: b.parked[:0], parkedBytes: b.parkedBytes[:0]}
}

func (b *scanBuffer) capacity() int { return max(len(b.memory)-headroom-tailroom, 0) }

func (b *scanBuffer) footprint() int {
	return cap(b.memory) + cap(b.parkedBytes) + runSize*(cap(b.runs)+cap(b.parked))
}

// reserve makes room for at least size bytes of scan.
func (b *scanBuffer) reserve(size int) {
	if size > b.capacity() || b.memory == nil {
		memory := make([]byte, headroom+size+tailroom)
		copy(memory, b.memory)
		b.memory = memory
	}
}

// add copies data to an offset. Past limit, the buffer grows in smaller steps.
func (b *scanBuffer) add(offset int, data []byte, limit int) error {
	end := offset + len(data)
	if err := b.cover(int32(offset), int32(end)); err != nil {
		return err
	}
	b.received += len(data)
	if end > b.capacity() {
		if justified := 64<<10 + 4*b.received; end > justified {
			if len(b.parked) == 0 || offset < b.firstParked {
				b.firstParked = offset
			}
			b.parked = append(b.parked, run{int32(offset), int32(end), int32(len(b.parkedBytes))})
			b.parkedBytes = append(b.parkedBytes, data...)
			return nil
		}
		b.reserve(max(min(2*end, limit), min(end+end/8, wire.MaxScanBytes)))
	}
	copy(b.memory[headroom+offset:], data)
	return nil
}

// extend is add for data that continues the only run and fits the buffer. It
// reports whether data was such.
func (b *scanBuffer) extend(offset int, data []byte) bool {
	end := offset + len(data)
	if len(b.runs) != 1 || int(b.runs[0].to) != offset || end > b.capacity() {
		return false
	}
	b.runs[0].to = int32(end)
	b.received += copy(b.memory[headroom+offset:], data)
	return true
}

// cover records that a range of offsets has come.
func (b *scanBuffer) cover(from, to int32) error {
	next := len(b.runs)
	if next > 0 && b.runs[next-1].from >= from {
		next = sort.Search(next, func(i int) bool { return b.runs[i].from >= from })
	}
	if next > 0 && b.runs[next-1].to > from || next < len(b.runs) && b.runs[next].from < to {
		return errOverlap
	}
	joinsBefore := next > 0 && b.runs[next-1].to == from
	joinsAfter := next < len(b.runs) && b.runs[next].from == to
	switch {
	case joinsBefore && joinsAfter:
		b.runs[next-1].to = b.runs[next].to
		b.runs = slices.Delete(b.runs, next, next+1)
	case joinsBefore:
		b.runs[next-1].to = to
	case joinsAfter:
		b.runs[next].from, b.runs[next].at = from, from
	case len(b.runs) == maxRuns:
		return errTooManyGaps
	default:
		b.runs = slices.Insert(b.runs, next, run{from, to, from})
	}
	return nil
}

// closeFirstGap moves the first run up against the second.
func (b *scanBuffer) closeFirstGap() {
	first, second := b.runs[0], &b.runs[1]
	b.reserve(int(second.from))
	second.from -= int32(first.size())
	second.at = second.from
	copy(b.memory[headroom+second.from:], b.bytes(first))
	b.runs = slices.Delete(b.runs, 0, 1)
}

// closeGaps joins each run that starts at one of the sorted offsets to the run
// before it, and returns by how much the offsets behind them have fallen.
// Nothing may be parked.
func (b *scanBuffer) closeGaps(offsets []int32) int {
	kept, fallen := b.runs[:0], int32(0)
	for _, r := range b.runs {
		if _, closes := slices.BinarySearch(offsets, r.from); !closes || len(kept) == 0 {
			kept = append(kept, run{r.from - fallen, r.to - fallen, r.at})
			continue
		}
		last := &kept[len(kept)-1]
		copy(b.memory[headroom+int(last.at)+last.size():], b.bytes(r))
		fallen = r.from - last.to
		last.to = r.to - fallen
	}
	b.runs = kept
	return int(fallen)
}

// unpark moves the runs together and brings the parked fragments in. Nothing
// may be added afterwards.
func (b *scanBuffer) unpark() {
	if len(b.parked) == 0 {
		return
	}
	scan, at := b.memory[min(headroom, len(b.memory)):], int32(0)
	b.reserve(b.received + b.received/4)
	for i := range b.runs {
		r := &b.runs[i]
		if int(r.from) < len(scan) {
			copy(b.memory[headroom+at:], scan[r.from:min(int(r.to), len(scan))])
		}
		r.at = at
		at += r.to - r.from
	}
	for _, p := range b.parked {
		r := b.runs[sort.Search(len(b.runs), func(i int) bool { return b.runs[i].to > p.from })]
		copy(b.memory[headroom+r.at+p.from-r.from:], b.parkedBytes[p.at:][:p.size()])
	}
	b.parked = b.parked[:0]
}

// bytes returns a run's bytes, up to the first that is parked.
func (b *scanBuffer) bytes(r run) []byte {
	size := r.size()
	if len(b.parked) > 0 {
		size = min(size, b.firstParked-int(r.from))
	}
	if size <= 0 {
		return nil
	}
	return b.memory[headroom+r.at:][:size]
}

// keep discards all that lies outside a range of offsets.
func (b *scanBuffer) keep(from, to int) {
	kept := b.runs[:0]
	for _, r := range b.runs {
		if cut := int32(from) - r.from; cut > 0 {
			r.from, r.at = r.from+cut, r.at+cut
		}
		if r.to = min(r.to, int32(to)); r.from < r.to {
			kept = append(kept, r)
		}
	}
	b.runs = kept
}

var (
	errOverlap     = errorf(ErrMalformed, "the fragment overlaps another of its frame")
	errTooManyGaps = errorf(ErrTooLarge, "the frame has more than %d gaps", maxRuns)
)
