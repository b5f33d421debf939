package hwselect

import (
	"errors"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/jfif"
)

// Decode decodes the frame h into dst, which has its size and sampling, on a
// device, or else calls inSoftware. It returns the family of the device, or "".
func (s *Selector) Decode(dst *image.YCbCr, h *jfif.Header, scan []byte, inSoftware func() error) (family string, err error) {
	return s.run(h, task{
		inSoftware: inSoftware,
		onDevice: func(session *session, onlyToTime bool) error {
			into := dst
			if onlyToTime {
				into = &s.trialPicture
				decode.Reshape(into, h, 1)
			}
			err := session.decoder.Decode(into, h, scan)
			if errors.Is(err, jfif.ErrDamaged) { // which would promise a picture
				return fmt.Errorf("%w JPEG: a device cannot show part of a frame: %v", jfif.ErrMalformed, err)
			}
			return err
		},
	})
}
