package livequeue

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// consume returns the frames that a consumer gets, and the longest time that one waited.
func consume(t *testing.T, count int, gap, work time.Duration) (got []int, longest time.Duration) {
	start, discarded, reported := time.Now(), 0, 0
	q := New(0, func(int) { discarded++ })
	go func() {
		defer q.Close()
		for n := range count {
			q.Put(n, 1)
			time.Sleep(gap)
		}
	}()
	for {
		n, skipped, ok := q.Take(t.Context())
		if !ok {
			break
		}
		got, reported = append(got, n), reported+skipped
		longest = max(longest, time.Since(start)-time.Duration(n)*gap)
		time.Sleep(work)
	}
	if len(got)+discarded != count || reported != discarded || !slices.IsSorted(got) || got[len(got)-1] != count-1 {
		t.Errorf("got %v, with %d discarded and %d reported", got, discarded, reported)
	}
	return got, longest
}

func TestABurstLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if got, _ := consume(t, 10, 0, 5*time.Millisecond); len(got) != 10 {
			t.Errorf("got %v", got)
		}
	})
}

func TestASlowConsumerDoesNotFallBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, work := range []time.Duration{17 * time.Millisecond, 33 * time.Millisecond, 90 * time.Millisecond} {
			if _, longest := consume(t, 600, time.Second/60, work); longest > MaxWait {
				t.Errorf("with %v of work, a frame waited %v", work, longest)
			}
		}
	})
}

func TestTakeEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, _, ok := New(0, func(int) {}).Take(ctx); ok {
			t.Error("an empty queue gave a frame")
		}
	})
}

func TestABacklogIsBoundedByBytesAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := New(1000, func(int) {})
		for n := range 103 {
			q.Put(n, 10)
			time.Sleep(time.Second)
		}
		for want, wantSkipped := 3, 3; want < 103; want, wantSkipped = want+1, 0 {
			if n, skipped, _ := q.Take(t.Context()); n != want || skipped != wantSkipped {
				t.Fatalf("got frame %d after %d skipped, want %d after %d", n, skipped, want, wantSkipped)
			}
		}
	})
}
