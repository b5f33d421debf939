package input

import (
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
)

// An Encoder gives any frame as a JPEG file. The zero value is ready.
type Encoder struct {
	encoder *codec.Encoder // these two are made when they are first needed
	decoder *codec.Decoder
	decoded image.YCbCr
	file    []byte
}

// JPEG returns the frame's own file, or one that is valid until the next call.
func (e *Encoder) JPEG(frame Frame) (file []byte, err error) {
	if frame.Image == nil {
		return frame.JPEG, nil
	}
	if e.encoder == nil {
		if e.encoder, err = codec.NewEncoder(codec.EncoderOptions{}); err != nil {
			return nil, err
		}
	}
	e.file, err = e.encoder.Append(e.file[:0], frame.Image)
	return e.file, err
}

// ForBrowser returns jpeg, or a file like those of JPEG in its place if it has
// video-range levels, which a browser would show washed out.
func (e *Encoder) ForBrowser(jpeg []byte) (file []byte, err error) {
	if !jfif.HasVideoRange(jpeg) {
		return jpeg, nil
	}
	if e.decoder == nil {
		if e.decoder, err = codec.NewDecoder(codec.DecoderOptions{}); err != nil {
			return nil, err
		}
	}
	if err := e.decoder.DecodeI420(&e.decoded, jpeg); err != nil {
		return nil, err
	}
	return e.JPEG(Frame{Image: &e.decoded})
}

// Close releases the codecs.
func (e *Encoder) Close() {
	if e.encoder != nil {
		e.encoder.Close()
	}
	if e.decoder != nil {
		e.decoder.Close()
	}
}
