package input

import "github.com/tilecast/tilecast/codec"

// An Encoder gives any frame as a JPEG file. The zero value is ready.
type Encoder struct {
	encoder *codec.Encoder // made for the first raw picture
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

// Close releases the encoder.
func (e *Encoder) Close() {
	if e.encoder != nil {
		e.encoder.Close()
	}
}
