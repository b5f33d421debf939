package rtpjpeg

import (
	"cmp"
	"math"
	"slices"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file finds the place in the picture of what survived a loss.
//
// The unknown, for each run of bytes, is the index of the restart interval in
// which its first byte lies. Four things bound it: a packet that names its
// interval; the run's first marker, which gives the index modulo 8; the runs
// before and behind, out to the frame's start and end; and the size of each
// gap, which can hide only so many markers. A run is placed when one index is left.

// A stretch is a run of scan bytes while its place is worked out.
type stretch struct {
	data      []byte
	first     int  // the index in data of its first restart marker, or -1
	restarts  int  // how many it has
	closed    bool // data ends with one, which some encoders put behind the last interval too
	opens     bool // data starts with the first bits of an interval
	cutBefore bool // the bytes before the gap break off within an interval
	hidden    int  // the most markers that the gap before it can hide
	named     int  // the unknown, as the sender gave it, or -1
	low, high int  // bounds on the unknown
}

// A scanEnd says where a source's scans end. They may hold more restart
// intervals than their size needs (RFC 2035 section 3.1.7).
type scanEnd struct {
	needed, surplus int // intervals, in the latest complete frame
	doubt           int // how many more frames are not to be counted from their end
}

// framesInDoubt is how long a scan that ended elsewhere is held against its source.
const framesInDoubt = 64

// observe takes the intervals that a complete frame needs and has.
func (e *scanEnd) observe(needed, found int) {
	surplus := max(found-needed, 0)
	if found < needed || needed == e.needed && surplus != e.surplus {
		e.doubt = framesInDoubt
	} else {
		e.doubt = max(e.doubt-1, 0)
	}
	e.needed, e.surplus = needed, surplus
}

// expect returns the surplus of the next damaged frame, and whether to rely on it.
func (e *scanEnd) expect(needed int) (surplus int, trusted bool) {
	trusted = e.doubt == 0 && (e.surplus == 0 || e.needed == needed)
	e.doubt = max(e.doubt-1, 0)
	return e.surplus, trusted
}

// place gives a damaged frame its spans.
func (r *frameReader) place(f *Frame) {
	a, h := &f.assembly, &f.header
	f.spans = f.spans[:0]
	if f.headless && r.layoutHidden {
		a.scan.keep(a.head.base+r.lastSkip, wire.MaxScanBytes) // a file's header is no scan
	}
	slices.SortFunc(a.anchors, func(x, y anchor) int { return cmp.Compare(x.offset, y.offset) })
	onlyLast := false
	if h.RestartInterval == 0 {
		if h.RestartInterval = r.measureInterval(f); h.RestartInterval == 0 {
			h.RestartInterval, onlyLast = r.confirmInterval(f)
		}
	}

	toEnd, named := r.survey(f)
	last := h.Intervals() - 1
	// What contradicts the rest is not believed: first where the scan ends,
	// then the sender's numbers.
	surplus, trusted := r.end.expect(h.Intervals())
	fits := r.solve(last+surplus, toEnd, named)
	solved := fits && trusted
	if !solved && !onlyLast {
		if solved = r.solve(math.MaxInt32, false, named); solved && !fits && h.RestartInterval > 0 {
			r.end.doubt = framesInDoubt
		}
		solved = solved || r.solve(math.MaxInt32, false, false)
	}

	for i, s := range r.stretches {
		atStart := i == 0 && !f.headless
		certain := solved && s.low == s.high && h.RestartInterval > 0 && (!onlyLast || s.low+s.restarts == last)
		var span Span
		switch {
		case atStart:
			span = Span{Data: s.data}
		case certain && s.opens && s.low == s.named:
			span = Span{Interval: s.low, Data: s.data}
		case certain && s.first >= 0 && !(s.closed && s.restarts == 1): // more than a marker
			span = Span{Interval: s.low + 1, Data: s.data[s.first:]}
		}
		if len(span.Data) > 0 && span.Interval <= last {
			f.spans = append(f.spans, span)
		}
	}
}

// survey turns the frame's runs into stretches. It reports whether the last of
// them ends the scan, and whether the intervals that packets name can be believed.
func (r *frameReader) survey(f *Frame) (toEnd, named bool) {
	a := &f.assembly
	r.stretches, named = r.stretches[:0], true
	spacing := 2 + shortestInterval(&f.header)
	anchors, reached, cut := a.anchors, 0, false
	for i := range f.runCount() {
		from, data := f.offset(i), f.bytes(i)
		// A marker may straddle either edge of a gap.
		s := stretch{first: -1, named: -1, cutBefore: cut, hidden: (from-reached)/spacing + 1}
		if i == 0 && !f.headless {
			s.hidden = 0
		}
		for len(anchors) > 0 && int(anchors[0].offset) < from {
			anchors = anchors[1:]
		}
		if s.hidden > 0 && len(anchors) > 0 && int(anchors[0].offset) == from+1 && data[0]&^7 == codeRST0 {
			from, data = from+1, data[1:] // the gap took the first half of a marker
		}
		// settle reads the anchors up to an index, all of whose markers are counted.
		settle := func(upTo int) {
			for ; len(anchors) > 0 && int(anchors[0].offset) <= from+upTo; anchors = anchors[1:] {
				named = s.name(data, int(anchors[0].offset)-from, int(anchors[0].interval)) && named
			}
		}
		end := r.eachRestart(data, func(at int) bool {
			if s.first < 0 {
				s.first = at
			} else if f.header.RestartInterval == 0 || (data[at+1]-data[s.first+1]-byte(s.restarts))%8 != 0 {
				return false
			}
			settle(at)
			s.restarts++
			return true
		})
		settle(end - 1)
		s.data, s.closed, reached = data[:end], endsWithRestart(data[:end]), from+len(data)
		r.stretches = append(r.stretches, s)
		if end > 0 {
			cut = !s.closed
		}
		if end < len(data) { // what follows EOI is padding, and what follows any other marker is in doubt
			return hasMarkerAt(data, end, codeEOI), named
		}
	}
	return a.ended && reached == a.end, named
}

// name takes the sender's word that an interval opens at an index of data,
// before which all markers have been counted. It reports whether that can be true.
func (s *stretch) name(data []byte, at, interval int) bool {
	const maxFill = 64
	rest := data[at:min(at+maxFill, len(data))]
	code := len(rest) - len(skipFill(rest))
	named := interval - s.restarts
	switch {
	case isRestartAt(rest, code-1): // the marker opens the packet
		named--
	case code == len(rest): // the packet may hold the start of one
		return true
	case at == 0: // it closed the packet before, which was lost
		s.opens = true
	case !isRestartAt(data, at-2) && data[at-1] != 0xFF:
		return false
	}
	agrees := named >= 0 && (s.named < 0 || s.named == named)
	s.named = named
	return agrees
}

// solve narrows the bounds of every stretch, and reports whether the facts
// agree. No interval is beyond last, and toEnd says that the stretches reach it.
func (r *frameReader) solve(last int, toEnd, named bool) bool {
	all := r.stretches
	for i := range all {
		s := &all[i]
		s.low, s.high = 0, last-s.restarts
		if s.closed && i == len(all)-1 {
			s.high++
		}
		if toEnd && i == len(all)-1 {
			s.low = max(s.high, 0)
		}
		if !named {
			s.named = -1
		} else if s.named >= 0 {
			s.narrow(s.named, s.named)
		}
	}
	forward := func() bool {
		low, high := 0, 0
		for i := range all {
			s := &all[i]
			if !s.narrow(low+s.leastHidden(), high+s.hidden) {
				return false
			}
			low, high = s.low+s.restarts, s.high+s.restarts
		}
		return true
	}
	if !forward() {
		return false
	}
	for i := len(all) - 1; i > 0; i-- {
		s, next := &all[i-1], &all[i]
		s.narrow(next.low-next.hidden-s.restarts, next.high-next.leastHidden()-s.restarts)
	}
	return forward()
}

// leastHidden returns the fewest markers that the gap before s can hide: an
// interval that began before the gap cannot open behind it.
func (s *stretch) leastHidden() int {
	if s.cutBefore && s.opens && s.named >= 0 {
		return 1
	}
	return 0
}

// narrow tightens the bounds, and reports whether any index is left.
func (s *stretch) narrow(low, high int) bool {
	s.low, s.high = max(s.low, low), min(s.high, high)
	if s.first >= 0 && s.first < len(s.data) { // RSTm ends an interval whose index is m modulo 8
		m := int(s.data[s.first+1] - codeRST0)
		s.low += (m - s.low) & 7
		s.high -= (s.high - m) & 7
	}
	return s.low <= s.high
}

// shortestInterval returns the fewest bytes that a whole interval can have:
// each block takes a DC code, and an end-of-block code or else at least four others.
func shortestInterval(h *jfif.Header) int {
	bits := 0
	for _, c := range h.Components[:h.NumComponents] {
		blocks := int(c.H * c.V)
		if h.NumComponents == 1 {
			blocks = 1
		}
		dc, ac := math.MaxInt16, math.MaxInt16
		for symbol, code := range huffmanCodes(&h.DC[c.DC]) {
			dc = min(dc, code.length+int(symbol))
		}
		for symbol, code := range huffmanCodes(&h.AC[c.AC]) {
			if symbol&15 == 0 && symbol != symbolZRL {
				ac = min(ac, code.length)
			} else {
				ac = min(ac, 4*code.length)
			}
		}
		bits += blocks * (dc + ac)
	}
	return bits * h.RestartInterval / 8
}
