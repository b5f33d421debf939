package input

import (
	"context"
	"iter"
	"sync"
	"time"

	"github.com/tilecast/tilecast/internal/live/livequeue"
	"github.com/tilecast/tilecast/live/camera"
)

// Camera yields a camera's frames. An error is the last item.
func Camera(ctx context.Context, cam *camera.Camera) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		name := cam.String()
		for frame, err := range cam.Frames(ctx) {
			if !yield(Frame{Name: name, JPEG: frame.JPEG, Image: frame.Image, Time: frame.Time, Skipped: frame.Skipped, Late: frame.Late}, err) {
				return
			}
		}
	}
}

// A pipe carries either a file or a live stream, and only its pace tells which.
// A file comes as fast as it is read; a camera keeps the reader waiting.
const (
	probeTime   = 500 * time.Millisecond
	probeFrames = 64       // a pipe that gives this many in probeTime carries a file
	probeBytes  = 64 << 20 // or this much
	// maxLiveRate leaves a camera at 60 frames a second room to jitter.
	maxLiveRate = 80
	// A long file looks just like a fast camera that has opened with a long burst.
	doubtAfter = 5 * time.Second
)

// A Pipe yields the frames of a pipe, and stamps them with their arrival if
// they are live. Without a Backlog, a slow reader skips live frames.
type Pipe struct {
	// Read is [Reader.Frames] for the pipe.
	Read func(context.Context) iter.Seq2[Frame, error]
	// Live skips the guessing.
	Live bool
	// Backlog, if above 0, is how many bytes of live frames may wait to be recorded.
	Backlog int
	// DefaultRate is the rate at which frames that state none are played.
	DefaultRate float64
	// OnGuess is told when the pipe's pace leaves room for doubt, and what it is taken for.
	OnGuess func(live bool)
}

// An item is what reading a frame gave.
type item struct {
	frame Frame
	err   error
}

// Frames reads the pipe once.
func (p Pipe) Frames(ctx context.Context) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		next, stop := iter.Pull2(p.Read(ctx))
		var readers sync.WaitGroup
		defer stop()
		defer readers.Wait()
		defer cancel()

		if !p.Live {
			// The first frame opens the video either way, so it need not wait.
			first, err, ok := next()
			if !ok || !yield(first, err) {
				return
			}
			if first.Rate > 0 { // a stream that states its rate is believed
				p.playFile(next, first.Rate, time.Time{}, yield)
				return
			}
		}
		arrivals := make(chan item)
		readers.Go(func() { readAhead(ctx, next, arrivals) })
		held, live := []item(nil), p.Live
		if !live {
			held, live = p.probe(arrivals)
		}
		if !live {
			p.playFile(untimed(held, arrivals), p.DefaultRate, time.Now().Add(doubtAfter), yield)
			return
		}
		queue := livequeue.New(p.Backlog, func(item) {})
		readers.Go(func() {
			defer queue.Close()
			for a := range arrivals {
				queue.Put(a, a.frame.size())
			}
		})
		for _, a := range held {
			if !yield(a.frame, a.err) {
				return
			}
		}
		for {
			a, skipped, ok := queue.Take(ctx)
			if a.frame.Skipped, a.frame.Late = skipped, queue.IsBehind(); !ok || !yield(a.frame, a.err) {
				return
			}
		}
	}
}

// readAhead sends copies of the frames, each stamped with its arrival.
func readAhead(ctx context.Context, next func() (Frame, error, bool), arrivals chan<- item) {
	defer close(arrivals)
	for frame, err, ok := next(); ok; frame, err, ok = next() {
		a := item{err: err}
		frame.Time = time.Now()
		a.frame.Copy(frame)
		select {
		case arrivals <- a:
		case <-ctx.Done():
			return
		}
	}
}

// probe holds frames back until their pace shows. It goes by the second half of
// probeTime, as a live stream may open with frames that had piled up.
func (p Pipe) probe(arrivals <-chan item) (held []item, live bool) {
	var over <-chan time.Time
	for size, recent := 0, 0; len(held) < probeFrames && size < probeBytes; {
		select {
		case a, ok := <-arrivals:
			if !ok {
				return held, false
			}
			if held == nil {
				over = time.After(probeTime)
			}
			held, size = append(held, a), size+a.frame.size()
			if a.frame.Time.Sub(held[0].frame.Time) > probeTime/2 {
				recent++
			}
		case <-over:
			live = float64(recent) <= maxLiveRate*(probeTime/2).Seconds()
			p.OnGuess(live)
			return held, live
		}
	}
	return held, false
}

// size is at least the bytes that f takes.
func (f Frame) size() int {
	if f.Image == nil {
		return len(f.JPEG)
	}
	return 3 * f.Image.Bounds().Dx() * f.Image.Bounds().Dy()
}

// untimed returns the held frames and then the arrivals, as those of a file.
func untimed(held []item, arrivals <-chan item) func() (Frame, error, bool) {
	return func() (Frame, error, bool) {
		a, ok := item{}, true
		if len(held) > 0 {
			a, held[0], held = held[0], item{}, held[1:]
		} else {
			a, ok = <-arrivals
		}
		a.frame.Time = time.Time{}
		return a.frame, a.err, ok
	}
}

// playFile yields frames as they are. The pipe may be live after all if waiting
// for them takes longer than they play, or if it lasts until doubt, where that is set.
func (p Pipe) playFile(next func() (Frame, error, bool), rate float64, doubt time.Time, yield func(Frame, error) bool) {
	const noticeable = time.Second
	var behind time.Duration
	for told := false; ; {
		asked := time.Now()
		frame, err, ok := next()
		behind = max(behind+time.Since(asked)-time.Duration(float64(time.Second)/rate), 0)
		if !ok || !yield(frame, err) {
			return
		}
		if !told && (behind > noticeable || !doubt.IsZero() && asked.After(doubt)) {
			told = true
			p.OnGuess(false)
		}
	}
}
