package jpeg

import (
	"cmp"
	"errors"
	"image"
	"image/color"
	"io"
	"math"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/codec/internal/lend"
	"github.com/tilecast/tilecast/codec/libjpeg/rgb"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// DecoderOptions steer decoding.
type DecoderOptions struct {
	// ScaleTarget, unless empty, picks the smallest scale from 1/8 to 8/8 at
	// which the picture is at least that wide and high.
	ScaleTarget image.Rectangle
	DCTMethod   DCTMethod
	// DisableFancyUpsampling repeats chroma samples instead of interpolating them.
	DisableFancyUpsampling bool
	// DisableBlockSmoothing leaves a progressive file that lacks scans blocky. So it is
	// anyway, unless another option sends the file to libjpeg-turbo.
	DisableBlockSmoothing bool
}

// Decode reads a JPEG file and returns an [*image.Gray], an [*image.YCbCr], or
// for what those cannot hold, CMYK included, an [*rgb.Image].
//
// As in libjpeg, damage within a scan is no error: the picture has what could be
// decoded. The limits are those of [codec.Decode].
func Decode(r io.Reader, options *DecoderOptions) (image.Image, error) {
	return decodeWith(r, options, func(j *job) (image.Image, error) {
		planes := new(image.YCbCr)
		switch err := j.decoder(false).DecodeYCbCr(planes, j.file); {
		case errors.Is(err, codec.ErrUnsupported):
			return j.rgb()
		case j.header.Color == jfif.ColorGray:
			return &image.Gray{Pix: planes.Y, Stride: planes.YStride, Rect: planes.Rect}, err
		default:
			return planes, err
		}
	})
}

// DecodeIntoRGB is like [Decode], but always returns an [*rgb.Image].
func DecodeIntoRGB(r io.Reader, options *DecoderOptions) (*rgb.Image, error) {
	return decodeWith(r, options, (*job).rgb)
}

// DecodeIntoRGBA is like [Decode], but always returns an [*image.RGBA].
func DecodeIntoRGBA(r io.Reader, options *DecoderOptions) (*image.RGBA, error) {
	return decodeWith(r, options, func(j *job) (*image.RGBA, error) {
		img := new(image.RGBA)
		return img, j.decoder(true).DecodeRGBA(img, j.file)
	})
}

// DecodeConfig returns the colour model and size of what [Decode] would give
// without scaling, from the header alone.
func DecodeConfig(r io.Reader) (image.Config, error) {
	config, err := codec.DecodeConfig(r)
	if config.ColorModel == color.RGBAModel || config.ColorModel == color.CMYKModel {
		config.ColorModel = rgb.ColorModel
	}
	return config, err
}

// A job is the decoding of one file, with state that the next can reuse.
type job struct {
	decoders map[int]*codec.Decoder // by scale, as they come to be needed
	fast     *codec.Decoder         // the one for this file's scale; nil if there is none
	libjpeg  *turbo.Decoder         // nil without libjpeg-turbo

	file    []byte
	header  jfif.Header
	options turbo.DecoderOptions
}

var jobs = lend.Pool[job]{New: func() (j *job, err error) {
	j = &job{decoders: map[int]*codec.Decoder{}}
	if turbo.Available {
		j.libjpeg, err = turbo.NewDecoder()
	}
	return j, err
}}

// chooseFast sets j.fast for the options.
func (j *job) chooseFast() (err error) {
	j.fast = nil
	if 8%j.options.Eighths != 0 || j.options.DCT != turbo.DCTAccurate {
		return nil
	}
	scale := 8 / j.options.Eighths
	if j.decoders[scale] == nil {
		// The limit on pixels depends on the file, and decode applies it.
		j.decoders[scale], err = codec.NewDecoder(codec.DecoderOptions{Threads: 1, Hardware: codec.HardwareNever, MaxPixels: math.MaxInt, Scale: scale})
	}
	j.fast = j.decoders[scale]
	return err
}

func decodeWith[T image.Image](r io.Reader, o *DecoderOptions, finish func(*job) (T, error)) (none T, err error) {
	o = cmp.Or(o, new(DecoderOptions))
	if err := o.DCTMethod.check(); err != nil {
		return none, err
	}
	loan, err := jobs.Get()
	if err != nil {
		return none, err
	}
	defer jobs.Put(loan)
	if loan.Buffer, err = intake.ReadFile(loan.Buffer, r); err != nil {
		return none, err
	}
	j, maxPixels := loan.Value, intake.PixelLimit(loan.Buffer)
	_, maxScans, err := intake.Admit(&j.header, loan.Buffer, maxPixels)
	if err != nil {
		return none, err
	}
	j.file = loan.Buffer
	j.options = turbo.DecoderOptions{
		MaxPixels: maxPixels, MaxScans: maxScans, Eighths: eighths(&j.header, o.ScaleTarget), DCT: turbo.DCT(o.DCTMethod),
		NoFancyUpsampling: o.DisableFancyUpsampling, NoBlockSmoothing: o.DisableBlockSmoothing,
	}
	if err := j.chooseFast(); err != nil {
		return none, err
	}
	img, err := finish(j)
	if err != nil && !errors.Is(err, codec.ErrDamaged) {
		return none, intake.NoteEarlyEnd(err, j.file)
	}
	return img, nil
}

func eighths(h *jfif.Header, target image.Rectangle) int {
	for n := 1; n < 8 && !target.Empty(); n++ {
		if (n*h.Width+7)/8 >= target.Dx() && (n*h.Height+7)/8 >= target.Dy() {
			return n
		}
	}
	return 8
}

type decoder interface {
	DecodeYCbCr(*image.YCbCr, []byte) error
	DecodeRGBA(*image.RGBA, []byte) error
}

// decoder returns libjpeg-turbo if an option that bears on this file needs it.
// Without the library, its methods then say what is missing.
func (j *job) decoder(upsampling bool) decoder {
	o, h := &j.options, &j.header
	subsampled := h.Sampling() != jfif.Sampling444 && h.Sampling() != jfif.SamplingGray
	if j.fast != nil && !(o.NoFancyUpsampling && upsampling && subsampled) {
		return j.fast
	}
	if turbo.Available {
		j.libjpeg.Options = *o
	}
	return j.libjpeg
}

func (j *job) rgb() (*rgb.Image, error) {
	size := pixels.Reduced(image.Pt(j.header.Width, j.header.Height).Mul(j.options.Eighths), 8)
	img := rgb.NewImage(image.Rectangle{Max: size})
	target := pixels.PackedTarget(pixels.LayoutRGB, img.Pix, img.Stride, size)
	switch {
	case j.decoder(true) == decoder(j.fast):
		return img, j.fast.DecodePacked(&codec.Packed{Pix: img.Pix, Stride: img.Stride, Rect: img.Rect, Format: codec.FormatRGB}, j.file)
	case j.header.NumComponents < 4:
		return img, j.libjpeg.DecodeInto(&target, j.file)
	}
	var rgba image.RGBA // libjpeg makes no RGB of CMYK
	err := j.libjpeg.DecodeRGBA(&rgba, j.file)
	if intake.HasPicture(err) {
		target.Repack(&rgba)
	}
	return img, err
}
