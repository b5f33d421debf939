package strips

import (
	"bytes"
	"testing"

	"github.com/tilecast/tilecast/jfif"
)

// A lister writes one byte for each interval: the low bits of its number.
type lister struct{}

func (lister) AppendIntervals(dst []byte, first, end int) ([]byte, error) {
	for i := first; i < end; i++ {
		dst = append(dst, byte(i))
	}
	return dst, nil
}

func (lister) Close() error { return nil }

func TestStripsHoldEveryIntervalOnceAndInOrder(t *testing.T) {
	e := NewEncoder(3, func() (Worker, error) { return lister{}, nil })
	defer e.Close()
	for interval := 1; interval <= 256; interval++ {
		h := jfif.NewHeader(500+interval%200, 400+interval/2, jfif.Sampling420, nil, nil)
		h.RestartInterval = interval
		want, _ := lister{}.AppendIntervals([]byte("kept"), 0, h.Intervals())
		if got, err := e.Append([]byte("kept"), &h); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("interval %d: got %v and %v", interval, got, err)
		}
		if len(e.list) < 3 {
			t.Fatalf("interval %d: only %d strips for three threads", interval, len(e.list))
		}
	}
}
