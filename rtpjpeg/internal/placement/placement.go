// Package placement finds the place in the picture of the runs of a damaged scan.
//
// The unknown, for each run, is the index of the restart interval in which its
// first byte lies. Four things bound it: a packet that names its interval; the
// run's first marker, which gives the index modulo 8; the runs before and
// behind, out to the frame's start and end; and the size of each gap, which can
// hide only so many markers. A run is placed when one index is left.
package placement

import (
	"math"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
)

// A Span is the part of a run that begins with a restart interval of known index.
type Span struct {
	Interval int
	Data     []byte
	Run, At  int // the index of its run, and where in that it begins
}

// Hints say what the stream's other frames suggest about this one.
type Hints struct {
	// Surplus is how many more restart intervals the scan is expected to have
	// than its size needs (RFC 2035 section 3.1.7).
	Surplus int
	// DoubtEnd says not to rely on that, and so not to count from the scan's end.
	DoubtEnd bool
	// OnlyLast says that the header's restart interval is known to hold only for
	// the scan's last interval.
	OnlyLast bool
}

// A Placer holds the memory that placing needs. The zero value is ready.
type Placer struct {
	restarts probe.Restarts
	runs     []unplacedRun
	spans    []Span
}

// Place returns the spans of a baseline scan, in order, in a slice that is valid
// until the next call. endDisproved says that the scan does not end where its
// size and the hints say.
func (p *Placer) Place(h *jfif.Header, scan scanbuf.Scan, hints Hints) (spans []Span, endDisproved bool) {
	reachesEnd, namesAgree := p.survey(h, scan)
	last := h.Intervals() - 1

	// What contradicts the rest is not believed: first where the scan ends,
	// then the sender's numbers.
	fitsEnd := solve(p.runs, last+hints.Surplus, reachesEnd, namesAgree)
	solved := fitsEnd && !hints.DoubtEnd
	if !solved && !hints.OnlyLast {
		solved = solve(p.runs, math.MaxInt32, false, namesAgree)
		endDisproved = solved && !fitsEnd && h.RestartInterval > 0
		solved = solved || solve(p.runs, math.MaxInt32, false, false)
	}

	p.spans = p.spans[:0]
	for i, r := range p.runs {
		certain := solved && r.low == r.high && h.RestartInterval > 0 && (!hints.OnlyLast || r.low+r.restarts == last)
		var span Span
		switch {
		case i == 0 && scan.HasStart:
			span = Span{Data: r.data}
		case certain && r.opensInterval && r.low == r.named:
			span = Span{Interval: r.low, Data: r.data}
		case certain && r.firstRestart >= 0 && !(r.endsWithRestart && r.restarts == 1): // more than a marker
			span = Span{Interval: r.low + 1, Data: r.data[r.firstRestart:], At: r.firstRestart}
		}
		if len(span.Data) > 0 && span.Interval <= last {
			span.Run, span.At = i, span.At+r.skipped
			p.spans = append(p.spans, span)
		}
	}
	return p.spans, endDisproved
}
