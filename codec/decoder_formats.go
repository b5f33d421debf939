package codec

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// DecodePacked decodes a file of any colour space to pixels in dst.Format. The
// colours are those of [Decoder.DecodeRGBA], and grey is the file's luma.
//
// If dst already has the frame's size, after scaling, it keeps its memory, stride
// and Rect, and no byte between its rows is written: it may be one cell of a
// larger picture. Any other dst becomes a picture at 0,0 without gaps, in new
// memory, so a frame of another size leaves the larger picture alone. Only a dst
// with empty bounds has the capacity of Pix reused, as append would.
func (d *Decoder) DecodePacked(dst *Packed, jpeg []byte) error {
	if dst == nil {
		return errNilDst
	}
	return d.decodeAs(jpeg, func(size image.Point) (pixels.Target, error) { return packedTarget(dst, size) })
}

// DecodeI420 decodes a file of any sampling and colour space to 4:2:0 planes,
// each chroma sample the mean of what its pixels have. It treats dst as
// [Decoder.DecodePacked] does; a cell must begin at even coordinates that are
// not negative.
func (d *Decoder) DecodeI420(dst *image.YCbCr, jpeg []byte) error {
	if dst == nil {
		return errNilDst
	}
	return d.decodeAs(jpeg, func(size image.Point) (pixels.Target, error) { return i420Target(dst, size) })
}

// DecodeNV12 is like [Decoder.DecodeI420], with Cb and Cr in one plane.
func (d *Decoder) DecodeNV12(dst *NV12, jpeg []byte) error {
	if dst == nil {
		return errNilDst
	}
	return d.decodeAs(jpeg, func(size image.Point) (pixels.Target, error) { return nv12Target(dst, size), nil })
}

// Convert sets dst to the picture src in dst.Format, and treats dst as
// [Decoder.DecodePacked] does. A frame's planes give the pixels that DecodePacked
// gives for the frame, with two exceptions: 4:2:2 and 4:4:0 at an eighth, whose
// chroma libjpeg does not interpolate, and shrunken planes in 4:2:0, which have
// less chroma than libjpeg keeps.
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

// decodeAs decodes a file into what targetFor makes ready.
func (d *Decoder) decodeAs(file []byte, targetFor func(size image.Point) (pixels.Target, error)) error {
	in, err := d.admit(file)
	if err != nil {
		return err
	}
	size := pixels.Reduced(image.Pt(in.header.Width, in.header.Height), d.options.Scale)
	if size.X > math.MaxInt/4/size.Y { // on 32-bit systems
		return fmt.Errorf("%w: a JPEG picture of %dx%d pixels", ErrTooLarge, size.X, size.Y)
	}
	d.target, err = targetFor(size)
	if err != nil {
		return err
	}
	defer func() { d.target = pixels.Target{} }()
	b := d.backendFor(in.header)
	if writer, ok := b.(targetWriter); ok && writer.writes(d.target.Layout, in.header) {
		err := writer.decodeInto(&d.target, in)
		d.last = b.name()
		return intake.NoteEarlyEnd(err, file)
	}
	if !d.target.Layout.IsRGB() && pixels.FitsYCbCr(in.header) {
		return d.decodeByWayOfPlanes(b, in)
	}
	return d.decodeByWayOfRGBA(b, in)
}

func (d *Decoder) decodeByWayOfPlanes(b decodeBackend, in input) error {
	err := d.decodeScaledYCbCr(b, &d.scaledPlanes, in)
	if !intake.HasPicture(err) {
		return err
	}
	planes := d.scaledPlanes
	if d.target.Layout == pixels.LayoutYCbCr && pixels.SamplingOf(planes.SubsampleRatio) == jfif.SamplingOther {
		source := pixels.YCbCr(&d.scaledPlanes)
		planes = source.Planar(&d.fullPlanes, jfif.Sampling420)
	}
	dsp.Convert(&d.target, &planes)
	return err
}

func (d *Decoder) decodeByWayOfRGBA(b decodeBackend, in input) error {
	err := d.decodeScaledRGBA(b, &d.scaledRGBA, in)
	switch img := &d.scaledRGBA; {
	case !intake.HasPicture(err):
	case d.target.Layout == pixels.LayoutYCbCr:
		source := pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect)
		planes := source.Planar(&d.scaledPlanes, jfif.Sampling420)
		dsp.Convert(&d.target, &planes)
	default:
		d.target.Repack(img)
	}
	return err
}
