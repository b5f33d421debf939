package soak

import (
	"errors"
	"flag"
	"fmt"
	"image"
	"runtime"
	"sync"
	"testing"
	"time"
)

var duration = flag.Duration("soak", 0, "soak for this long, and check that the process stays flat and keeps up")

const frameRate = 30

func TestSoak(t *testing.T) {
	streams, size, frames := 16, image.Pt(1280, 720), 2*frameRate
	if *duration > 0 {
		frames = int(duration.Seconds() * frameRate)
	} else if testing.Short() {
		streams, size, frames = len(framings), image.Pt(320, 176), frameRate/2
	}
	c := newClip(t, size)
	warmUpNetwork(t)
	idle := measure()

	var all tally
	var running sync.WaitGroup
	failures := make([]error, streams)
	start := time.Now()
	for i := range streams {
		running.Go(func() {
			// Each stream restarts at least twice, and at other times than the rest.
			s := soakStream{index: i, clip: c, tally: &all, life: max(1, min(10*frameRate+7*i, frames/3-i%3))}
			if err := s.run(frames); err != nil {
				failures[i] = fmt.Errorf("stream %d: %w", i, err)
			}
		})
	}
	var history []usage
	if *duration > 0 {
		history = watch(t, *duration, &all)
	}
	running.Wait()
	elapsed := time.Since(start)
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}

	sent, shown := int64(streams*frames), all.pictures.Load()
	t.Logf("%d streams of %dx%d for %v: %d frames sent, %d shown, %d of them partial, %.1f%% of their tiles fresh; %d restarts; no wrong tile",
		streams, size.X, size.Y, elapsed.Round(time.Second), sent, shown, all.partial.Load(),
		float64(all.freshPermille.Load())/10/float64(shown), all.restarts.Load())
	if all.partial.Load() == 0 || all.restarts.Load() == 0 {
		t.Error("the streams met no loss or no restart")
	}
	checkReleased(t, idle)
	runtime.KeepAlive(c) // idle counts it

	if *duration > 0 {
		checkFlat(t, history)
		if shown < sent*95/100 || elapsed > *duration*105/100+time.Second {
			t.Errorf("the machine did not keep up with %d frames a second", streams*frameRate)
		}
	}
}
