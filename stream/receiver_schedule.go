package stream

import "github.com/tilecast/tilecast/rtpjpeg"

// A schedule says when to decode what has come of a frame. Each batch has a
// fixed cost, so they are few, and shrink towards where the frame should end.
type schedule struct {
	minBatch  int // in bytes
	expected  int // the bytes of the frame before
	shrinkage int // the most by which a recent frame fell short of that
	wait      int // bytes still to come before the next batch
}

func newSchedule() schedule { return schedule{minBatch: 8 << 10} }

// due counts bytes that have come, and reports whether it is time for a batch.
func (s *schedule) due(bytes int) bool {
	s.wait = max(s.wait-bytes, 0)
	return s.wait == 0
}

// take plans the next batch of a frame whose first bytes have come, and reports
// whether those are worth decoding now.
func (s *schedule) take(bytes int) bool {
	s.wait = max((s.expected-bytes)*3/4, max(s.expected, bytes)/6, s.minBatch)
	return bytes >= s.minBatch/2
}

// retry puts off a batch for which there is no frame.
func (s *schedule) retry() { s.wait = s.minBatch }

// next plans the first batch of the frame that follows this one.
func (s *schedule) next(frame *rtpjpeg.Frame) {
	size := s.expected - s.expected/8
	if frame.Complete() && !frame.HasChanges() {
		size = len(frame.Spans()[0].Data)
	}
	s.shrinkage = max(s.expected-size, s.shrinkage-s.shrinkage/8)
	s.expected = size
	// While sizes are steady, one late batch is enough.
	margin := min(size/11+2*s.shrinkage, size/4)
	s.wait = max(size-margin, s.minBatch)
}
