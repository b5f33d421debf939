package codec

import (
	"image"

	"github.com/tilecast/tilecast/asm/baseline"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/codec/internal/spanfile"
	"github.com/tilecast/tilecast/codec/internal/stdjpeg"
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

// openBackends opens what the options call for.
func (d *Decoder) openBackends() (err error) {
	switch o := &d.options; o.Backend {
	case "":
		return d.openDefaultBackends()
	case BackendSIMD:
		d.simd = baseline.NewDecoder(o.Threads)
		d.backends = []decodeBackend{simdDecoder{d.simd}}
	case BackendTurbo:
		if d.turbo, err = newTurboDecoder(o.Scale); err != nil {
			return err
		}
		d.useForAll(d.turbo, spanfile.Traits{ReportsShortIntervals: true})
	case BackendStd:
		d.useForAll(newStdDecoder(), spanfile.Traits{})
	default:
		devices, err := hwselect.Only(string(o.Backend), hwselect.Decoding)
		if err != nil {
			return err
		}
		d.useForAll(&deviceDecoder{family: o.Backend, devices: devices}, spanfile.Traits{IsDevice: true})
	}
	return nil
}

// useForAll makes b decode files, and spans by way of files.
func (d *Decoder) useForAll(b decodeBackend, traits spanfile.Traits) {
	d.backends = []decodeBackend{b}
	d.spanFile = spanfile.NewDecoder(func(dst *image.YCbCr, file []byte) error {
		in, err := d.admit(file)
		if err != nil {
			return err
		}
		return b.decodeYCbCr(dst, in)
	}, traits)
}

func (d *Decoder) openDefaultBackends() (err error) {
	o := &d.options
	d.simd = baseline.NewDecoder(o.Threads)
	simd := simdDecoder{d.simd}
	d.hardware = o.Hardware.selector(hwselect.Decoding)
	if !turbo.Available {
		d.backends = []decodeBackend{simd, newStdDecoder()}
		return nil
	}
	if d.turbo, err = newTurboDecoder(o.Scale); err != nil {
		return err
	}
	d.backends = []decodeBackend{simd, d.turbo}
	if o.Scale > 1 || !baseline.Accelerated() {
		// libjpeg-turbo comes last too, to explain a frame that neither takes.
		d.backends = []decodeBackend{d.turbo, simd, d.turbo}
	}
	if o.Scale > 1 { // a device would give another sampling than libjpeg-turbo
		d.hardware = hwselect.Selector{}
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

type simdDecoder struct{ *baseline.Decoder }

func (simdDecoder) name() Backend             { return BackendSIMD }
func (simdDecoder) takes(h *jfif.Header) bool { return baseline.Takes(h) }
func (simdDecoder) scales() bool              { return false }

func (d simdDecoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	return d.DecodeYCbCr(dst, in.header, in.scan)
}

func (d simdDecoder) decodeRGBA(dst *image.RGBA, in input) error {
	return d.DecodeRGBA(dst, in.header, in.scan)
}

func (d simdDecoder) close() error {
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
func (*turboDecoder) takes(h *jfif.Header) bool { return max(h.Width, h.Height) <= turbo.MaxSide }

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
