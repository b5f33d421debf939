// Package upright turns JPEG files as their EXIF orientation says. Neither RTP
// nor a video player takes notice of that tag.
package upright

import (
	"errors"
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
)

// quality is a Sender's own for files that it must re-encode.
const quality = 90

// A Turner keeps its memory from file to file. The zero value is ready.
type Turner struct {
	recoder  *codec.Recoder
	decoder  *codec.Decoder
	encoder  *codec.Encoder
	interval int // the encoder's
	pixels   codec.Packed
	turned   []byte
	file     []byte
}

// Turn returns jpeg itself if that stands upright, and otherwise a file that is
// valid until the next call, with the same restart interval. It re-encodes the
// picture only if a turn without loss would cut off an edge that is not whole MCUs.
func (t *Turner) Turn(jpeg []byte) (file []byte, reencoded bool, err error) {
	if jfif.Orientation(jpeg) <= 1 {
		return jpeg, false, nil
	}
	var header jfif.Header
	if _, err := header.Parse(jpeg); err != nil {
		return nil, false, err
	}
	err = t.transform(jpeg, &header)
	if reencoded = errors.Is(err, codec.ErrUnsupported); reencoded {
		err = t.reencode(jpeg, &header)
	}
	if err != nil {
		return nil, false, err
	}
	return t.file, reencoded, nil
}

func (t *Turner) transform(jpeg []byte, header *jfif.Header) (err error) {
	if t.recoder == nil {
		if t.recoder, err = codec.NewRecoder(codec.RecoderOptions{}); err != nil {
			return err
		}
	}
	t.file, err = t.recoder.AppendTransformed(t.file[:0], jpeg, codec.Transform{Upright: true})
	if err == nil && header.RestartInterval > 0 {
		t.turned, t.file = t.file, t.turned
		t.file, err = t.recoder.Append(t.file[:0], t.turned, header.RestartInterval)
	}
	return err
}

func (t *Turner) reencode(jpeg []byte, header *jfif.Header) (err error) {
	if t.decoder == nil {
		if t.decoder, err = codec.NewDecoder(codec.DecoderOptions{}); err != nil {
			return err
		}
	}
	if t.encoder == nil || t.interval != header.RestartInterval {
		encoder, err := codec.NewEncoder(codec.EncoderOptions{Quality: quality, RestartInterval: header.RestartInterval})
		if err != nil {
			return err
		}
		if t.encoder != nil {
			t.encoder.Close()
		}
		t.encoder, t.interval = encoder, header.RestartInterval
	}
	t.pixels.Rect, t.pixels.Format = image.Rectangle{}, codec.FormatRGBA
	if header.Color == jfif.ColorGray {
		t.pixels.Format = codec.FormatGray
	}
	if err := t.decoder.DecodeView(&t.pixels, jpeg, codec.View{}); err != nil {
		return err
	}
	metadata, _ := codec.ReadMetadata(jpeg) // a damaged profile is left out
	metadata.Orientation = 1
	if t.encoder.SetMetadata(metadata) != nil { // the picture matters more
		_ = t.encoder.SetMetadata(codec.Metadata{})
	}
	t.file, err = t.encoder.Append(t.file[:0], &t.pixels)
	return err
}

// Close releases the codecs.
func (t *Turner) Close() {
	if t.recoder != nil {
		t.recoder.Close()
	}
	if t.decoder != nil {
		t.decoder.Close()
	}
	if t.encoder != nil {
		t.encoder.Close()
	}
}
