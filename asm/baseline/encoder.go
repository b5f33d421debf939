package baseline

import (
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/internal/encode"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// An Encoder writes the files that libjpeg-turbo writes with its accurate DCT,
// byte for byte. Like a [Decoder] it does not allocate in steady state, serves
// one goroutine at a time, and keeps none of the memory that it is given.
type Encoder struct {
	engine *encode.Encoder
	rgba   image.RGBA // for pictures that are not read where they lie
}

// NewEncoder returns an encoder that uses threads as [NewDecoder] does. They need
// no restart markers, and the bytes do not depend on them.
func NewEncoder(threads int) *Encoder {
	return &Encoder{engine: encode.NewEncoder(threads, asm.ActiveTier())}
}

// EncoderAccelerated is like [Accelerated], for encoders.
func EncoderAccelerated() bool { return encode.Accelerated(asm.ActiveTier()) }

// Close ends the encoder's threads.
func (e *Encoder) Close() { e.engine.Close() }

// Append encodes img and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length.
//
// h gives the sampling, the quantization tables and the restart interval. It
// must have the size of img and the standard Huffman tables, as one from
// [jfif.NewHeader] does.
func (e *Encoder) Append(dst []byte, h *jfif.Header, img image.Image) ([]byte, error) {
	src, err := pixels.SourceOf(img, &e.rgba)
	if err != nil {
		return dst, err
	}
	if err := checkEncodable(h, src.Bounds().Size()); err != nil {
		return dst, err
	}
	return append(e.engine.AppendScan(h.Append(dst), h, &src), 0xFF, marker.EOI), nil
}

func checkEncodable(h *jfif.Header, size image.Point) error {
	if err := h.CheckBaseline(); err != nil {
		return err
	}
	if size != image.Pt(h.Width, h.Height) {
		return fmt.Errorf("%w header: it says %dx%d, and the picture is %dx%d", jfif.ErrMalformed, h.Width, h.Height, size.X, size.Y)
	}
	if !h.StandardHuffman() {
		return fmt.Errorf("%w header: the encoder has only the standard Huffman tables", jfif.ErrUnsupported)
	}
	for _, c := range h.Components[:h.NumComponents] {
		if steps := h.Quant[c.Quant][:]; slices.Min(steps) < 1 || slices.Max(steps) > math.MaxUint8 {
			return fmt.Errorf("%w header: quantization table %d has a step outside 1 to 255", jfif.ErrUnsupported, c.Quant)
		}
	}
	return nil
}
