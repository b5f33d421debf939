package codec

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/codec/internal/view"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A View is a part of a picture at a size. The zero value is all of it, upright.
type View struct {
	// Crop lies in the upright picture; empty means all of it.
	Crop image.Rectangle
	// Size is that of the result; zero means the crop's. With one side zero, the
	// other is kept in proportion.
	Size image.Point
	// AsStored ignores the EXIF orientation.
	AsStored bool
}

// DecodeView decodes a crop of the upright picture at an exact size, to pixels in dst.Format.
//
// A crop at its own size has the pixels of [Decoder.DecodePacked]. At any other
// size, it is shrunk in the DCT as far as quality allows, and then resized with the
// Catmull-Rom filter. [DecoderOptions.Scale] plays no part. Decoding stops behind
// the crop's last row, so damage further on is no error.
//
// [BackendSIMD] holds only a few rows of an ordinary baseline or progressive picture.
// For those, unless [DecoderOptions.MaxPixels] is set, the default limits only the
// result, and the file may be as large as for [Decode].
func (d *Decoder) DecodeView(dst *Packed, jpeg []byte, v View) error {
	in, err := d.admitForView(dst != nil, jpeg)
	if err != nil {
		return err
	}
	var turn pixels.Turn
	if !v.AsStored {
		turn = pixels.Upright(jfif.Orientation(jpeg))
	}
	stored := image.Pt(in.header.Width, in.header.Height)
	crop, err := cropWithin(v.Crop, turn.Size(stored))
	if err != nil {
		return err
	}
	size, err := v.sizeOf(crop.Size())
	if err != nil {
		return err
	}
	crop = turn.Before(crop, stored)
	in.scale = view.ScaleFor(in.header, crop.Size(), turn.Size(size))
	if need := max(int64(size.X)*int64(size.Y), view.HeldPixels(crop.Size(), turn.Size(size), in.scale)); need > int64(min(d.options.MaxPixels, math.MaxInt/16)) {
		return &jfif.OptionError{Option: "MaxPixels",
			Err: fmt.Errorf("%w: a view of %dx%d takes %d pixels, and the limit is %d", ErrTooLarge, size.X, size.Y, need, d.options.MaxPixels)}
	}
	target, err := packedTarget(dst, size)
	if err != nil {
		return err
	}
	defer d.view.Release()
	source := d.view.Reset(&target, turn, crop, in.scale)
	_ = d.simd.SetScale(in.scale) // ScaleFor gives none that it refuses
	defer d.simd.SetScale(d.options.Scale)
	switch {
	case turn == pixels.Turn{} && crop.Size() == stored && size == stored:
		return d.decodeInto(target, in)
	case d.decodesParts(in.header):
		d.last = BackendSIMD
		return in.verdict(d.simd.DecodePart(&d.view, source.Layout, source.Part, in.header, in.scan))
	}
	whole := d.view.Whole(in.size())
	if err = d.decodeInto(whole, in); intake.HasPicture(err) {
		d.view.WriteWhole(&whole)
	}
	return err
}

// decodesParts reports whether a view is the SIMD decoder's. Other backends give whole pictures.
func (d *Decoder) decodesParts(h *jfif.Header) bool {
	return (d.options.Backend == "" || d.options.Backend == BackendSIMD) && decode.Takes(h)
}

// admitForView lifts the default limit for a file that is decoded in strips.
func (d *Decoder) admitForView(hasDst bool, file []byte) (input, error) {
	if d.limitIsSet {
		return d.admitFor(hasDst, file)
	}
	in, err := d.admitUpTo(intake.PixelLimit(file), hasDst, file)
	if err == nil && !(d.decodesParts(in.header) && decode.InStrips(in.header)) {
		err = intake.CheckSize(in.header, d.options.MaxPixels)
	}
	return in, err
}

// cropWithin returns a crop that lies in a picture, or for an empty one all of the picture.
func cropWithin(crop image.Rectangle, size image.Point) (image.Rectangle, error) {
	whole := image.Rectangle{Max: size}
	if crop.Empty() {
		return whole, nil
	}
	if !crop.In(whole) {
		return crop, badOption("the crop %v reaches outside the picture of %dx%d pixels", crop, size.X, size.Y)
	}
	return crop, nil
}

func (v *View) sizeOf(crop image.Point) (image.Point, error) {
	if v.Size.X < 0 || v.Size.Y < 0 {
		return image.Point{}, badOption("Size is %dx%d; no side can be negative", v.Size.X, v.Size.Y)
	}
	width, height := float64(v.Size.X), float64(v.Size.Y)
	switch {
	case width == 0 && height == 0:
		width, height = float64(crop.X), float64(crop.Y)
	case width == 0:
		width = max(math.Round(height*float64(crop.X)/float64(crop.Y)), 1)
	case height == 0:
		height = max(math.Round(width*float64(crop.Y)/float64(crop.X)), 1)
	}
	if max(width, height) > math.MaxUint16 {
		return image.Point{}, fmt.Errorf("%w: a view of %.0fx%.0f pixels; a side can have 65535", ErrTooLarge, width, height)
	}
	return image.Pt(int(width), int(height)), nil
}
