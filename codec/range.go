package codec

import (
	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Range says which levels YCbCr samples take.
type Range uint8

// The ranges.
const (
	RangeFull  Range = iota // 0 to 255, as JPEG and package image have it
	RangeVideo              // luma 16 to 235 and chroma 16 to 240, as cameras and video codecs have it
)

func (r Range) check() error {
	if r > RangeVideo {
		return badOption("Range is %d", r)
	}
	return nil
}

// fit brings the planes that were decoded from a file into the range r.
func (r Range) fit(planes [3]pixels.Plane, file []byte) {
	switch isVideo := jfif.HasVideoRange(file); {
	case r == RangeVideo && !isVideo:
		dsp.ToVideoRange.Apply(planes)
	case r == RangeFull && isVideo:
		dsp.ToFullRange.Apply(planes)
	}
}
