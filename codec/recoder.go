package codec

import (
	"cmp"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/jfif"
)

// RecoderOptions configure a [Recoder]. The zero value works, and gives the
// coding that RTP carries: one sequential scan with the standard Huffman tables.
type RecoderOptions struct {
	// MaxPixels limits a frame's width times height; 0 means [DefaultMaxPixels].
	MaxPixels int
	// OptimizeHuffman fits the Huffman tables to each file.
	OptimizeHuffman bool
	// Progressive writes the scans of jpegtran -progressive, and implies OptimizeHuffman.
	Progressive bool
	// StripMetadata leaves out EXIF, ICC, XMP, comments and all other application
	// segments. A photograph then loses its orientation and its colour profile.
	StripMetadata bool
}

// A Recoder rewrites JPEG files without loss: it changes their coding, and turns
// and crops them. It must come from [NewRecoder].
//
// Its methods append a file with the same sampling and quantization tables to dst,
// whose spare capacity they may overwrite, so that must not hold jpeg. Metadata is
// kept, but not what follows EOI. With [ErrDamaged] they append a valid file of what
// could be read, and after other errors they return dst at its old length. They
// keep neither argument. Arithmetic coding needs libjpeg-turbo.
type Recoder struct {
	options  RecoderOptions
	decoder  *decode.Decoder // nil unless open
	writer   *encode.Writer  // takes MCUs as they are decoded
	encoder  *encode.Encoder // takes a whole frame
	turbo    *turbo.Recoder  // nil without libjpeg-turbo
	metadata metadataCopier

	coefs        coef.Frame
	huffmanCoded []byte // what libjpeg-turbo has made of an arithmetic-coded file
}

// NewRecoder returns a Recoder.
func NewRecoder(o RecoderOptions) (*Recoder, error) {
	if err := checkNotNegative("MaxPixels", o.MaxPixels); err != nil {
		return nil, err
	}
	o.MaxPixels = cmp.Or(o.MaxPixels, DefaultMaxPixels)
	r := &Recoder{options: o, decoder: decode.NewDecoder(1), metadata: metadataCopier{strip: o.StripMetadata}}
	if turbo.Available {
		var err error
		if r.turbo, err = turbo.NewRecoder(); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Append recodes a file, with a marker after every restartInterval MCUs (0 for none).
func (r *Recoder) Append(dst, jpeg []byte, restartInterval int) ([]byte, error) {
	return r.recode(dst, jpeg, &Transform{}, restartInterval)
}

// AppendTransformed turns and crops a file, and writes no restart markers. The
// coefficients are those that jpegtran gives.
//
// A file's MCUs begin at its top left corner. If the result's would not, because
// of the crop or because a flip brings a partial MCU there, the error matches
// [ErrUnsupported] unless [Transform.Trim] is set.
//
// The sizes in EXIF are updated. The thumbnails of EXIF, JFIF and Photoshop are
// erased, as they would show the picture as it was.
func (r *Recoder) AppendTransformed(dst, jpeg []byte, t Transform) ([]byte, error) {
	return r.recode(dst, jpeg, &t, 0)
}

func (r *Recoder) recode(dst, file []byte, t *Transform, restartInterval int) ([]byte, error) {
	if r.decoder == nil {
		return dst, errClosed
	}
	var h jfif.Header
	scan, maxScans, err := intake.Admit(&h, file, r.options.MaxPixels)
	if err != nil {
		return dst, err
	}
	frame, err := t.resolve(&h, file)
	if err != nil {
		return dst, err
	}
	out, manyScans := dst, h.Progressive || h.SeparateScans
	asItComes := !frame.moves && !r.options.OptimizeHuffman && !r.options.Progressive
	if r.turbo != nil {
		r.turbo.MaxPixels, r.turbo.MaxScans = r.options.MaxPixels, maxScans
	}
	switch {
	case r.turbo != nil && asItComes && turboRecodes(&h):
		out, err = r.turbo.Append(dst, file, restartInterval)
	case !decode.Takes(&h):
		out, err = r.appendArithmetic(dst, &h, file, &frame, restartInterval)
	case asItComes && !manyScans:
		out, err = r.appendMCUs(dst, &h, scan, restartInterval)
	default:
		out, err = r.appendFrame(dst, &h, scan, &frame, restartInterval)
	}
	if !intake.HasPicture(err) {
		return dst, intake.NoteEarlyEnd(err, file)
	}
	return r.metadata.copy(out, len(dst), file, manyScans, &frame), intake.NoteEarlyEnd(err, file)
}

// turboRecodes reports whether a file is one that only libjpeg-turbo takes, or
// a baseline frame in a build where that is faster.
func turboRecodes(h *jfif.Header) bool {
	return !decode.Takes(h) || !(decode.Accelerated() && encode.Accelerated()) && decode.IsBaseline(h)
}

// appendMCUs codes each MCU as it is decoded, and so needs no memory for the frame.
func (r *Recoder) appendMCUs(dst []byte, h *jfif.Header, scan []byte, restartInterval int) ([]byte, error) {
	if r.writer == nil {
		r.writer = encode.NewWriter(asm.ActiveTier())
	}
	if err := r.writer.Begin(dst, h, restartInterval); err != nil {
		return dst, err
	}
	damage := r.decoder.DecodeMCUs(r.writer, h, scan)
	out, err := r.writer.Finish()
	return out, cmp.Or(err, damage)
}

func (r *Recoder) appendFrame(dst []byte, h *jfif.Header, scan []byte, frame *reframing, restartInterval int) ([]byte, error) {
	damage := r.decoder.DecodeCoefs(&r.coefs, frame.Transform, h, scan)
	if !intake.HasPicture(damage) {
		return dst, damage
	}
	if r.encoder == nil {
		r.encoder = encode.NewEncoder(1)
		r.encoder.FitHuffman, r.encoder.Progressive = r.options.OptimizeHuffman, r.options.Progressive
	}
	out, err := r.encoder.AppendCoefs(dst, h, &r.coefs, restartInterval)
	return out, cmp.Or(err, damage)
}

// appendArithmetic has libjpeg-turbo make a file that our decoder takes.
func (r *Recoder) appendArithmetic(dst []byte, h *jfif.Header, file []byte, frame *reframing, restartInterval int) ([]byte, error) {
	if r.turbo == nil {
		return dst, whyNotSIMD(h)
	}
	var damage error
	if r.huffmanCoded, damage = r.turbo.Append(r.huffmanCoded[:0], file, 0); !intake.HasPicture(damage) {
		return dst, damage
	}
	offset, err := h.Parse(r.huffmanCoded)
	if err != nil {
		return dst, err
	}
	out, err := r.appendFrame(dst, h, r.huffmanCoded[offset:], frame, restartInterval)
	return out, cmp.Or(err, damage)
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
