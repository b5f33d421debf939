package codec

import (
	"cmp"
	"fmt"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/jfif"
)

// RecoderOptions configure a [Recoder]. The zero value works.
type RecoderOptions struct {
	// MaxPixels limits a frame's width times height; 0 means [DefaultMaxPixels].
	MaxPixels int
	// StripMetadata leaves out EXIF, ICC, XMP, comments and all other application
	// segments. A photograph then loses its orientation and its colour profile.
	StripMetadata bool
}

// A Recoder rewrites JPEG files in the coding that RTP carries, without
// changing a pixel. Baseline frames go through tilecast's own decoder and
// encoder, and all other files through libjpeg-turbo.
type Recoder struct {
	maxPixels int             // 0 unless open
	decoder   *decode.Decoder // nil where libjpeg-turbo is faster
	writer    *encode.Writer  // takes the decoder's coefficients
	turbo     *turbo.Recoder  // nil without cgo

	stripMetadata bool
	metadata      []byte // on its way to a file
}

// NewRecoder returns a Recoder.
func NewRecoder(o RecoderOptions) (*Recoder, error) {
	if err := checkNotNegative("MaxPixels", o.MaxPixels); err != nil {
		return nil, err
	}
	r := &Recoder{maxPixels: cmp.Or(o.MaxPixels, DefaultMaxPixels), stripMetadata: o.StripMetadata}
	if !turbo.Available || decode.Accelerated() && encode.Accelerated() {
		r.decoder, r.writer = decode.NewDecoder(1), encode.NewWriter(asm.ActiveTier())
	}
	if turbo.Available {
		var err error
		if r.turbo, err = turbo.NewRecoder(); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Append appends to dst a file with the same coefficients, sampling and
// quantization tables, in one sequential scan with the standard Huffman tables
// and a marker after every restartInterval MCUs (0 for none). Metadata is kept,
// but not what follows EOI. The spare capacity of dst may be overwritten, and must not hold jpeg.
//
// With [ErrDamaged] it appends a valid file of what could be read. After other
// errors it returns dst at its old length. Without cgo, a file that is no
// baseline frame gives [ErrUnsupported]. The Recoder keeps neither argument.
func (r *Recoder) Append(dst, jpeg []byte, restartInterval int) ([]byte, error) {
	if r.maxPixels == 0 {
		return dst, errClosed
	}
	var h jfif.Header
	scan, maxScans, err := intake.Admit(&h, jpeg, r.maxPixels)
	switch {
	case err != nil:
		return dst, err
	case r.decoder != nil && decode.IsBaseline(&h):
		if err := r.writer.Begin(dst, &h, restartInterval); err != nil {
			return dst, err
		}
		damage := r.decoder.DecodeMCUs(r.writer, &h, scan)
		out, err := r.writer.Finish()
		if err == nil && !intake.HasPicture(damage) {
			err = damage
		}
		if err != nil {
			return dst, err
		}
		jfif.CopyJFIF(out[len(dst):], jpeg)
		return r.copyMetadata(out, len(dst), jpeg, &h), intake.NoteEarlyEnd(damage, jpeg)
	case r.turbo == nil:
		return dst, fmt.Errorf("%w; %s", h.CheckBaseline(), fallbackHint())
	}
	r.turbo.MaxPixels, r.turbo.MaxScans = r.maxPixels, maxScans
	out, err := r.turbo.Append(dst, jpeg, restartInterval)
	if intake.HasPicture(err) {
		out = r.copyMetadata(out, len(dst), jpeg, &h)
	}
	return out, intake.NoteEarlyEnd(err, jpeg)
}

// Close releases what r holds. A second Close does nothing.
func (r *Recoder) Close() error {
	libjpeg := r.turbo
	*r = Recoder{}
	if libjpeg == nil {
		return nil
	}
	return libjpeg.Close()
}
