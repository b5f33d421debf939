package codec

import (
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/codec/internal/stdjpeg"
	"github.com/tilecast/tilecast/internal/direct"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// An input is a file that has passed the limits.
type input struct {
	header              *jfif.Header
	file, scan          []byte
	maxPixels, maxScans int
}

// A decodeBackend decodes whole files.
type decodeBackend interface {
	// name may depend on the last frame.
	name() Backend
	// takes reports whether the default backend may give it such a frame.
	takes(h *jfif.Header) bool
	// scales reports whether it applies DecoderOptions.Scale itself. If not, it
	// decodes at full size.
	scales() bool
	decodeYCbCr(dst *image.YCbCr, in input) error
	decodeRGBA(dst *image.RGBA, in input) error
	close() error
}

// A targetWriter is a backend that writes some layouts straight to their place.
type targetWriter interface {
	writes(layout pixels.Layout, h *jfif.Header) bool
	decodeInto(dst *pixels.Target, in input) error
}

// openBackends opens what the options call for.
func (d *Decoder) openBackends() (err error) {
	o := &d.options
	d.simd = decode.NewDecoder(o.Threads)
	if err := d.simd.SetScale(o.Scale); err != nil {
		return err
	}
	simd := &simdDecoder{Decoder: d.simd, scale: o.Scale, likeTurbo: o.Backend == "" && turbo.Available}
	switch o.Backend {
	case "":
		return d.openDefaultBackends(simd)
	case BackendSIMD:
		d.backends = []decodeBackend{simd}
	case BackendTurbo:
		d.turbo, err = newTurboDecoder(o.Scale)
		d.backends = []decodeBackend{d.turbo}
	case BackendStd:
		d.backends = []decodeBackend{newStdDecoder()}
	default:
		device := &deviceDecoder{family: o.Backend}
		device.devices, err = hwselect.Only(string(o.Backend), hwselect.Decoding)
		d.backends = []decodeBackend{device}
	}
	return err
}

func (d *Decoder) openDefaultBackends(simd *simdDecoder) (err error) {
	o := &d.options
	if o.Scale == 1 { // devices do not scale
		d.hardware = o.Hardware.selector(hwselect.Decoding)
	}
	if !turbo.Available {
		d.backends = []decodeBackend{simd, newStdDecoder()}
		return nil
	}
	if d.turbo, err = newTurboDecoder(o.Scale); err != nil {
		return err
	}
	switch {
	case !decode.Accelerated():
		// libjpeg-turbo comes last too, to explain a frame that neither takes.
		d.backends = []decodeBackend{d.turbo, simd, d.turbo}
	case hwselect.SIMDMustWinTrial:
		trial := &trialDecoder{turbo: d.turbo, simd: simd}
		d.hardware.WaitFor(&trial.planes)
		d.backends = []decodeBackend{trial, simd, d.turbo}
	default:
		d.backends = []decodeBackend{simd, d.turbo}
	}
	return nil
}

// backendFor returns the first backend that takes a frame, or else the last.
func (d *Decoder) backendFor(h *jfif.Header) decodeBackend {
	last := len(d.backends) - 1
	for _, b := range d.backends[:last] {
		if b.takes(h) {
			return b
		}
	}
	return d.backends[last]
}

type simdDecoder struct {
	*decode.Decoder
	scale int
	// likeTurbo gives shrunken planes libjpeg-turbo's shape. Without it they have
	// that of the backends which average: the file's own sampling, and no padding.
	likeTurbo bool
}

func (*simdDecoder) name() Backend                           { return BackendSIMD }
func (*simdDecoder) takes(h *jfif.Header) bool               { return decode.Takes(h) }
func (*simdDecoder) scales() bool                            { return true }
func (*simdDecoder) writes(pixels.Layout, *jfif.Header) bool { return true }

func (d *simdDecoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	if d.scale == 1 || d.likeTurbo || !decode.Takes(in.header) {
		return d.DecodeYCbCr(dst, in.header, in.scan)
	}
	size := pixels.Reduced(image.Pt(in.header.Width, in.header.Height), d.scale)
	ratio, _ := pixels.RatioOfFrame(in.header)
	pixels.ShapeYCbCr(dst, size, size, ratio)
	return d.decodeInto(&pixels.Target{Planes: pixels.PlanesOf(dst)}, in)
}

func (d *simdDecoder) decodeRGBA(dst *image.RGBA, in input) error {
	pixels.ShapeRGBA(dst, pixels.Reduced(image.Pt(in.header.Width, in.header.Height), d.scale))
	t := pixels.PackedTarget(pixels.LayoutRGBA, dst.Pix, dst.Stride, dst.Rect.Size())
	return d.decodeInto(&t, in)
}

func (d *simdDecoder) decodeInto(dst *pixels.Target, in input) error {
	return d.DecodeInto(dst, in.header, in.scan)
}

func (d *simdDecoder) close() error {
	d.Close()
	return nil
}

type turboDecoder struct{ *turbo.Decoder }

func newTurboDecoder(scale int) (*turboDecoder, error) {
	d, err := turbo.NewDecoder()
	if err != nil {
		return nil, err
	}
	d.Options.Eighths = 8 / scale
	return &turboDecoder{d}, nil
}

func (*turboDecoder) name() Backend  { return BackendTurbo }
func (*turboDecoder) scales() bool   { return true }
func (d *turboDecoder) close() error { return d.Close() }

// libjpeg's longest side is a little short of T.81's 65535.
func (*turboDecoder) takes(h *jfif.Header) bool { return max(h.Width, h.Height) <= pixels.MaxSide }

// limitedFor returns libjpeg-turbo with the limits of in.
func (d *turboDecoder) limitedFor(in input) *turbo.Decoder {
	d.Options.MaxPixels, d.Options.MaxScans = in.maxPixels, in.maxScans
	return d.Decoder
}

func (d *turboDecoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	return d.limitedFor(in).DecodeYCbCr(dst, in.file)
}

func (d *turboDecoder) decodeRGBA(dst *image.RGBA, in input) error {
	return d.limitedFor(in).DecodeRGBA(dst, in.file)
}

func (*turboDecoder) writes(layout pixels.Layout, h *jfif.Header) bool {
	return layout != pixels.LayoutYCbCr && h.NumComponents != 4
}

func (d *turboDecoder) decodeInto(dst *pixels.Target, in input) error {
	return direct.DecodeTurbo(d.limitedFor(in), *dst, in.file)
}

type stdDecoder struct{ stdjpeg.Decoder }

func newStdDecoder() stdDecoder { return stdDecoder{stdjpeg.Decoder{FallbackHint: fallbackHint()}} }

func (stdDecoder) name() Backend           { return BackendStd }
func (stdDecoder) takes(*jfif.Header) bool { return true }
func (stdDecoder) scales() bool            { return false }
func (stdDecoder) close() error            { return nil }

func (d stdDecoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	return d.DecodeYCbCr(dst, in.header, in.file)
}

func (d stdDecoder) decodeRGBA(dst *image.RGBA, in input) error {
	return d.DecodeRGBA(dst, in.header, in.file)
}

// A deviceDecoder is a hardware backend that was asked for by name.
type deviceDecoder struct {
	family  Backend
	devices hwselect.Selector
	planes  image.YCbCr // on the way to RGBA
}

func (d *deviceDecoder) name() Backend         { return d.family }
func (*deviceDecoder) takes(*jfif.Header) bool { return true }
func (*deviceDecoder) scales() bool            { return false }
func (d *deviceDecoder) close() error          { return d.devices.Close() }

func (d *deviceDecoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	_, err := d.devices.Decode(dst, in.header, in.scan, nil)
	return err
}

func (d *deviceDecoder) decodeRGBA(dst *image.RGBA, in input) error {
	err := d.decodeYCbCr(&d.planes, in)
	if err == nil {
		pixels.ToRGBA(dst, &d.planes)
	}
	return err
}
