// Package painted turns received pictures back into JPEG files.
package painted

import (
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// defaultQuality is for streams whose tables no quality names.
const defaultQuality = 90

// An Encoder makes files of pictures. The zero value is ready.
type Encoder struct {
	encoder *codec.Encoder // made for the first picture that needs it
	file    []byte
}

// JPEG returns a whole frame as it came. Any other picture is encoded as it was
// painted, where the frame's own file would have grey bars or only one field.
// The file is valid until the next call, or until the picture is released.
func (e *Encoder) JPEG(picture *stream.Picture) (file []byte, err error) {
	if picture.Complete() && picture.Frame.Field == rtpjpeg.FieldNone {
		return picture.Frame.JPEG(), nil
	}
	if e.encoder == nil {
		if e.encoder, err = codec.NewEncoder(codec.EncoderOptions{}); err != nil {
			return nil, err
		}
	}
	if err := e.encoder.SetQuality(quality(picture.Frame)); err != nil {
		return nil, err
	}
	e.file, err = e.encoder.Append(e.file[:0], picture.Image)
	return e.file, err
}

// quality returns the frame's own, if it can. Quantizing the same blocks by the
// same tables again loses next to nothing, and keeps the file's size.
func quality(frame *rtpjpeg.Frame) int {
	h := frame.Header()
	if h.NumComponents == 3 && frame.Field == rtpjpeg.FieldNone {
		if q, ok := jfif.Quality(&h.Quant[h.Components[0].Quant], &h.Quant[h.Components[1].Quant]); ok {
			return q
		}
	}
	return defaultQuality
}

// Close releases the encoder.
func (e *Encoder) Close() error {
	if e.encoder == nil {
		return nil
	}
	return e.encoder.Close()
}
