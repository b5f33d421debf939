// Package fields makes frames of interlaced Motion-JPEG as capture cards write
// it: each field is a JPEG file, which an AVI1 segment marks as odd or even.
package fields

import (
	"bytes"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A polarity is the first byte of an AVI1 segment. The odd field has the top
// line, which is the other way round than in RFC 2435.
type polarity uint8

const (
	progressive polarity = iota
	odd
	even
)

func (p polarity) partner() polarity { return odd + even - p }

// wovenQuality is a Sender's own for files that it must re-encode.
const wovenQuality = 90

var errLoneField = fmt.Errorf("%w JPEG: an interlaced frame lacks one of its fields", jfif.ErrMalformed)

func polarityOf(file []byte) polarity {
	if body, _ := jfif.FindSegment(file, marker.APP0, "AVI1"); len(body) > 0 && polarity(body[0]) <= even {
		return polarity(body[0])
	}
	return progressive
}

// IsField reports whether data begins with a file that is marked as a field.
func IsField(data []byte) bool { return polarityOf(data) != progressive }

// A Weaver takes a stream's files in turn. The zero value is ready.
type Weaver struct {
	held   []byte   // a field that waits for its partner; empty if none does
	latest polarity // of the file before
	opener polarity // the first field of the latest frame, if that was a pair

	decoder *codec.Decoder
	encoder *codec.Encoder
	planes  [2]image.YCbCr
	woven   image.YCbCr
	file    []byte
}

// Add takes a frame, a field, or two fields in a row. It returns the frames that
// are now complete, which are valid until the next call. An error is for a
// field that is lost, and may come with frames.
//
// Some cameras mark every whole picture as the same field. So a field without a
// partner counts as a frame, unless the frame before was a pair.
func (w *Weaver) Add(data []byte) (frames [][]byte, err error) {
	kind, before := polarityOf(data), w.latest
	file, second := data, []byte(nil)
	if kind != progressive {
		file, second = split(data)
	}
	w.latest = kind
	if second == nil && len(w.held) > 0 && kind == before.partner() {
		file, second, w.held = w.held, file, w.held[:0]
	}
	frames, err = w.Flush()
	switch {
	case second != nil:
		woven, failure := w.weave(file, second)
		w.opener = polarityOf(file)
		if failure != nil {
			return frames, failure
		}
		return append(frames, woven), err
	case kind != progressive && w.opener == kind.partner(): // to hold it would pair fields of different frames from now on
		w.opener = progressive
		return nil, errLoneField
	case kind == progressive || kind == before && err == nil && w.opener == progressive:
		w.opener = progressive
		return append(frames, file), err
	}
	w.held = append(w.held, file...)
	return frames, err
}

// Flush ends the wait for a second field, and returns as Add does.
func (w *Weaver) Flush() (frames [][]byte, err error) {
	lone, paired := w.held, w.opener != progressive
	if len(lone) == 0 {
		return nil, nil
	}
	w.held, w.opener = nil, progressive
	if paired {
		return nil, errLoneField
	}
	return [][]byte{lone}, nil
}

// split returns the first field without its padding, and its partner if that follows.
func split(data []byte) (first, second []byte) {
	length, err := jfif.FileLength(data)
	if err != nil {
		return data, nil
	}
	first, rest := data[:length], data[length:]
	if at := bytes.Index(rest, []byte{0xFF, marker.SOI}); at >= 0 && polarityOf(rest[at:]) == polarityOf(first).partner() {
		return first, rest[at:]
	}
	return first, nil
}

func (w *Weaver) weave(top, bottom []byte) (file []byte, err error) {
	if polarityOf(top) == even {
		top, bottom = bottom, top
	}
	if w.decoder == nil {
		if w.decoder, err = codec.NewDecoder(codec.DecoderOptions{}); err != nil {
			return nil, err
		}
	}
	if w.encoder == nil {
		if w.encoder, err = codec.NewEncoder(codec.EncoderOptions{Quality: wovenQuality}); err != nil {
			return nil, err
		}
	}
	for i, field := range [2][]byte{top, bottom} {
		w.planes[i].Rect = image.Rectangle{} // so that its memory serves any size
		if err := w.decoder.DecodeYCbCr(&w.planes[i], field); err != nil {
			return nil, err
		}
		if jfif.HasVideoRange(field) { // the woven file has no such mark
			dsp.ToFullRange.Apply(pixels.PlanesOf(&w.planes[i]))
		}
	}
	if a, b := &w.planes[0], &w.planes[1]; a.Rect != b.Rect || a.SubsampleRatio != b.SubsampleRatio {
		return nil, fmt.Errorf("%w JPEG: an interlaced frame's fields differ in size or sampling", jfif.ErrMalformed)
	}
	pixels.Interleave(&w.woven, &w.planes[0], &w.planes[1])
	w.file, err = w.encoder.Append(w.file[:0], &w.woven)
	return w.file, err
}

// Close releases the decoder and the encoder.
func (w *Weaver) Close() {
	if w.decoder != nil {
		w.decoder.Close()
	}
	if w.encoder != nil {
		w.encoder.Close()
	}
}
