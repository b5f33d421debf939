// Package damaged is the bridge from package stream to package rtpjpeg. It gives
// out all that came of a damaged frame, without adding to the public API.
package damaged

// A Scan is what came of a damaged frame's entropy-coded data.
type Scan struct {
	Runs    []Run // in order
	HasEnd  bool  // the last run ends the scan
	Surplus int   // MCUs that the scan is expected to hold behind the picture's
}

// A Run is an unbroken part of a scan.
type Run struct {
	Offset int // from the scan's start
	Data   []byte
	// SpanAt is where in Data one of the frame's spans begins, or -1. The spans
	// are in the order of their runs.
	SpanAt int
}

// A Depacketizer is an *rtpjpeg.Depacketizer.
type Depacketizer interface{ Flush() }

// A Frame is an *rtpjpeg.Frame.
type Frame interface{ Complete() bool }

// Package rtpjpeg sets these.
var (
	// KeepRuns makes a new Depacketizer keep the runs of its damaged frames. It
	// then also gives out frames without any span: those of which nothing has a
	// certain place, and those whose header is a guess.
	KeepRuns func(Depacketizer)
	// ScanOf returns the scan of such a Depacketizer's damaged frame, which owns it.
	ScanOf func(Frame) *Scan
)
