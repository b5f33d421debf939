// Package livequeue hands live frames to a consumer that may be too slow for them.
package livequeue

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// MaxWait is how long a frame may wait once there is a newer one. It lets a
	// quick consumer take all the frames that a network delivers in a burst.
	MaxWait = 100 * time.Millisecond

	maxLength = 16
)

// A Queue joins one producer, which never waits, to one consumer. When the
// consumer falls behind, it skips to the newest frame.
type Queue[T any] struct {
	discard func(T)
	changed chan struct{}

	mu      sync.Mutex
	entries []entry[T]
	skipped int
	closed  bool
}

type entry[T any] struct {
	frame T
	added time.Time
}

// New returns a Queue that calls discard with each frame that it skips.
func New[T any](discard func(T)) *Queue[T] {
	return &Queue[T]{discard: discard, changed: make(chan struct{}, 1)}
}

// Put adds a frame.
func (q *Queue[T]) Put(frame T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.entries = append(q.entries, entry[T]{frame, time.Now()})
	q.catchUp()
	q.wake()
}

// Close says that no more frames will come.
func (q *Queue[T]) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.wake()
}

// Take waits for a frame, and says how many were skipped before it. It returns
// false once the queue is closed and empty, or ctx has ended.
func (q *Queue[T]) Take(ctx context.Context) (frame T, skipped int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.entries) == 0 && !q.closed && ctx.Err() == nil {
		q.mu.Unlock()
		select {
		case <-q.changed:
		case <-ctx.Done():
		}
		q.mu.Lock()
	}
	if len(q.entries) == 0 || ctx.Err() != nil {
		return frame, 0, false
	}
	q.catchUp()
	frame, skipped = q.entries[0].frame, q.skipped
	q.entries, q.skipped = slices.Delete(q.entries, 0, 1), 0
	return frame, skipped, true
}

func (q *Queue[T]) catchUp() {
	if len(q.entries) <= maxLength && time.Since(q.entries[0].added) <= MaxWait {
		return
	}
	newest := len(q.entries) - 1
	for _, e := range q.entries[:newest] {
		q.discard(e.frame)
	}
	q.entries = slices.Delete(q.entries, 0, newest)
	q.skipped += newest
}

func (q *Queue[T]) wake() {
	select {
	case q.changed <- struct{}{}:
	default:
	}
}
