package viewer

import (
	"bytes"
	"context"
	"image"
	"slices"
	"sync"
	"time"

	"github.com/tilecast/tilecast/stream"
)

// historyLength is how many pictures the page's chart goes back.
const historyLength = 90

// A frame is either a picture, which has yet to be released, or a file.
type frame struct {
	picture *stream.Picture
	jpeg    []byte
}

func (f frame) release() {
	if f.picture != nil {
		f.picture.Release()
	}
}

// A pane holds the latest frame of one video. Showing a frame only stores it:
// the browsers' goroutines encode and write, and skip what they are too slow for.
type pane struct {
	mu      sync.Mutex // never held while encoding or writing
	pending frame      // until a browser asks for it
	shown   time.Time  // when the latest frame came
	history []shares   // of the latest frames
	number  uint64
	changed chan struct{} // closed at the next frame; nil while nobody waits

	encoding sync.Mutex
	latest   *still
}

// shares are those of a frame's fresh and estimated tiles.
type shares struct {
	Fresh     float32 `json:"fresh"`
	Estimated float32 `json:"estimated"`
}

// A still is a frame ready for browsers. It never changes.
type still struct {
	Number    uint64   `json:"number"`
	Carried   [][4]int `json:"carried"` // x, y, width, height
	Estimated [][4]int `json:"estimated"`
	Sent      [][4]int `json:"sent"`
	Changes   bool     `json:"changes"` // the frame had only the tiles that changed
	History   []shares `json:"history"`
	shown     time.Time
	jpeg      []byte
	err       error // of encoding
}

func (p *pane) show(f frame, tiles shares) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pending.release()
	p.pending, p.shown = f, time.Now()
	if len(p.history) == historyLength {
		p.history = slices.Delete(p.history, 0, 1)
	}
	p.history = append(p.history, tiles)
	if p.number == 0 { // a page that outlives a restart must not take this frame for one that it has
		p.number = uint64(p.shown.UnixMicro())
	}
	p.number++
	if p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
}

// next returns the latest frame, as soon as there is one other than seen, or
// nil when ctx ends.
func (p *pane) next(ctx context.Context, seen uint64) *still {
	p.mu.Lock()
	if p.number != 0 && p.number != seen {
		p.mu.Unlock()
		return p.encode()
	}
	if p.changed == nil {
		p.changed = make(chan struct{})
	}
	changed := p.changed
	p.mu.Unlock()
	select {
	case <-changed:
		return p.encode()
	case <-ctx.Done():
		return nil
	}
}

// encode makes the latest frame a still, once for all browsers.
func (p *pane) encode() *still {
	p.encoding.Lock()
	defer p.encoding.Unlock()
	p.mu.Lock()
	if p.latest != nil && p.latest.Number == p.number {
		p.mu.Unlock()
		return p.latest
	}
	s := &still{Number: p.number, History: slices.Clone(p.history), shown: p.shown, jpeg: p.pending.jpeg}
	picture := p.pending.picture
	p.pending = frame{}
	p.mu.Unlock()

	if picture != nil {
		defer picture.Release()
		file, err := picture.JPEG()
		s.jpeg, s.err = bytes.Clone(file), err
		s.Carried, s.Estimated = boxes(picture.AppendStale(nil)), boxes(picture.AppendEstimated(nil))
		s.Sent, s.Changes = boxes(picture.AppendEstimated(picture.AppendSent(nil))), picture.Frame.HasChanges()
	}
	p.latest = s
	return s
}

func boxes(rectangles []image.Rectangle) [][4]int {
	list := make([][4]int, len(rectangles))
	for i, r := range rectangles {
		list[i] = [4]int{r.Min.X, r.Min.Y, r.Dx(), r.Dy()}
	}
	return list
}
