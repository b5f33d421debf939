package rtpjpeg

import (
	"math"
	"slices"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file learns from a scan's Huffman codes what its headers leave out or
// get wrong: the restart interval, the sampling and the size.

// eachRestart calls visit with the index of each restart marker in data, until
// visit returns false or a marker of another kind comes. It returns that
// marker's index, or len(data).
func (r *frameReader) eachRestart(data []byte, visit func(at int) bool) (end int) {
	const window = 16 << 10 // bounds the list of markers
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window+1, len(data))]
		r.markers, end = asm.IndexRestarts(r.markers[:0], part)
		for _, at := range r.markers {
			if !visit(from + at) {
				return from + at
			}
		}
		if end < len(part) {
			return from + end
		}
	}
	return len(data)
}

// findInterval returns the restart interval of a scan that announces none, or
// 0. data is the scan's start; f.searched is left at its first marker.
func (r *frameReader) findInterval(f *Frame, data []byte) int {
	if f.measured > 0 || len(data) == 0 {
		return f.measured
	}
	at := asm.FindMarker(data[f.searched:])
	if at < 0 {
		f.searched = len(data) - 1
		return 0
	}
	if f.searched += at; isRestartAt(data, f.searched) {
		f.measured = r.measureInterval(f)
	}
	return f.measured
}

// measureInterval counts the MCUs of intervals that a marker closes. It
// returns 0 if there is none.
func (r *frameReader) measureInterval(f *Frame) (interval int) {
	const samples = 3 // stray bytes before a marker can pass for an MCU
	if r.walker.Reset(&f.header) != nil {
		return 0
	}
	taken := 0
	for i := 0; i < f.runCount() && taken < samples; i++ {
		data, opens := f.bytes(i), f.opensInterval(i)
		for ; taken < samples && (taken == 0 || interval != r.last.RestartInterval); opens = true {
			at := asm.FindMarker(data)
			if !isRestartAt(data, at) {
				break
			}
			if opens && at > 0 {
				if mcus := r.countMCUs(data[:at+2]); mcus > 0 && (interval == 0 || mcus < interval) {
					interval = mcus
				}
				taken++
			}
			data = data[at+2:]
		}
	}
	if interval >= f.header.Grid().MCUs() || interval > math.MaxUint16 {
		return 0 // the marker stands behind the picture
	}
	if interval > 0 && !f.assembly.main.OpensWithDRI() && !f.headless {
		f.assembly.quirks.add(QuirkUnannouncedRestarts)
	}
	return interval
}

// countMCUs returns the number of MCUs in one whole interval, or 0 if it is corrupt.
func (r *frameReader) countMCUs(data []byte) int {
	const maxStrayMCUs = 4
	mcus, bits := r.walker.Walk(data, math.MaxInt)
	for stray := 0; mcus > 0 && !paddedWithOnes(data, bits); stray++ {
		if stray == maxStrayMCUs {
			return 0
		}
		mcus, bits = r.walker.Walk(data, mcus-1)
	}
	return mcus
}

// paddedWithOnes reports whether 1-bits fill the byte in which the first bits
// of data end, as they do at the end of an interval (T.81 F.1.2.3).
func paddedWithOnes(data []byte, bits int) bool {
	padding := byte(0xFF) >> (bits % 8)
	return bits%8 == 0 || data[bits/8]&padding == padding
}

// endsAt reports whether nothing but padding follows the first bits of data.
func endsAt(data []byte, bits int) bool {
	return paddedWithOnes(data, bits) && !slices.ContainsFunc(data[(bits+7)/8:], func(b byte) bool { return b != 0 && b != 0xFF })
}

// confirmInterval tries the stream's last interval on a frame in which no
// marker closes a whole interval. It holds if the sender cuts its packets at
// intervals, and one that ends a run has just that many MCUs. Failing that,
// onlyLast says that the frame's last interval has the length expected of it.
func (r *frameReader) confirmInterval(f *Frame) (interval int, onlyLast bool) {
	a, interval := &f.assembly, r.last.RestartInterval
	if interval == 0 || r.walker.Reset(&f.header) != nil {
		return 0, false
	}
	for i := range f.runCount() {
		data, from := f.bytes(i), -1
		if f.opensInterval(i) {
			from = 0
		}
		end := r.eachRestart(data, func(at int) bool {
			from = at + 2
			return true
		})
		if from < 0 {
			continue
		}
		mcus, bits := r.walker.Walk(data[from:end], math.MaxInt)
		if !endsAt(data[from:end], bits) {
			continue
		}
		if end < len(data) || a.ended && i == f.runCount()-1 {
			if mcus == (f.header.Grid().MCUs()-1)%interval+1 {
				return interval, true
			}
			break
		}
		if a.aligned && mcus == interval {
			return interval, false
		}
	}
	return 0, false
}

// holdsLastMCU reports whether a scan without gaps reaches the end of the picture.
func (r *frameReader) holdsLastMCU(f *Frame) bool {
	h, data := &f.header, f.bytes(0)
	if h.RestartInterval == 0 {
		h.RestartInterval = r.findInterval(f, data)
	}
	need, from := h.Grid().MCUs(), 0
	if h.RestartInterval > 0 {
		r.eachRestart(data, func(at int) bool {
			need, from = need-h.RestartInterval, at+2
			return need > 0
		})
	}
	if need <= 0 || r.walker.Reset(h) != nil {
		return need <= 0
	}
	mcus, _ := r.walker.Walk(data[from:], need)
	return mcus == need
}

// checkSampling gives a complete frame of type 0 or 1 the other type's
// sampling, if its scan fits that exactly and its own not. Some senders label
// every frame 4:2:2. A label that has proved right is not checked again.
func (r *frameReader) checkSampling(f *Frame) {
	a, h := &f.assembly, &f.header
	if a.main.Type&^1 != wire.TypePlain || a.begun || len(f.own) > 0 || h.RestartInterval > 0 || r.size.grid == h.Grid() && !r.mislabelled {
		return
	}
	if scan := f.spans[0].Data; !r.fillsExactly(h, scan) {
		if swapSampling(h); !r.fillsExactly(h, scan) {
			swapSampling(h)
			return
		}
	}
	r.size = sizeVerdict{grid: h.Grid(), bytes: a.scan.received}
	if r.mislabelled = h.Sampling() != a.main.Sampling(); r.mislabelled {
		a.quirks.add(QuirkWrongSampling)
	}
}

// swapSampling turns 4:2:2 into 4:2:0, and back.
func swapSampling(h *jfif.Header) { h.Components[0].V = 3 - h.Components[0].V }

// fillsExactly reports whether a scan without restart markers holds the frame's MCUs and no more.
func (r *frameReader) fillsExactly(h *jfif.Header, scan []byte) bool {
	if r.walker.Reset(h) != nil {
		return false
	}
	mcus, bits := r.walker.Walk(scan, h.Grid().MCUs())
	return mcus == h.Grid().MCUs() && endsAt(scan, bits)
}

// A sizeVerdict says whether the scans of a stream fit the size in its headers.
// Finding out takes a walk through a whole scan, so it is remembered.
type sizeVerdict struct {
	grid    jfif.Grid
	bytes   int // of the frame that was walked
	refusal *refusal
}

func (v *sizeVerdict) wrong(h *jfif.Header) bool { return v.refusal != nil && v.grid == h.Grid() }

// checkSize refuses a frame whose scan plainly holds a larger picture than its
// header says. A few surplus rows are legal (RFC 2035 section 3.1.7).
func (r *frameReader) checkSize(f *Frame) *refusal {
	a, h, v := &f.assembly, &f.header, &r.size
	grid := h.Grid()
	switch {
	case hasSegment(f.own, codeSOF0) || hasSegment(f.own, codeSOF1):
		return nil // the encoder's own word
	case v.wrong(h) && !f.complete:
		return v.refusal
	case v.grid == grid && v.refusal == nil && a.scan.received <= 2*v.bytes:
		return nil
	}

	const noise = 32 // MCUs that padding or a gap can feign
	held, exact := r.countAllMCUs(f)
	surplus := held - grid.MCUs()
	// A width that was rounded down leaves a surplus that is not whole rows.
	// So does padding behind whole rows, but that does not end as a scan does.
	sheared := f.complete && exact && held%grid.Columns != 0 && surplus >= max(grid.Rows, noise)
	if sheared || surplus >= max(grid.MCUs()/2, noise) {
		*v = sizeVerdict{grid: grid, refusal: refusalf(DropSize, ErrMalformed,
			"the scan holds %.2f times as much as a frame of %dx%d; sizes wrap over 2040 pixels: set the real size (Width and Height)",
			float64(held)/float64(grid.MCUs()), h.Width, h.Height)}
		return v.refusal
	}
	// A wrapped size is at most half the real one, so part of a frame can tell.
	share := float64(a.scan.received) / float64(max(a.end, 1))
	if f.complete || a.ended && share >= 0.5 && float64(held) < 1.25*share*float64(grid.MCUs()) {
		*v = sizeVerdict{grid: grid, bytes: a.scan.received}
	}
	return nil
}

// countAllMCUs returns the number of MCUs in what came of a frame. Behind a
// gap it is an estimate, which is close because Huffman codes soon fall into step.
// exact says that the data ends with its last MCU, as an encoder would end it.
func (r *frameReader) countAllMCUs(f *Frame) (total int, exact bool) {
	const step = 64 // bytes to pass over at an invalid code
	if r.walker.Reset(&f.header) != nil {
		return 0, false
	}
	limit := f.header.RestartInterval
	if limit == 0 {
		limit = math.MaxInt
	}
	for i := range f.runCount() {
		data := f.bytes(i)
		// Padding of one repeated byte would pass for MCUs.
		if n := len(data); n >= 2 {
			for n > 1 && data[n-2] == data[n-1] {
				n--
			}
			data = data[:min(n+step, len(data))]
		}
		for len(data) > 0 {
			mcus, bits := r.walker.Walk(data, limit)
			total, data = total+mcus, data[bits/8:]
			near := data[:min(step+1, len(data))]
			at := asm.FindMarker(near)
			if at >= 0 {
				near = near[:at]
			}
			if mcus > 0 {
				exact = endsAt(near, bits%8)
			}
			switch {
			case at < 0:
				data = data[min(step, len(data)):]
			case isRestartAt(data, at):
				data = data[at+2:]
			default:
				return total, exact
			}
		}
	}
	return total, exact
}
