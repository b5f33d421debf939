// Package workers spreads one frame's work over reused goroutines.
package workers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Job is work that any number of goroutines can share. Work must take tasks
// from a common queue until none is left: a Run may get no helper at all.
type Job interface {
	// Work is called with a number that no other goroutine in the Run has:
	// 0 on the caller's goroutine, and less than the Pool's Size.
	Work(worker int)
}

// maxAutomatic bounds the default size: beyond it, a frame's share per thread
// is too small to repay waking the thread.
const maxAutomatic = 8

// maxSize bounds any size, for callers keep state by it, and users write
// math.MaxInt to mean no limit.
const maxSize = 256

// pollLimit is about what it costs to put a thread to sleep and wake it again.
// A wait that is likely to be shorter is spent polling.
const pollLimit = 150 * time.Microsecond

// busy counts the goroutines inside a Run, over all pools. Helpers join only
// while it is below GOMAXPROCS, so many pools at once do not fight for CPUs.
var busy atomic.Int32

// A Pool serves one goroutine at a time. Its helpers start when first needed,
// and end at Close or once the Pool is unreachable.
type Pool struct {
	size      int
	automatic bool
	helpers   *helperSet
	lastEnd   time.Time // of a Run with helpers
}

// A helperSet is the part of a Pool that its helpers keep alive.
type helperSet struct {
	inboxes []chan request // one for each helper
	pending sync.WaitGroup // helpers that have not finished the current job
	working atomic.Int32   // those of them that have begun it
	alive   sync.WaitGroup
}

type request struct {
	job Job
	// stayAwake says that frames are coming back to back and CPUs are free, so the
	// next request is worth staying awake for. At a camera's pace it is never set.
	stayAwake bool
}

// New returns a pool of up to threads goroutines, the caller's included. With
// threads below 1, each Run uses as many as there are idle CPUs for.
func New(threads int) *Pool {
	p := &Pool{size: min(threads, maxSize), helpers: new(helperSet)}
	if threads < 1 {
		p.size, p.automatic = min(runtime.GOMAXPROCS(0), maxAutomatic), true
	}
	runtime.AddCleanup(p, (*helperSet).stop, p.helpers)
	return p
}

// Size returns the most goroutines that a Run can use.
func (p *Pool) Size() int { return p.size }

// Run calls job.Work on the caller's goroutine and on up to most-1 helpers,
// and returns when all those calls have.
func (p *Pool) Run(most int, job Job) {
	helpers := p.reserve(min(most, p.size) - 1)
	defer busy.Add(int32(-1 - helpers))
	if helpers == 0 {
		job.Work(0)
		return
	}
	h := p.helpers
	for len(h.inboxes) < helpers {
		h.startHelper()
	}
	cpusSuffice := int(busy.Load()) <= runtime.GOMAXPROCS(0)
	r := request{job, cpusSuffice && time.Since(p.lastEnd) < pollLimit}
	h.pending.Add(helpers)
	for _, inbox := range h.inboxes[:helpers] {
		inbox <- r
	}
	job.Work(0)
	if cpusSuffice {
		Poll(func() bool { return h.working.Load() == 0 })
	}
	h.pending.Wait()
	p.lastEnd = time.Now()
}

// Poll returns when done does, or when sleeping would have been cheaper.
func Poll(done func() bool) {
	if done() {
		return
	}
	// The count ends the loop on a clock that stands still, as in testing/synctest.
	// No real clock can be read so fast.
	const maxPolls = int(pollLimit / (10 * time.Nanosecond))
	start := time.Now()
	for polls := 0; polls < maxPolls && !done() && time.Since(start) < pollLimit; polls++ {
	}
}

// reserve counts the caller and up to wanted helpers as busy, and returns how many helpers.
func (p *Pool) reserve(wanted int) int {
	others := int(busy.Add(1)) - 1
	if wanted > 0 && p.automatic {
		wanted = min(wanted, runtime.GOMAXPROCS(0)-1-others)
	}
	wanted = max(wanted, 0)
	busy.Add(int32(wanted))
	return wanted
}

// Close ends the helpers. A later Run starts new ones.
func (p *Pool) Close() {
	p.helpers.stop()
	p.helpers.alive.Wait()
	runtime.KeepAlive(p)
}

func (h *helperSet) startHelper() {
	inbox := make(chan request, 1)
	h.inboxes = append(h.inboxes, inbox)
	worker := len(h.inboxes)
	h.alive.Go(func() {
		for r := range inbox {
			h.working.Add(1)
			r.job.Work(worker)
			h.pending.Done()
			h.working.Add(-1)
			if r.stayAwake {
				Poll(func() bool { return len(inbox) > 0 })
			}
		}
	})
}

func (h *helperSet) stop() {
	for _, inbox := range h.inboxes {
		close(inbox)
	}
	h.inboxes = nil
}
