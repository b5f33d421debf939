package rtpjpeg

import (
	"github.com/tilecast/tilecast/rtpjpeg/internal/placement"
)

// This file serves [DepacketizerOptions.KeepRuns]: a caller who estimates what has
// no certain place wants all of a damaged scan, and prefers a guessed header to
// no frame.

// A DamagedScan is all that came of a damaged frame's entropy-coded data.
type DamagedScan struct {
	Runs    []Run // in order
	HasEnd  bool  // the last run ends the scan
	Surplus int   // MCUs that the scan is expected to hold behind the picture's
}

// A Run is an unbroken part of a scan, whose place in the picture may be unknown.
type Run struct {
	Offset int // from the scan's start
	Data   []byte
	// SpanAt is where in Data one of the frame's spans begins, or -1. The spans
	// are in the order of their runs.
	SpanAt int
}

// DamagedScan returns what came of a damaged frame. It has no runs without
// [DepacketizerOptions.KeepRuns]. The caller must not change it.
func (f *Frame) DamagedScan() DamagedScan { return f.damage }

// mayGuess reports whether a draft may go on with a header that is in doubt. If
// so it gets no spans, as nothing that is decoded by that header is certain.
func (f *finisher) mayGuess(d *draft) bool {
	if f.options.KeepRuns && !d.complete && !f.options.CompleteOnly {
		d.guessed = true
	}
	return d.guessed
}

// listRuns describes a damaged scan, whose spans have been found.
func (f *finisher) listRuns(d *draft, spans []placement.Span, hints placement.Hints) {
	if len(d.scan.Runs) == 0 {
		return
	}
	start := d.scan.Runs[0].Offset
	if !d.scan.HasStart {
		start = min(d.assembly.head.base+f.history.last.fileBytes, start-1)
	}
	for _, run := range d.scan.Runs {
		d.damage.Runs = append(d.damage.Runs, Run{Offset: run.Offset - start, Data: run.Data, SpanAt: -1})
	}
	for _, span := range spans {
		d.damage.Runs[span.Run].SpanAt = span.At
	}
	d.damage.HasEnd = d.scan.HasEnd && !hints.DoubtEnd
	d.damage.Surplus = f.history.surplusOf(d.header.Grid())
}
