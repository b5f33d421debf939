package viewer

import (
	"bytes"
	"context"
	"image"
	"slices"
	"sync"

	"github.com/tilecast/tilecast/codec"
)

// paintedQuality is for pictures that have no JPEG file of their own.
const paintedQuality = 90

// historyLength is how many pictures the page's chart goes back.
const historyLength = 90

// A Frame is a picture to show.
type Frame struct {
	// JPEG is passed on as it is. If it is empty, Image is encoded.
	JPEG  []byte
	Image *image.YCbCr
	// Carried covers the tiles that were kept from earlier pictures, and
	// Estimated those whose place or level had to be estimated.
	Carried, Estimated []image.Rectangle
	// FreshShare is the share of the other tiles.
	FreshShare, EstimatedShare float64
}

// A pane holds the latest frame of one video. Showing a frame only copies it:
// the browsers' goroutines encode and write, and skip what they are too slow for.
type pane struct {
	mu      sync.Mutex // never held while encoding or writing
	posted  draft
	history []shares      // of the latest frames
	number  uint64        // of the last frame shown
	changed chan struct{} // closed at the next frame; nil while nobody waits

	encoding    sync.Mutex
	taken       draft
	takenNumber uint64
	latest      *still
}

// A draft is a copy of a Frame, in reused memory.
type draft struct {
	jpeg               []byte
	image              image.YCbCr
	carried, estimated []image.Rectangle
	history            []shares
}

// shares are those of a frame's fresh and estimated tiles.
type shares struct{ fresh, estimated float32 }

// A still is a frame ready for browsers. It never changes.
type still struct {
	Number           uint64    `json:"number"`
	Carried          [][4]int  `json:"carried"` // x, y, width, height
	Estimated        [][4]int  `json:"estimated"`
	History          []float32 `json:"history"` // fresh shares
	EstimatedHistory []float32 `json:"estimatedHistory"`
	jpeg             []byte
}

func (p *pane) show(f Frame) {
	p.mu.Lock()
	defer p.mu.Unlock()
	d := &p.posted
	d.jpeg, d.carried = append(d.jpeg[:0], f.JPEG...), append(d.carried[:0], f.Carried...)
	d.estimated = append(d.estimated[:0], f.Estimated...)
	if len(p.history) == historyLength {
		p.history = slices.Delete(p.history, 0, 1)
	}
	p.history = append(p.history, shares{float32(f.FreshShare), float32(f.EstimatedShare)})
	d.history = append(d.history[:0], p.history...)
	if len(f.JPEG) == 0 {
		old := d.image
		d.image = *f.Image
		d.image.Y = append(old.Y[:0], f.Image.Y...)
		d.image.Cb = append(old.Cb[:0], f.Image.Cb...)
		d.image.Cr = append(old.Cr[:0], f.Image.Cr...)
	}
	p.number++
	if p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
}

// next returns the latest frame, as soon as there is one other than seen.
func (p *pane) next(ctx context.Context, seen uint64) (*still, error) {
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
		return nil, ctx.Err()
	}
}

// encode makes the latest frame a still, once for all browsers.
func (p *pane) encode() (*still, error) {
	p.encoding.Lock()
	defer p.encoding.Unlock()
	p.mu.Lock()
	number := p.number
	if number != p.takenNumber {
		p.posted, p.taken, p.takenNumber = p.taken, p.posted, number
	}
	p.mu.Unlock()
	if p.latest != nil && p.latest.Number == number {
		return p.latest, nil
	}

	s := &still{Number: number, Carried: boxes(p.taken.carried), Estimated: boxes(p.taken.estimated), jpeg: bytes.Clone(p.taken.jpeg)}
	if len(s.jpeg) == 0 {
		var file bytes.Buffer
		if err := codec.Encode(&file, &p.taken.image, &codec.Options{Quality: paintedQuality}); err != nil {
			return nil, err
		}
		s.jpeg = file.Bytes()
	}
	for _, frame := range p.taken.history {
		s.History, s.EstimatedHistory = append(s.History, frame.fresh), append(s.EstimatedHistory, frame.estimated)
	}
	p.latest = s
	return s, nil
}

func boxes(rectangles []image.Rectangle) [][4]int {
	list := make([][4]int, len(rectangles))
	for i, r := range rectangles {
		list[i] = [4]int{r.Min.X, r.Min.Y, r.Dx(), r.Dy()}
	}
	return list
}
