package stream

import (
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// A schedule says when to decode what has come of a frame. Each batch has a
// fixed cost, so they are few, and shrink towards where the frame should end.
type schedule struct {
	backend        codec.Backend // that decodes the batches, or "" while there are none
	undecided      bool          // the default backend's choices are still being watched
	softwareFrames int           // baseline frames in a row that it has given to no device

	minBatch  int // in bytes
	expected  int // the bytes of the frame before
	shrinkage int // the most by which a recent frame fell short of that
	wait      int // bytes still to come before the next batch
}

func newSchedule(o ReceiverOptions) schedule {
	s := schedule{minBatch: 8 << 10, undecided: o.Backend == "" && o.Hardware != codec.HardwarePreferred}
	if o.Backend == codec.BackendSIMD || o.Backend == codec.BackendTurbo {
		s.backend = o.Backend
	}
	if o.Scale > 1 {
		s.backend, s.undecided = codec.BackendSIMD, false
	}
	return s
}

// framesForDevices is enough whole frames for the default backend to time the
// devices, and on arm64 the SIMD decoder, against libjpeg-turbo.
const framesForDevices = 32

// adopt takes the backend that decoded a whole frame, and reports whether
// that settles which one decodes the batches.
func (s *schedule) adopt(backend codec.Backend, frame *rtpjpeg.Frame) bool {
	if !s.undecided {
		return false
	}
	// Where the SIMD decoder had to win its place, a device may yet beat it.
	simdFromTheStart := backend == codec.BackendSIMD && s.softwareFrames == 0
	s.softwareFrames++
	if backend != codec.BackendTurbo && backend != codec.BackendSIMD || frame.Header().CheckBaseline() != nil {
		s.softwareFrames = 0
	}
	if simdFromTheStart || s.softwareFrames == framesForDevices {
		s.backend, s.undecided = backend, false
	}
	return !s.undecided
}

// due counts bytes that have come, and reports whether it is time for a batch.
func (s *schedule) due(bytes int) bool {
	s.wait = max(s.wait-bytes, 0)
	return s.wait == 0 && s.backend != ""
}

// take plans the next batch of a frame whose first bytes have come, and reports
// whether those are worth decoding now. libjpeg-turbo can stop at markers only.
func (s *schedule) take(bytes int, markers bool) bool {
	s.wait = max((s.expected-bytes)*3/4, max(s.expected, bytes)/6, s.minBatch)
	return bytes >= s.minBatch/2 && (markers || s.backend != codec.BackendTurbo)
}

// retry puts off a batch for which there is no frame.
func (s *schedule) retry() { s.wait = s.minBatch }

// next plans the first batch of the frame that follows this one.
func (s *schedule) next(frame *rtpjpeg.Frame) {
	size := s.expected - s.expected/8
	if frame.Complete() {
		size = len(frame.Spans()[0].Data)
	}
	s.shrinkage = max(s.expected-size, s.shrinkage-s.shrinkage/8)
	s.expected = size
	// While sizes are steady, one late batch is enough.
	margin := min(size/11+2*s.shrinkage, size/4)
	s.wait = max(size-margin, s.minBatch)
}
