package soak

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

// A usage is what the process holds, indexed like resources.
type usage [4]int

const heap, resident, goroutines, descriptors = 0, 1, 2, 3

// The slack covers streams that a sample catches in mid-restart.
var resources = [len(usage{})]struct {
	name  string
	slack int
}{
	heap:        {"KiB of live heap", 8 << 10},
	resident:    {"KiB resident", 16 << 10},
	goroutines:  {"goroutines", 6},
	descriptors: {"descriptors", 2},
}

// measure leaves at zero what the system does not tell.
func measure() (u usage) {
	debug.FreeOSMemory()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	u[heap] = int(stats.HeapAlloc >> 10)
	u[goroutines] = runtime.NumGoroutine()
	open, _ := os.ReadDir("/dev/fd")
	u[descriptors] = len(open)
	// Unlike the heap, this includes libjpeg's memory.
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		var size, pages int
		fmt.Sscan(string(statm), &size, &pages)
		u[resident] = pages * os.Getpagesize() >> 10
	}
	return u
}

// warmUpNetwork has the runtime open the descriptors that it keeps for polling.
func warmUpNetwork(t *testing.T) {
	conn, err := net.ListenUDP("udp4", loopback)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

// watch samples the process at even steps within d.
func watch(t *testing.T, d time.Duration, all *tally) []usage {
	history := make([]usage, 20)
	start := time.Now()
	for i := range history {
		time.Sleep(time.Until(start.Add(d * time.Duration(i+1) / time.Duration(len(history)+1))))
		u := measure()
		history[i] = u
		t.Logf("%4.0fs: %6d pictures, heap %5.1f MiB, resident %5.1f MiB, %d goroutines, %d descriptors",
			time.Since(start).Seconds(), all.pictures.Load(), float64(u[heap])/1024, float64(u[resident])/1024, u[goroutines], u[descriptors])
	}
	return history
}

// checkFlat compares the last quarter of the run with the second, as buffers
// still grow in the first.
func checkFlat(t *testing.T, history []usage) {
	quarter := len(history) / 4
	for i, r := range resources {
		early, late := median(history[quarter:2*quarter], i), median(history[3*quarter:], i)
		t.Logf("%s: %d in the second quarter, %d in the last", r.name, early, late)
		if late > early+r.slack {
			t.Errorf("%s grew from %d to %d", r.name, early, late)
		}
	}
}

func median(history []usage, resource int) int {
	var values []int
	for _, u := range history {
		values = append(values, u[resource])
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// checkReleased waits for the process to hold no more than when it was idle.
// Goroutines end some time after they are told to.
func checkReleased(t *testing.T, idle usage) {
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		u := measure()
		if u[goroutines] <= idle[goroutines] && u[descriptors] <= idle[descriptors] && u[heap] <= idle[heap]+1<<10 {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after closing everything, heap, resident, goroutines and descriptors are %v; before, they were %v", u, idle)
		}
	}
}
