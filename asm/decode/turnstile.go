package decode

import (
	"sync"
	"sync/atomic"

	"github.com/tilecast/tilecast/internal/workers"
)

// A turnstile lets numbered windows through in order.
type turnstile struct {
	current atomic.Int32
	mu      sync.Mutex
	moved   sync.Cond
}

func (t *turnstile) reset() {
	t.current.Store(0)
	t.moved.L = &t.mu
}

func (t *turnstile) isAt(number int) bool { return int(t.current.Load()) == number }

func (t *turnstile) await(number int) {
	workers.Poll(func() bool { return t.isAt(number) })
	if t.isAt(number) {
		return
	}
	t.mu.Lock()
	for !t.isAt(number) {
		t.moved.Wait()
	}
	t.mu.Unlock()
}

func (t *turnstile) advance() {
	t.mu.Lock()
	t.current.Add(1)
	t.mu.Unlock()
	t.moved.Broadcast()
}
