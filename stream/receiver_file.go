package stream

import (
	"sync"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file turns a picture into a JPEG file.

// paintedQuality is for pictures whose own tables no quality names.
const paintedQuality = 90

// idleEncoders holds *codec.Encoder values, which release themselves when collected.
var idleEncoders sync.Pool

// Original returns the JPEG file that the sender sent, if that shows exactly
// this picture. It returns nil for a picture that was damaged, interlaced,
// reduced by Scale or made of changed tiles.
func (p *Picture) Original() []byte {
	if !p.Complete() || p.Frame.HasChanges() || p.Frame.Field != rtpjpeg.FieldNone || p.planes.Rect.Dx() != p.Frame.Header().Width {
		return nil
	}
	return p.Frame.JPEG()
}

// JPEG returns the picture as a JPEG file: its [Picture.Original] if it has one,
// and otherwise the image as it was painted, encoded anew. The file is valid
// until [Picture.Release], and the caller must not change it.
func (p *Picture) JPEG() (file []byte, err error) {
	if file := p.Original(); file != nil {
		return file, nil
	}
	if len(p.file) > 0 {
		return p.file, nil
	}
	encoder, ok := idleEncoders.Get().(*codec.Encoder)
	if !ok {
		if encoder, err = codec.NewEncoder(codec.EncoderOptions{Hardware: codec.HardwareNever, Threads: 1}); err != nil {
			return nil, err
		}
	}
	defer idleEncoders.Put(encoder)
	if err := encoder.SetQuality(p.quality()); err != nil {
		return nil, err
	}
	if file, err = encoder.Append(p.file, &p.planes); err != nil {
		return nil, err
	}
	p.file = file
	return file, nil
}

// quality returns the frame's own if the picture has the frame's blocks.
// Quantizing those by the same tables again loses next to nothing, and keeps the
// file's size.
func (p *Picture) quality() int {
	h := p.Frame.Header()
	if h.NumComponents == 3 && p.grid == h.Grid() {
		if q, ok := jfif.Quality(&h.Quant[h.Components[0].Quant], &h.Quant[h.Components[1].Quant]); ok {
			return q
		}
	}
	return paintedQuality
}
