package jpeg

import (
	"cmp"
	"image"
	"io"

	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/codec/internal/lend"
	"github.com/tilecast/tilecast/codec/libjpeg/rgb"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// EncoderOptions steer encoding.
type EncoderOptions struct {
	// Quality is from 1 to 100. As in libjpeg, other values mean the nearer end.
	Quality int
	// OptimizeCoding fits the Huffman tables to the picture.
	OptimizeCoding bool
	// ProgressiveMode writes a progressive file.
	ProgressiveMode bool
	DCTMethod       DCTMethod
}

var (
	simdEncoders  = lend.Pool[encode.Encoder]{New: func() (*encode.Encoder, error) { return encode.NewEncoder(1), nil }}
	turboEncoders = lend.Pool[turbo.Encoder]{New: turbo.NewEncoder}
)

// Encode writes any image to w. An [*image.Gray] or [*image.YCbCr] keeps its
// sampling, but for 4:1:1 and 4:1:0; those and all others get 4:2:0. Nil options
// mean quality 75.
func Encode(w io.Writer, src image.Image, opt *EncoderOptions) error {
	opt = cmp.Or(opt, &EncoderOptions{Quality: codec.DefaultQuality})
	if err := opt.DCTMethod.check(); err != nil {
		return err
	}
	source, err := sourceOf(src)
	if err != nil {
		return err
	}
	luma, chroma := jfif.QualityTables(opt.Quality)
	if *opt == (EncoderOptions{Quality: opt.Quality}) && (encode.Accelerated() || !turbo.Available) {
		h := jfif.NewHeader(source.Bounds().Dx(), source.Bounds().Dy(), source.Sampling(), &luma, &chroma)
		return write(w, &simdEncoders, func(e *encode.Encoder, dst []byte) ([]byte, error) { return e.Append(dst, &h, &source) })
	}
	return write(w, &turboEncoders, func(e *turbo.Encoder, dst []byte) ([]byte, error) {
		e.Options = turbo.EncoderOptions{Luma: luma, Chroma: chroma,
			DCT: turbo.DCT(opt.DCTMethod), Optimize: opt.OptimizeCoding, Progressive: opt.ProgressiveMode}
		return e.Append(dst, &source)
	})
}

// write borrows an encoder, and writes the file that appendFile makes with it.
func write[E any](w io.Writer, encoders *lend.Pool[E], appendFile func(e *E, dst []byte) ([]byte, error)) error {
	loan, err := encoders.Get()
	if err != nil {
		return err
	}
	defer encoders.Put(loan)
	if loan.Buffer, err = appendFile(loan.Value, loan.Buffer[:0]); err != nil {
		return err
	}
	_, err = w.Write(loan.Buffer)
	return err
}

func sourceOf(img image.Image) (pixels.Source, error) {
	if packed, ok := img.(*rgb.Image); ok && packed != nil {
		s := pixels.OnePlane(pixels.LayoutRGB, packed.Pix, packed.Stride, packed.Rect)
		return s, s.Check()
	}
	return pixels.SourceOf(img, new(image.RGBA))
}
