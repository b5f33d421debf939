package serve

import (
	"context"
	"image"
	"sync"
	"time"

	"github.com/pion/rtp"
)

// historyLength is how many frames a client may fall behind before it skips.
const historyLength = 16

// A frame is shared by all clients, and never changes once it is in a history.
type frame struct {
	number  uint64 // from 1
	jpeg    []byte
	packets []*rtp.Packet
	size    image.Point
	taken   time.Time
	// position is its place in the stream, which rises even if taken does not.
	position time.Duration
}

// A history holds the latest frames. Clients fetch from it at their own pace, so
// memory does not grow with their number or their slowness.
type history struct {
	mu      sync.Mutex
	frames  [historyLength]*frame // by number
	count   uint64
	ended   bool
	changed chan struct{} // closed at the next change; nil while nobody waits
}

func (h *history) add(f *frame) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.count++
	f.number = h.count
	h.frames[f.number%historyLength] = f
	h.wake()
}

func (h *history) end() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ended = true
	h.wake()
}

func (h *history) wake() {
	if h.changed != nil {
		close(h.changed)
		h.changed = nil
	}
}

// latest returns nil before the first frame.
func (h *history) latest() *frame {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.frames[h.count%historyLength]
}

// after waits for the frame behind number seen. If that is gone, or seen is 0, it
// returns the latest. It returns nil when ctx or the video has ended.
func (h *history) after(ctx context.Context, seen uint64) *frame {
	for ctx.Err() == nil {
		f, changed := h.poll(seen)
		if changed == nil {
			return f
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return nil
}

// poll returns the result of after, or else a channel to wait on.
func (h *history) poll(seen uint64) (*frame, <-chan struct{}) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case seen < h.count && (seen == 0 || h.count-seen > historyLength):
		return h.frames[h.count%historyLength], nil
	case seen < h.count:
		return h.frames[(seen+1)%historyLength], nil
	case h.ended:
		return nil, nil
	case h.changed == nil:
		h.changed = make(chan struct{})
	}
	return nil, h.changed
}
