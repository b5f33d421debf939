package placement

import (
	"math"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
)

// An unplacedRun is a run of scan bytes, with the facts that bear on its place.
type unplacedRun struct {
	data            []byte
	skipped         int  // bytes of the run before data
	firstRestart    int  // the index in data of its first restart marker, or -1
	restarts        int  // how many it has
	endsWithRestart bool // as some encoders also end the last interval
	opensInterval   bool // data starts with the first bits of an interval
	followsCut      bool // the bytes before the gap break off within an interval
	maxHidden       int  // the most markers that the gap before it can hide

	// The index of the restart interval that holds data[0].
	named     int // from a packet's header; -1 if not given
	low, high int // its bounds, which solve narrows
}

// survey collects the facts about each run. It reports whether the last run
// ends the scan, and whether the intervals that packets name can be believed.
func (p *Placer) survey(h *jfif.Header, scan scanbuf.Scan) (reachesEnd, namesAgree bool) {
	p.runs, namesAgree = p.runs[:0], true
	spacing := 2 + shortestInterval(h)
	starts, reached, cut := scan.IntervalStarts, 0, false
	for i, run := range scan.Runs {
		from, data := run.Offset, run.Data
		r := unplacedRun{firstRestart: -1, named: -1, followsCut: cut}
		if i > 0 || !scan.HasStart {
			r.maxHidden = (from-reached)/spacing + 1 // a marker may straddle either edge of a gap
		}
		for len(starts) > 0 && int(starts[0].Offset) < from {
			starts = starts[1:]
		}
		if r.maxHidden > 0 && len(starts) > 0 && int(starts[0].Offset) == from+1 && marker.IsRestart(data[0]) {
			from, data, r.skipped = from+1, data[1:], 1 // the gap took the first half of a marker
		}
		// readStarts reads the interval starts up to an index, all of whose markers are counted.
		readStarts := func(upTo int) {
			for ; len(starts) > 0 && int(starts[0].Offset) <= from+upTo; starts = starts[1:] {
				namesAgree = r.name(data, int(starts[0].Offset)-from, int(starts[0].Interval)) && namesAgree
			}
		}
		end := p.restarts.Each(data, func(at int) bool {
			if r.firstRestart < 0 {
				r.firstRestart = at
			} else if h.RestartInterval == 0 || (data[at+1]-data[r.firstRestart+1]-byte(r.restarts))%8 != 0 {
				return false
			}
			readStarts(at)
			r.restarts++
			return true
		})
		readStarts(end - 1)
		r.data, r.endsWithRestart, reached = data[:end], probe.EndsWithRestart(data[:end]), run.End()
		p.runs = append(p.runs, r)
		if end > 0 {
			cut = !r.endsWithRestart
		}
		if end < len(data) { // what follows EOI is padding, and what follows any other marker is in doubt
			return probe.IsEOIAt(data, end), namesAgree
		}
	}
	return scan.HasEnd, namesAgree
}

// name takes the sender's word that an interval opens at an index of data,
// before which all markers have been counted. It reports whether that can be true.
func (r *unplacedRun) name(data []byte, at, interval int) bool {
	const maxFill = 64
	rest := data[at:min(at+maxFill, len(data))]
	code := len(rest) - len(probe.SkipFill(rest))
	named := interval - r.restarts
	switch {
	case probe.IsRestartAt(rest, code-1): // the marker opens the packet
		named--
	case code == len(rest): // the packet may hold the start of one
		return true
	case at == 0: // it closed the packet before, which was lost
		r.opensInterval = true
	case !probe.IsRestartAt(data, at-2) && data[at-1] != 0xFF:
		return false
	}
	agrees := named >= 0 && (r.named < 0 || r.named == named)
	r.named = named
	return agrees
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
		for symbol, code := range entropy.Codes(&h.DC[c.DC]) {
			dc = min(dc, code.Length+int(symbol))
		}
		for symbol, code := range entropy.Codes(&h.AC[c.AC]) {
			if symbol&15 == 0 && symbol != entropy.ZRL {
				ac = min(ac, code.Length)
			} else {
				ac = min(ac, 4*code.Length)
			}
		}
		bits += blocks * (dc + ac)
	}
	return bits * h.RestartInterval / 8
}
