package stream

import (
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream/internal/recovery"
)

// This file paints what has no certain place, unless [ReceiverOptions.ExactOnly] is set.

// A recoverer hands damaged frames to package recovery.
type recoverer struct {
	painter *recovery.Painter
	scale   int
	runs    []recovery.Run
}

// paint adds the estimated tiles to a picture whose spans have given the tiles
// in painted, one range for each. It reports whether it found tiles, but kept
// those of previous instead.
func (r *recoverer) paint(picture, previous *Picture, frame *rtpjpeg.Frame, painted []tileRange) (declined bool) {
	scan := frame.DamagedScan()
	r.runs = r.runs[:0]
	for _, came := range scan.Runs {
		run := recovery.Run{Offset: came.Offset, Data: came.Data}
		if came.SpanAt >= 0 {
			run.Painted, run.PaintedAt, painted = painted[0], came.SpanAt, painted[1:]
		}
		r.runs = append(r.runs, run)
	}
	job := recovery.Frame{Header: frame.Header(), Runs: r.runs, HasEnd: scan.HasEnd, Surplus: scan.Surplus, Scale: r.scale}
	// Recovery reads whole MCUs, and a backend that shrinks by averaging does not pad to those.
	if picture.hasTilesOf(previous) && len(previous.planes.Y) >= len(picture.planes.Y) {
		job.Previous, job.PreviousStale, job.PreviousUnsure = &previous.planes, previous.stale, previous.unsure
	}
	picture.estimated = r.painter.Paint(&picture.planes, job, picture.estimated)
	picture.unsure = r.painter.AppendUnsure(picture.unsure)
	clear(r.runs) // they refer to the frame's memory
	return job.Previous != nil && r.painter.Declined()
}
