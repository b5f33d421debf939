package codec

import (
	"cmp"
	"image"
	"image/color"
	"image/jpeg"
	"io"

	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/codec/internal/lend"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// DefaultQuality is the quality where none is given.
const DefaultQuality = jpeg.DefaultQuality

// Options are those of [Encode]: a Quality from 1 to 100.
type Options = jpeg.Options

// Like image/jpeg, the one-call functions start no goroutine and open no device.
var (
	decoders = lend.Pool[Decoder]{New: func() (*Decoder, error) {
		return NewDecoder(DecoderOptions{Threads: 1, Hardware: HardwareNever})
	}}
	encoders = lend.Pool[Encoder]{New: func() (*Encoder, error) {
		return NewEncoder(EncoderOptions{Threads: 1, Hardware: HardwareNever})
	}}
)

// Decode reads a JPEG file from r, as [jpeg.Decode] does, and returns a new
// [*image.YCbCr], [*image.Gray], [*image.CMYK] or [*image.RGBA]. With
// [ErrDamaged] it also returns what could be decoded.
//
// The limit is [DefaultMaxPixels] or 64 pixels for each byte of the file,
// whichever is more. Decode may read past the end of the file.
func Decode(r io.Reader) (image.Image, error) {
	loan, err := decoders.Get()
	if err != nil {
		return nil, err
	}
	defer decoders.Put(loan)
	if loan.Buffer, err = intake.ReadFile(loan.Buffer, r); err != nil {
		return nil, err
	}
	loan.Value.options.MaxPixels = intake.PixelLimit(loan.Buffer)
	img, err := loan.Value.decodeImage(loan.Buffer)
	if !intake.HasPicture(err) {
		return nil, err
	}
	return img, err
}

func (d *Decoder) decodeImage(file []byte) (image.Image, error) {
	in, err := d.admitFor(true, file)
	if err != nil {
		return nil, err
	}
	switch model := colorModel(in.header); {
	case model == color.RGBAModel:
		img := new(image.RGBA)
		return img, d.decodeInto(rgbaTarget(img, in.size()), in)
	case model == color.GrayModel:
		img := new(image.Gray)
		return img, d.decodeInto(onePlaneTarget(pixels.LayoutGray, &img.Pix, &img.Stride, &img.Rect, in.size()), in)
	case model == color.CMYKModel:
		img := new(image.CMYK)
		return img, d.decodeInto(onePlaneTarget(pixels.LayoutCMYK, &img.Pix, &img.Stride, &img.Rect, in.size()), in)
	}
	img := new(image.YCbCr)
	return img, d.decodeYCbCr(img, in)
}

func colorModel(h *jfif.Header) color.Model {
	switch {
	case h.Color == jfif.ColorGray:
		return color.GrayModel
	case h.Color == jfif.ColorCMYK || h.Color == jfif.ColorYCCK:
		return color.CMYKModel
	case pixels.FitsYCbCr(h):
		return color.YCbCrModel
	}
	return color.RGBAModel
}

// DecodeConfig returns the colour model and size of what [Decode] would give,
// by the frame header. It needs no more of the file than [jpeg.DecodeConfig], but
// may read more. Only for a height of 0 or 65535 does it wait for the DNL segment
// that scanners write behind the scan. Decode heeds one after any height.
func DecodeConfig(r io.Reader) (image.Config, error) {
	var h jfif.Header
	if err := intake.ReadFrame(&h, r); err != nil {
		return image.Config{}, err
	}
	return image.Config{ColorModel: colorModel(&h), Width: h.Width, Height: h.Height}, nil
}

// Encode writes m to w as [jpeg.Encode] does: in 4:2:0, or in grey if m is an
// [*image.Gray]. A nil o means [DefaultQuality], and a Quality outside 1 to 100
// means the nearer end.
func Encode(w io.Writer, m image.Image, o *Options) error {
	loan, err := encoders.Get()
	if err != nil {
		return err
	}
	defer encoders.Put(loan)
	quality, sampling := DefaultQuality, jfif.Sampling420
	if o != nil {
		quality = min(max(o.Quality, 1), 100)
	}
	if _, ok := m.(*image.Gray); ok {
		sampling = jfif.SamplingGray
	}
	e := loan.Value
	if err := cmp.Or(e.SetQuality(quality), e.SetSampling(sampling)); err != nil {
		return err
	}
	if loan.Buffer, err = e.Append(loan.Buffer[:0], m); err != nil {
		return err
	}
	_, err = w.Write(loan.Buffer)
	return err
}
