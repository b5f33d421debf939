package record

import (
	"image"
	"time"

	"github.com/tilecast/tilecast/stream"
)

const (
	maxOpening = time.Second
	// maxLateOpening is for changed tiles that are joined late. It is longer than
	// the time in which every tile is sent again.
	maxLateOpening = 3 * time.Second
	maxGrey        = 1024 // rectangles that are kept track of
)

// An opening is the time after a receiver has begun with pictures of a new
// shape, in which tiles that have never come are grey.
type opening struct {
	bounds image.Rectangle
	ratio  image.YCbCrSubsampleRatio
	began  time.Time
	limit  time.Duration
	grey   []image.Rectangle // empty once the opening is over

	held     []byte // the latest picture, if it was left out
	heldTime time.Time
}

// holds reports whether a picture still has grey tiles, and is to be left out.
func (o *opening) holds(picture *stream.Picture, jpeg []byte, taken time.Time) bool {
	if img := picture.Image; img.Rect != o.bounds || img.SubsampleRatio != o.ratio {
		*o = opening{bounds: img.Rect, ratio: img.SubsampleRatio, began: taken, limit: maxOpening, grey: []image.Rectangle{img.Rect}}
		if picture.Frame.HasChanges() && picture.FreshShare() < 0.5 {
			o.limit = maxLateOpening
		}
	}
	if len(o.grey) > 0 {
		o.grey = intersect(o.grey, picture.AppendStale(nil))
	}
	if len(o.grey) == 0 || taken.Sub(o.began).Abs() >= o.limit {
		o.grey, o.held = nil, nil
		return false
	}
	o.held, o.heldTime = append(o.held[:0], jpeg...), taken
	return true
}

// intersect returns what two sets of rectangles have in common, or the first
// maxGrey parts of that.
func intersect(as, bs []image.Rectangle) (common []image.Rectangle) {
	for _, a := range as {
		for _, b := range bs {
			if a.Overlaps(b) && len(common) < maxGrey {
				common = append(common, a.Intersect(b))
			}
		}
	}
	return common
}
