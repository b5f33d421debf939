package turbo

/*
#cgo noescape tc_encode
#cgo nocallback tc_encode
#include "turbo.h"
*/
import "C"

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"runtime"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// An Encoder writes JFIF files.
type Encoder struct {
	// Options may be changed between frames.
	Options EncoderOptions

	c         *C.tc_encoder
	cleanup   runtime.Cleanup
	converted image.RGBA // a picture of a type that libjpeg cannot read
}

// NewEncoder returns an Encoder with zero Options.
func NewEncoder() (*Encoder, error) {
	if errUnavailable != nil {
		return nil, errUnavailable
	}
	e := &Encoder{c: C.tc_encoder_new()}
	if e.c == nil {
		return nil, errNoState
	}
	e.cleanup = runtime.AddCleanup(e, func(c *C.tc_encoder) { C.tc_encoder_free(c) }, e.c)
	return e, nil
}

// Close frees the C state. It always returns nil.
func (e *Encoder) Close() error {
	if e.c != nil {
		e.cleanup.Stop()
		C.tc_encoder_free(e.c)
		e.c = nil
	}
	return nil
}

// Append encodes img and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length.
//
// [*image.YCbCr], [*image.RGBA], [*image.NRGBA] and [*image.Gray] are read where
// they lie, and other types are converted first. What is transparent comes out
// as if over black.
func (e *Encoder) Append(dst []byte, img image.Image) ([]byte, error) {
	defer runtime.KeepAlive(e)
	if e.c == nil {
		return dst, errClosed
	}
	src, err := pixels.SourceOf(img, &e.converted)
	if err != nil {
		return dst, err
	}
	if err := e.prepare(&src); err != nil {
		return dst, err
	}
	p, spare := src.Planes(), dst[len(dst):cap(dst)]
	if C.tc_encode(e.c, pointer(p[0].Pix), pointer(p[1].Pix), pointer(p[2].Pix), pointer(spare), C.size_t(len(spare))) != C.TC_OK {
		return dst, lastError(&e.c.errors)
	}
	return written(dst, &e.c.writer), nil
}

var defaultLuma, defaultChroma = jfif.QualityTables(75)

// prepare checks the options, and hands them to C with the shape of src.
func (e *Encoder) prepare(src *pixels.Source) error {
	c, o := e.c, &e.Options
	if err := cmp.Or(
		checkRange("Sampling", int(o.Sampling), int(jfif.SamplingGray)),
		checkRange("RestartInterval", o.RestartInterval, math.MaxUint16),
		checkRange("DCT", int(o.DCT), int(DCTFloat)),
		setTable(&c.quant[0], &o.Luma, &defaultLuma),
		setTable(&c.quant[1], &o.Chroma, &defaultChroma),
	); err != nil {
		return err
	}
	bounds := src.Bounds()
	h := jfif.NewHeader(bounds.Dx(), bounds.Dy(), cmp.Or(o.Sampling, src.Sampling()), nil, nil)
	c.layout, c.width, c.height = C.tc_layout(src.Layout()), C.int(h.Width), C.int(h.Height)
	c.components, c.h, c.v = C.int(h.NumComponents), C.int(h.Components[0].H), C.int(h.Components[0].V)
	c.interval = C.int(o.RestartInterval)
	c.dct, c.optimize, c.progressive = C.int(o.DCT), flag(o.Optimize), flag(o.Progressive)
	for i, p := range src.Planes() {
		c.planes[i] = C.tc_plane{x: C.ptrdiff_t(bounds.Min.X), y: C.ptrdiff_t(bounds.Min.Y),
			shift_x: C.int(p.Shift.X), shift_y: C.int(p.Shift.Y), stride: C.size_t(p.Stride), step: C.size_t(p.Step)}
	}
	return nil
}

func setTable(dst *[64]C.uint, table, fallback *jfif.QuantTable) error {
	if *table == (jfif.QuantTable{}) {
		table = fallback
	}
	for k, step := range table {
		if step < 1 || step > 255 {
			return fmt.Errorf("%w option: a quantization step of %d, outside 1 to 255", jfif.ErrUnsupported, step)
		}
		dst[jfif.Zigzag(k)] = C.uint(step)
	}
	return nil
}
