package workers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

type jobFunc func(worker int)

func (f jobFunc) Work(worker int) { f(worker) }

// count runs a job and returns the set of its workers' numbers, as bits.
func count(p *Pool, most int) int32 {
	var seen atomic.Int32
	p.Run(most, jobFunc(func(worker int) { seen.Add(1 << worker) }))
	return seen.Load()
}

func TestRunUsesEachWorkerOnce(t *testing.T) {
	p := New(3)
	defer p.Close()
	for most, want := range []int32{0b1, 0b1, 0b11, 0b111, 0b111} {
		if got := count(p, most); got != want {
			t.Errorf("at most %d: workers %b, want %b", most, got, want)
		}
	}
}

func TestAutomaticPoolsShareTheCPUs(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	first, second := New(0), New(0)
	defer first.Close()
	defer second.Close()
	first.Run(1, jobFunc(func(int) {
		if got := count(second, 2); got != 0b1 {
			t.Errorf("beside a busy pool: workers %b", got)
		}
	}))
	if got := count(second, 2); got != 0b11 {
		t.Errorf("alone: workers %b", got)
	}
}

func TestHelpersEndWithOrWithoutClose(t *testing.T) {
	for _, forget := range []bool{false, true} {
		p := New(4)
		count(p, 4)
		if !forget {
			p.Close()
		}
		ended := make(chan struct{})
		go func(alive *sync.WaitGroup) { alive.Wait(); close(ended) }(&p.helpers.alive)
		for done, deadline := false, time.After(time.Minute); !done; {
			select {
			case <-ended:
				done = true
			case <-deadline:
				t.Fatalf("helpers still run (Close forgotten: %v)", forget)
			default:
				runtime.GC()
			}
		}
	}
}

func TestPollEndsOnAClockThatStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const tooMany = 1e6
		polls := 0
		Poll(func() bool { polls++; return polls == tooMany })
		if polls == tooMany {
			t.Error("Poll did not give up")
		}
	})
}
