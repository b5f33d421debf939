package main

import (
	"context"
	"sync"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/stream"
)

// This file offers the newest frame again while no other is due, as with a screen
// that is captured only when it changes, or with slides. Otherwise the picture
// would stay coarse or damaged, or never go at all if it was skipped.

const (
	// An input has paused when no frame has come for pauseAfter. Its frame then goes
	// each busyRepeat while the receiver may lack some of it, and else each idleRepeat.
	pauseAfter = 250 * time.Millisecond
	busyRepeat = time.Second / 15
	idleRepeat = time.Second / 2
	// The last frame of all gets this long to sharpen: without feedback, the time
	// in which every tile goes once more.
	lastFrameTime, lastFrameTimeInACall = 2 * time.Second, 5 * time.Second
)

// A newestFrame is a copy of the input's latest frame.
type newestFrame struct {
	input.Frame
	kept    bool
	skipped bool      // it has not gone yet
	next    time.Time // no repeat goes sooner
}

// keep notes the frame that has just had its slot. A camera's is not repeated, as
// a camera that has died would pass for live.
func (s *sending) keep(frame input.Frame) {
	n := &s.newest
	n.skipped, n.next = s.sender.Report().Treatment == stream.Skipped, time.Now().Add(pauseAfter)
	if n.kept = s.feed.realTime && !s.feed.isCamera && (n.skipped || s.mayUseChanges()); n.kept {
		n.Copy(frame)
	}
}

func (s *sending) mayUseChanges() bool {
	return s.options.Changes || s.feedback.on && !s.feedback.wholeFrames
}

// isBusy reports whether a repeat can improve the receiver's picture.
func (s *sending) isBusy() bool {
	report := s.sender.Report()
	return s.newest.skipped || report.Changes && !report.Settled
}

// repeatWhile goes on until ctx ends or there is no more need.
func (s *sending) repeatWhile(ctx context.Context, needed func() bool) error {
	for n := &s.newest; ctx.Err() == nil && n.kept && (n.skipped || s.mayUseChanges()) && needed(); {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(n.next)):
		}
		now := time.Now()
		packets, err := s.packetize(n.Frame, s.feed.stampRepeat(now))
		if err == nil {
			err = s.write(packets, now, busyRepeat)
		}
		switch {
		case err != nil:
			return err
		case len(packets) == 0:
		case n.skipped:
			n.skipped, s.skipped = false, s.skipped-1
		default:
			s.repeats++
		}
		s.showStatus(now)
		if n.next = now.Add(idleRepeat); s.isBusy() {
			n.next = now.Add(busyRepeat)
		}
	}
	return nil
}

func always() bool { return true }

// repeatMeanwhile is for the wait for the input. Until stop has returned, nothing
// else may use the sender, the destination or the clock.
func (s *sending) repeatMeanwhile(ctx context.Context) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	result := make(chan error, 1)
	go func() { result <- s.repeatWhile(ctx, always) }()
	return sync.OnceValue(func() error {
		cancel()
		return <-result
	})
}

// repeatUntilDue is for the wait for the stamped frame's slot.
func (s *sending) repeatUntilDue(ctx context.Context) error {
	if s.feed.live {
		return nil
	}
	ctx, cancel := context.WithDeadline(ctx, s.feed.due().Add(-busyRepeat))
	defer cancel()
	return s.repeatWhile(ctx, always)
}

// repeatLast is for the end of the input. Without a bitrate, nothing was held back.
func (s *sending) repeatLast(ctx context.Context) error {
	limit := lastFrameTime
	if s.feedback.on {
		limit = lastFrameTimeInACall
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return s.repeatWhile(ctx, func() bool { return s.options.Bitrate > 0 && s.isBusy() })
}
