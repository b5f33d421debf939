package input

import (
	"context"
	"encoding/binary"
	"image"
	"iter"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// A pace is a producer on a pipe, and what reading it gave.
type pace struct {
	count int
	due   func(n int) time.Duration // when frame n is written, unless the pipe is full
	rate  float64                   // that the stream states
	live  bool                      // the flag
	work  time.Duration             // of the reader, for each frame

	numbers []int
	times   []time.Duration // of the live frames
	lag     time.Duration   // of the last frame
	guesses []bool
}

func atRate(rate int) func(int) time.Duration {
	return func(n int) time.Duration { return time.Duration(n) * time.Second / time.Duration(rate) }
}

func (p *pace) run(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, memory := time.Now(), make([]byte, 2)
		pipe := Pipe{Live: p.live, DefaultRate: 30, OnGuess: func(live bool) { p.guesses = append(p.guesses, live) }}
		pipe.Read = func(context.Context) iter.Seq2[Frame, error] {
			return func(yield func(Frame, error) bool) {
				for n := range p.count {
					time.Sleep(p.due(n) - time.Since(start))
					binary.BigEndian.PutUint16(memory, uint16(n))
					frame := Frame{JPEG: memory}
					if p.rate > 0 {
						frame = Frame{Image: &image.Gray{Pix: memory}, Rate: p.rate}
					}
					if !yield(frame, nil) {
						return
					}
				}
			}
		}
		for frame := range pipe.Frames(t.Context()) {
			time.Sleep(p.work)
			if frame.Image != nil {
				frame.JPEG = frame.Image.(*image.Gray).Pix
			}
			n := int(binary.BigEndian.Uint16(frame.JPEG))
			p.numbers, p.lag = append(p.numbers, n), time.Since(start)-p.due(n)
			if !frame.Time.IsZero() {
				p.times = append(p.times, frame.Time.Sub(start))
			}
		}
	})
	if !slices.IsSorted(p.numbers) || len(slices.Compact(slices.Clone(p.numbers))) != len(p.numbers) {
		t.Errorf("frames %v", p.numbers)
	}
}

func TestPipesAreToldByTheirPace(t *testing.T) {
	const slot = time.Second / 30
	piledUp := func(n int) time.Duration { return atRate(25)(max(n-20, 0)) }
	slowStart := func(n int) time.Duration { return time.Duration(min(n, 1)) * 2 * time.Second }
	for name, c := range map[string]struct {
		pace
		wantLive    bool
		wantGuesses []bool
	}{
		"a file":                     {pace{count: 100, due: atRate(1e6), work: slot}, false, nil},
		"a long file":                {pace{count: 300, due: atRate(1e6), work: slot}, false, []bool{false}},
		"a short file":               {pace{count: 3, due: atRate(10), work: slot}, false, nil},
		"a file that starts slowly":  {pace{count: 100, due: slowStart, work: slot}, false, nil},
		"a slow converter":           {pace{count: 100, due: atRate(100), work: slot}, false, []bool{false}},
		"a stated rate":              {pace{count: 100, due: atRate(25), rate: 25}, false, nil},
		"a stated rate that is high": {pace{count: 100, due: atRate(10), rate: 25}, false, []bool{false}},
		"a camera":                   {pace{count: 80, due: atRate(10)}, true, []bool{true}},
		"a slow camera":              {pace{count: 5, due: atRate(1)}, true, []bool{true}},
		"a fast camera":              {pace{count: 300, due: atRate(60)}, true, []bool{true}},
		"frames that had piled up":   {pace{count: 80, due: piledUp}, true, []bool{true}},
		"the flag":                   {pace{count: 300, due: atRate(120), rate: 25, live: true}, true, nil},
	} {
		c.run(t)
		if len(c.numbers) != c.count || (c.times != nil) != c.wantLive || !slices.Equal(c.guesses, c.wantGuesses) {
			t.Errorf("%s: %d frames, %d of them live; guessed %v", name, len(c.numbers), len(c.times), c.guesses)
		}
		for i, got := range c.times {
			if want := c.due(c.count - len(c.times) + i); got != want {
				t.Fatalf("%s: a frame of %v is stamped %v", name, want, got)
			}
		}
	}
}

func TestALivePipeDoesNotQueueUp(t *testing.T) {
	p := pace{count: 600, due: atRate(60), work: time.Second / 30}
	p.run(t)
	if p.lag > 150*time.Millisecond || len(p.numbers) < 200 {
		t.Errorf("%d frames, the last after %v", len(p.numbers), p.lag)
	}
}
