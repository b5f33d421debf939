package turbo

/*
#cgo noescape tc_decode
#cgo nocallback tc_decode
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
	"github.com/tilecast/tilecast/internal/reuse"
	"github.com/tilecast/tilecast/jfif"
)

// A Decoder decodes any lossy 8-bit JPEG file that libjpeg-turbo reads.
//
// Its methods reshape dst, reusing all the capacity of its slices, so it must
// not be a sub-image of a picture still needed; a zero dst is fine. Untidiness
// that costs no pixel, such as stray bytes or a missing EOI, is no error. After
// [jfif.ErrDamaged], dst holds what could be decoded; after other errors its
// pixels are unspecified. The Decoder keeps neither dst nor the file.
type Decoder struct {
	// Options may be changed between frames.
	Options DecoderOptions

	c        *C.tc_decoder
	cleanup  runtime.Cleanup
	warnings int
}

// NewDecoder returns a Decoder with zero Options.
func NewDecoder() (*Decoder, error) {
	if errUnavailable != nil {
		return nil, errUnavailable
	}
	d := &Decoder{c: C.tc_decoder_new()}
	if d.c == nil {
		return nil, errNoState
	}
	d.cleanup = runtime.AddCleanup(d, func(c *C.tc_decoder) { C.tc_decoder_free(c) }, d.c)
	return d, nil
}

// Close frees the C state. It always returns nil.
func (d *Decoder) Close() error {
	if d.c != nil {
		d.cleanup.Stop()
		C.tc_decoder_free(d.c)
		d.c = nil
	}
	return nil
}

// Warnings returns how often libjpeg warned about the last file, harmless
// untidiness included.
func (d *Decoder) Warnings() int { return d.warnings }

// DecodeYCbCr decodes to planes, padded to whole MCUs, with no upsampling or
// colour conversion. Grey becomes 4:2:0 with neutral chroma. At half size or
// less, 4:2:0 has a chroma sample for each pixel, and so comes out as 4:4:4.
// RGB, CMYK and the samplings that [image.YCbCr] lacks are unsupported.
func (d *Decoder) DecodeYCbCr(dst *image.YCbCr, file []byte) error {
	planes := reuse.Separate([3][]byte{dst.Y, dst.Cb, dst.Cr})
	s, err := d.decode(C.TC_PLANES, &planes, file)
	if !s.rect.Empty() {
		*dst = image.YCbCr{Y: planes[0], Cb: planes[1], Cr: planes[2],
			YStride: s.stride, CStride: s.chromaStride, SubsampleRatio: s.ratio, Rect: s.rect}
	}
	return err
}

// DecodeRGBA decodes a file of any colour space to opaque pixels.
func (d *Decoder) DecodeRGBA(dst *image.RGBA, file []byte) error {
	planes := [3][]byte{dst.Pix}
	s, err := d.decode(C.TC_RGBA, &planes, file)
	if !s.rect.Empty() {
		*dst = image.RGBA{Pix: planes[0], Stride: s.stride, Rect: s.rect}
	}
	return err
}

// DecodeCMYK decodes a CMYK or YCCK file, taking its inks to be inverted as
// Adobe's programs write them. Other files are unsupported.
func (d *Decoder) DecodeCMYK(dst *image.CMYK, file []byte) error {
	planes := [3][]byte{dst.Pix}
	s, err := d.decode(C.TC_CMYK, &planes, file)
	if !s.rect.Empty() {
		*dst = image.CMYK{Pix: planes[0], Stride: s.stride, Rect: s.rect}
	}
	return err
}

// DecodeInto is for package codec. dst has the size that the file gives. It is
// grey or RGB, or planes in the ratio that [Decoder.DecodeYCbCr] would give. CMYK
// and YCCK go to RGBA only.
func (d *Decoder) DecodeInto(dst *pixels.Target, file []byte) error {
	if d.c == nil {
		return errClosed
	}
	d.c.layout = C.tc_layout(dst.Layout)
	for i, p := range dst.Planes[:len(d.c.target)] {
		d.c.target[i] = C.tc_extent{width: C.size_t(p.Size.X), height: C.size_t(p.Size.Y), stride: C.size_t(p.Stride)}
	}
	_, err := d.decode(C.TC_TARGET, &[3][]byte{dst.Planes[0].Pix, dst.Planes[1].Pix, dst.Planes[2].Pix}, file)
	return err
}

// A shape says how decoded planes are laid out. It is zero if there is no picture.
type shape struct {
	rect                 image.Rectangle
	stride, chromaStride int
	ratio                image.YCbCrSubsampleRatio
}

// decode counts on the planes being large enough, which saves a call to read
// the header. Only if they are not does it grow them and call again.
func (d *Decoder) decode(format C.tc_format, planes *[3][]byte, file []byte) (shape, error) {
	defer runtime.KeepAlive(d)
	c, o := d.c, &d.Options
	if c == nil {
		return shape{}, errClosed
	}
	if err := cmp.Or(checkRange("Eighths", o.Eighths, 8), checkRange("DCT", int(o.DCT), int(DCTFloat)),
		setLimits(&c.reader, o.MaxPixels, o.MaxScans)); err != nil {
		return shape{}, err
	}
	file = jfif.WithFinalHeight(file)
	c.format, c.errors.strict = format, flag(o.Strict)
	c.eighths, c.dct = C.int(cmp.Or(o.Eighths, 8)), C.int(o.DCT)
	c.fancy_upsampling, c.block_smoothing = flag(!o.NoFancyUpsampling), flag(!o.NoBlockSmoothing)
	for {
		for i, p := range planes {
			c.room[i] = C.size_t(cap(p))
		}
		status := C.tc_decode(c, pointer(file), C.size_t(len(file)), pointer(planes[0]), pointer(planes[1]), pointer(planes[2]))
		d.warnings = int(c.errors.manager.num_warnings)
		if status > C.TC_NO_ROOM {
			return shape{}, lastError(&c.errors)
		}
		if c.size[0] > math.MaxInt {
			return shape{}, fmt.Errorf("JPEG %w: %dx%d does not fit this machine's address space", jfif.ErrTooLarge, c.width, c.height)
		}
		for i, p := range planes {
			planes[i] = reuse.Bytes(p, int(c.size[min(i, 1)]))
		}
		if status != C.TC_NO_ROOM {
			rect := image.Rect(0, 0, int(c.width), int(c.height))
			return shape{rect, int(c.extent[0].stride), int(c.extent[1].stride), image.YCbCrSubsampleRatio(c.ratio)}, lastError(&c.errors)
		}
	}
}
