package scanbuf

import (
	"fmt"
	"slices"
	"sort"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A Buffer collects a frame's scan bytes, each at its own offset. The zero
// value is empty.
type Buffer struct {
	memory   []byte      // headroom, the scan, tailroom
	runs     []storedRun // in order, and never touching
	received int

	// A fragment far beyond what the bytes received so far would justify is
	// parked until the frame closes, so that an offset cannot buy memory.
	parked      []storedRun
	parkedBytes []byte
	firstParked int // the lowest offset among them
}

// A storedRun is a range of offsets. Its bytes start at index at, which differs
// from from only for parked fragments, and once the runs have been moved together.
type storedRun struct{ from, to, at int32 }

func (r storedRun) size() int { return int(r.to - r.from) }

const (
	// headroom lets the JPEG headers be written in front of the scan, which
	// saves copying it. Tailroom is for EOI.
	headroom = 1024
	tailroom = 2

	// maxRuns bounds the work of inserting a run. It is more than a frame of
	// 16 MiB has with every other packet lost.
	maxRuns       = 8192
	storedRunSize = 12
)

// Reset empties b, and keeps its memory.
func (b *Buffer) Reset() {
	*b = Buffer{memory: b.memory, runs: b.runs[:0], parked: b.parked[:0], parkedBytes: b.parkedBytes[:0]}
}

// Received returns the number of bytes that were added.
func (b *Buffer) Received() int { return b.received }

// RunCount returns the number of unbroken runs.
func (b *Buffer) RunCount() int { return len(b.runs) }

// Bounds returns the offsets at which a run starts and ends.
func (b *Buffer) Bounds(run int) (from, to int) { return int(b.runs[run].from), int(b.runs[run].to) }

// Capacity returns the highest offset that b can hold without growing.
func (b *Buffer) Capacity() int { return max(len(b.memory)-headroom-tailroom, 0) }

// Footprint returns the bytes of memory that b holds.
func (b *Buffer) Footprint() int {
	return cap(b.memory) + cap(b.parkedBytes) + storedRunSize*(cap(b.runs)+cap(b.parked))
}

// Reserve makes room for at least size bytes of scan.
func (b *Buffer) Reserve(size int) {
	if size > b.Capacity() || b.memory == nil {
		memory := make([]byte, headroom+size+tailroom)
		copy(memory, b.memory)
		b.memory = memory
	}
}

// Add copies data to an offset. Past limit, the buffer grows in smaller steps.
func (b *Buffer) Add(offset int, data []byte, limit int) error {
	end := offset + len(data)
	if err := b.cover(int32(offset), int32(end)); err != nil {
		return err
	}
	b.received += len(data)
	if end > b.Capacity() {
		if justified := 64<<10 + 4*b.received; end > justified {
			b.park(offset, data)
			return nil
		}
		b.Reserve(max(min(2*end, limit), min(end+end/8, wire.MaxScanBytes)))
	}
	copy(b.memory[headroom+offset:], data)
	return nil
}

// Extend is Add for data that continues the only run and fits the buffer. It
// reports whether data was such.
func (b *Buffer) Extend(offset int, data []byte) bool {
	end := offset + len(data)
	if len(b.runs) != 1 || int(b.runs[0].to) != offset || end > b.Capacity() {
		return false
	}
	b.runs[0].to = int32(end)
	b.received += copy(b.memory[headroom+offset:], data)
	return true
}

// Absorb adds the bytes of another buffer, which is of no further use. What b
// refuses stays a gap.
func (b *Buffer) Absorb(other *Buffer, limit int) {
	if other.received > b.received { // copying only the smaller part keeps the total work in bounds
		*b, *other = *other, *b
	}
	other.Seal()
	for _, r := range other.runs {
		_ = b.Add(int(r.from), other.bytes(r), limit)
	}
}

// cover records that a range of offsets has come.
func (b *Buffer) cover(from, to int32) error {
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
		b.runs = slices.Insert(b.runs, next, storedRun{from, to, from})
	}
	return nil
}

func (b *Buffer) park(offset int, data []byte) {
	if len(b.parked) == 0 || offset < b.firstParked {
		b.firstParked = offset
	}
	b.parked = append(b.parked, storedRun{int32(offset), int32(offset + len(data)), int32(len(b.parkedBytes))})
	b.parkedBytes = append(b.parkedBytes, data...)
}

// CloseFirstGap moves the first run up against the second.
func (b *Buffer) CloseFirstGap() {
	first, second := b.runs[0], &b.runs[1]
	b.Reserve(int(second.from))
	second.from -= int32(first.size())
	second.at = second.from
	copy(b.memory[headroom+second.from:], b.bytes(first))
	b.runs = slices.Delete(b.runs, 0, 1)
}

// Seal brings the parked fragments in, for which it moves the runs together.
// Nothing may be added afterwards.
func (b *Buffer) Seal() {
	if len(b.parked) == 0 {
		return
	}
	scan, at := b.memory[min(headroom, len(b.memory)):], int32(0)
	b.Reserve(b.received + b.received/4)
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

// CloseGaps joins each run of a sealed buffer that starts at one of the sorted
// offsets to the run before it. It returns by how much the later offsets have fallen.
func (b *Buffer) CloseGaps(offsets []int32) int {
	kept, fallen := b.runs[:0], int32(0)
	for _, r := range b.runs {
		if _, closes := slices.BinarySearch(offsets, r.from); !closes || len(kept) == 0 {
			kept = append(kept, storedRun{r.from - fallen, r.to - fallen, r.at})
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

// Truncate discards what a sealed buffer holds from an offset on.
func (b *Buffer) Truncate(end int) {
	b.runs = slices.DeleteFunc(b.runs, func(r storedRun) bool { return int(r.from) >= end })
	if last := len(b.runs) - 1; last >= 0 {
		b.runs[last].to = min(b.runs[last].to, int32(end))
	}
}

// Run returns a run, up to the first of its bytes that is parked.
func (b *Buffer) Run(index int) Run {
	r := b.runs[index]
	return Run{int(r.from), b.bytes(r)}
}

func (b *Buffer) bytes(r storedRun) []byte {
	size := r.size()
	if len(b.parked) > 0 {
		size = min(size, b.firstParked-int(r.from))
	}
	if size <= 0 {
		return nil
	}
	return b.memory[headroom+r.at:][:size]
}

// WithHeadroom returns the first n bytes of a sealed buffer's first run, behind
// free memory in which a header can be written. There is capacity for two more.
func (b *Buffer) WithHeadroom(n int) []byte { return b.memory[:headroom+int(b.runs[0].at)+n] }

var (
	errOverlap     = fmt.Errorf("rtpjpeg: %w: the fragment overlaps another of its frame", jfif.ErrMalformed)
	errTooManyGaps = fmt.Errorf("rtpjpeg: %w: the frame has more than %d gaps", jfif.ErrTooLarge, maxRuns)
)
