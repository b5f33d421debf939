package rtpjpeg

import (
	"github.com/tilecast/tilecast/internal/damaged"
	"github.com/tilecast/tilecast/rtpjpeg/internal/placement"
)

// This file serves a stream.Receiver that recovers. It wants all runs of a
// damaged frame, and would rather have a guessed header than no frame.

func init() {
	damaged.KeepRuns = func(d damaged.Depacketizer) { d.(*Depacketizer).finisher.keepsRuns = true }
	damaged.ScanOf = func(f damaged.Frame) *damaged.Scan { return &f.(*Frame).damage }
}

// mayGuess reports whether a draft may go on with a header that is in doubt. If
// so it gets no spans, as nothing that is decoded by that header is certain.
func (f *finisher) mayGuess(d *draft) bool {
	if f.keepsRuns && !d.complete && !f.options.CompleteOnly {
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
		d.damage.Runs = append(d.damage.Runs, damaged.Run{Offset: run.Offset - start, Data: run.Data, SpanAt: -1})
	}
	for _, span := range spans {
		d.damage.Runs[span.Run].SpanAt = span.At
	}
	d.damage.HasEnd = d.scan.HasEnd && !hints.DoubtEnd
	d.damage.Surplus = f.history.surplusOf(d.header.Grid())
}
