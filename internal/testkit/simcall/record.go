package simcall

import (
	"image"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/stream"
)

// The picture's age is followed at the centres of a grid's cells, which stay
// the same when its size changes. At 1280x720 each is a tile.
const gridColumns, gridRows = 80, 45

// A Second holds the figures of one second, or of several.
type Second struct {
	Offered, Carried      int // bits a second at the bottleneck, headers included
	Datagrams, Overflowed int
	Queue                 time.Duration // the longest wait for the bottleneck

	Pictures, Complete int
	Delay              time.Duration // the longest from capture to picture
	Age                time.Duration // of the oldest part of the picture on show
	Size               image.Point   // of the last picture
}

// A Timeline has a Second for each second of a call.
type Timeline []Second

// Sum returns the mean rates, the total counts and the longest times.
func (t Timeline) Sum() (sum Second) {
	for _, s := range t {
		sum.Offered += s.Offered / len(t)
		sum.Carried += s.Carried / len(t)
		sum.Datagrams += s.Datagrams
		sum.Overflowed += s.Overflowed
		sum.Pictures += s.Pictures
		sum.Complete += s.Complete
		sum.Queue, sum.Delay, sum.Age = max(sum.Queue, s.Queue), max(sum.Delay, s.Delay), max(sum.Age, s.Age)
		sum.Size = s.Size
	}
	return sum
}

// Settles returns the number of seconds after which ok holds for all the rest.
func (t Timeline) Settles(ok func(Second) bool) int {
	n := len(t)
	for n > 0 && ok(t[n-1]) {
		n--
	}
	return n
}

// A Recorder makes a Timeline. Any goroutine may call it.
type Recorder struct {
	mu       sync.Mutex
	began    time.Time
	timeline Timeline
	captured [gridRows][gridColumns]time.Duration // since began
	fresh    []image.Rectangle
}

// NewRecorder begins to record, for a whole number of seconds, what sender writes.
func NewRecorder(sender *simlink.Conn, length time.Duration) *Recorder {
	r := &Recorder{began: time.Now(), timeline: make(Timeline, length/time.Second)}
	sender.Watch(r.notePassage)
	return r
}

func (r *Recorder) current() *Second {
	if i := int(time.Since(r.began) / time.Second); i < len(r.timeline) {
		return &r.timeline[i]
	}
	return new(Second)
}

func (r *Recorder) notePassage(_ net.Addr, p simlink.Passage) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.current()
	s.Datagrams++
	s.Offered += p.WireBits()
	if p.Overflowed {
		s.Overflowed++
		return
	}
	s.Carried += p.WireBits()
	s.Queue = max(s.Queue, p.Waited)
}

// View shows a call's pictures until it ends.
func (r *Recorder) View(c *call.Call) {
	for picture := range c.Pictures() {
		captured, ok := c.CaptureTime(picture)
		if !ok {
			captured = r.began
		}
		r.Show(picture, captured)
	}
}

// Show notes a picture that replaces the one on show.
func (r *Recorder) Show(picture *stream.Picture, captured time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s, size := r.current(), picture.Image.Rect.Size()
	s.Pictures++
	if picture.Complete() {
		s.Complete++
	}
	s.Delay, s.Size = max(s.Delay, time.Since(captured)), size
	s.Age = max(s.Age, time.Since(r.began)-r.oldest())

	// firstCell returns the first cell whose centre is not before a pixel.
	firstCell := func(pixel, pixels, cells int) int { return (2*pixel*cells + pixels - 1) / (2 * pixels) }
	r.fresh = picture.AppendFresh(r.fresh[:0])
	for _, area := range r.fresh {
		for y := firstCell(area.Min.Y, size.Y, gridRows); y < firstCell(area.Max.Y, size.Y, gridRows); y++ {
			for x := firstCell(area.Min.X, size.X, gridColumns); x < firstCell(area.Max.X, size.X, gridColumns); x++ {
				r.captured[y][x] = captured.Sub(r.began)
			}
		}
	}
}

func (r *Recorder) oldest() time.Duration {
	oldest := r.captured[0][0]
	for y := range r.captured {
		oldest = min(oldest, slices.Min(r.captured[y][:]))
	}
	return oldest
}

// Timeline returns the figures, once the time is over.
func (r *Recorder) Timeline() Timeline {
	r.mu.Lock()
	defer r.mu.Unlock()
	timeline := slices.Clone(r.timeline)
	last := &timeline[len(timeline)-1] // the picture may have frozen for good
	last.Age = max(last.Age, time.Duration(len(timeline))*time.Second-r.oldest())
	return timeline
}
