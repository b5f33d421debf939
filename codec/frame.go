package codec

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A frame is the picture being encoded, in the forms that the backends take. It
// keeps the memory for conversions from one picture to the next.
type frame struct {
	source       pixels.Source
	header       jfif.Header // its size, sampling, tables and restart interval
	customTables bool        // the tables are not those of a quality

	planar image.YCbCr // what planes returned, or empty
	// The memory of converted pictures.
	rgbaBuffer   image.RGBA
	planarBuffer image.YCbCr
	expanded     []byte // to the full range
}

// setSource checks img, and converts it to RGBA if no backend reads its type.
func (f *frame) setSource(img image.Image) (err error) {
	if err := pixels.CheckImage(img); err != nil {
		return err
	}
	switch img := img.(type) {
	case *Packed:
		f.source, err = img.source()
		return err
	case *NV12:
		f.source = pixels.NV12(img.Y, img.YStride, img.CbCr, img.CStride, img.Width, img.Height)
	case *YUYV:
		f.source = pixels.YUYV(img.Pix, img.Stride, img.Width, img.Height)
	default:
		f.source, err = pixels.SourceOf(img, &f.rgbaBuffer)
		return err
	}
	return f.source.Check()
}

// planes returns the picture in the header's sampling, for the backends that
// take only planes. It converts at most once.
func (f *frame) planes() *image.YCbCr {
	if f.planar.Rect.Empty() {
		f.planar = f.source.Planar(&f.planarBuffer, f.header.Sampling())
	}
	return &f.planar
}

// forget lets go of the caller's picture.
func (f *frame) forget() { f.source, f.planar = pixels.Source{}, image.YCbCr{} }
