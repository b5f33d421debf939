// Package scanbuf holds the scan bytes of a frame that is being received. A
// [Buffer] collects them, and a [Scan] shows them to those who only read.
package scanbuf

import "slices"

// A Scan is what came of a frame's entropy-coded data. Skip and Clip narrow the
// view, and never touch the bytes. Probing and placement take it by value and
// change nothing in it. It refers to its Buffer, so neither it nor an index into
// it may be kept past a change of that.
type Scan struct {
	Runs           []Run           // in order, with a gap between any two
	IntervalStarts []IntervalStart // in order
	End            int             // the offset behind the last byte that is known to exist

	HasStart bool // there is a first run, and it begins the scan
	HasEnd   bool // the last run ends it
	Aligned  bool // the sender cuts its packets at restart intervals
}

// A Run is an unbroken range of a scan's bytes.
type Run struct {
	Offset int // the fragment offset of Data[0]
	Data   []byte
}

// End returns the offset behind the run.
func (r Run) End() int { return r.Offset + len(r.Data) }

// An IntervalStart is a sender's word that a restart interval opens at an offset.
type IntervalStart struct{ Offset, Interval int32 }

// First returns the bytes of the first run, if there is one.
func (s *Scan) First() []byte {
	if len(s.Runs) == 0 {
		return nil
	}
	return s.Runs[0].Data
}

// OpensInterval reports whether a restart interval is known to open with a run.
func (s *Scan) OpensInterval(run int) bool {
	_, named := slices.BinarySearchFunc(s.IntervalStarts, s.Runs[run].Offset, func(a IntervalStart, offset int) int {
		return int(a.Offset) - offset
	})
	return named || run == 0 && s.HasStart
}

// Skip leaves out the first n bytes, which turned out to be marker segments.
// They must lie in the first run.
func (s *Scan) Skip(n int) {
	first := &s.Runs[0]
	first.Offset, first.Data = first.Offset+n, first.Data[n:]
}

// Clip leaves out all that lies outside a range of offsets.
func (s *Scan) Clip(from, to int) {
	if len(s.Runs) == 0 {
		return
	}
	// The first run goes too if Skip has emptied it, and the start with it.
	start := s.Runs[0]
	s.HasStart = s.HasStart && from <= start.Offset && start.Offset < min(to, start.End())
	s.HasEnd = s.HasEnd && from < s.End && s.End <= to
	kept := s.Runs[:0]
	for _, r := range s.Runs {
		if first, last := max(from, r.Offset), min(to, r.End()); first < last {
			kept = append(kept, Run{first, r.Data[first-r.Offset : last-r.Offset]})
		}
	}
	s.Runs = kept
}
