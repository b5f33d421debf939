package codec

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
)

// Convert sets dst to the picture src in dst.Format, and treats dst as a
// [Decoder] does. A frame's planes give the pixels that [Decoder.DecodePacked]
// gives for the frame, but for 4:2:2 and 4:4:0 at an eighth, whose chroma libjpeg
// does not interpolate.
//
// Chroma is repeated instead in 4:1:1 and 4:1:0, and in a sub-image that begins
// inside a chroma sample. A side is at most 65500 pixels. Convert is safe for
// concurrent use.
func Convert(dst *Packed, src *image.YCbCr) error {
	if dst == nil {
		return errNilDst
	}
	if src == nil {
		return fmt.Errorf("%w image: it is nil", ErrMalformed)
	}
	source := pixels.YCbCr(src)
	if err := source.Check(); err != nil {
		return err
	}
	target, err := packedTarget(dst, src.Rect.Size())
	if err == nil {
		dsp.Convert(&target, src)
	}
	return err
}
