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
// consumer falls behind, it skips to the newest frame, or else keeps a backlog.
type Queue[T any] struct {
	backlog int
	discard func(T)
	changed chan struct{}

	mu      sync.Mutex
	entries []entry[T]
	bytes   int // in entries
	skipped int
	closed  bool
}

type entry[T any] struct {
	frame T
	bytes int
	added time.Time
}

// New returns a Queue that calls discard with each frame that it skips. With a
// backlog above 0, frames wait for any time, and the oldest is skipped only when
// they hold more than so many bytes.
func New[T any](backlog int, discard func(T)) *Queue[T] {
	return &Queue[T]{backlog: backlog, discard: discard, changed: make(chan struct{}, 1)}
}

// Put adds a frame that holds so many bytes.
func (q *Queue[T]) Put(frame T, bytes int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.entries, q.bytes = append(q.entries, entry[T]{frame, bytes, time.Now()}), q.bytes+bytes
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
// false once the queue is closed and empty, or ctx has ended. A backlog is given
// out whatever ctx does, so its producer must Close the queue when that ends.
func (q *Queue[T]) Take(ctx context.Context) (frame T, skipped int, ok bool) {
	if q.backlog > 0 {
		ctx = context.WithoutCancel(ctx)
	}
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
	skipped, q.skipped = q.skipped, 0
	return q.pop(), skipped, true
}

// IsBehind reports whether the frames that wait would be skipped, but for the backlog.
func (q *Queue[T]) IsBehind() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.backlog > 0 && q.isStale()
}

func (q *Queue[T]) isStale() bool {
	return len(q.entries) > maxLength || len(q.entries) > 0 && time.Since(q.entries[0].added) > MaxWait
}

func (q *Queue[T]) pop() T {
	oldest := q.entries[0]
	q.entries, q.bytes = slices.Delete(q.entries, 0, 1), q.bytes-oldest.bytes
	return oldest.frame
}

// catchUp never skips the newest frame.
func (q *Queue[T]) catchUp() {
	if q.backlog == 0 && !q.isStale() {
		return
	}
	for len(q.entries) > 1 && (q.backlog == 0 || q.bytes > q.backlog) {
		q.discard(q.pop())
		q.skipped++
	}
}

func (q *Queue[T]) wake() {
	select {
	case q.changed <- struct{}{}:
	default:
	}
}
