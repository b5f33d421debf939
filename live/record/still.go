package record

import (
	"bytes"
	"time"
)

// Once a picture has not changed for stillAfter, it is recorded each stillInterval.
const stillAfter, stillInterval = 2 * time.Second, time.Second

// A still thins out the repeats in a stream of changed tiles. They cost the
// network next to nothing, and would cost the disk a whole file each.
type still struct {
	jpeg             []byte
	changed, written time.Time
	leftOut          time.Time // of the latest picture, or zero if that was recorded
}

// repeats reports whether a picture is to be left out.
func (s *still) repeats(jpeg []byte, taken time.Time) bool {
	if !bytes.Equal(jpeg, s.jpeg) {
		s.jpeg, s.changed = append(s.jpeg[:0], jpeg...), taken
	}
	if taken.Sub(s.changed) > stillAfter && taken.Sub(s.written).Abs() < stillInterval {
		s.leftOut = taken
		return true
	}
	s.written, s.leftOut = taken, time.Time{}
	return false
}
