package codec

import (
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// An input is a file that has passed the limits.
type input struct {
	header                     *jfif.Header
	file, scan                 []byte
	scale, maxPixels, maxScans int
	strict                     bool
}

// size returns the picture's size after scaling.
func (in input) size() image.Point {
	return pixels.Reduced(image.Pt(in.header.Width, in.header.Height), in.scale)
}

// paddedSize is size, rounded up to whole MCUs.
func (in input) paddedSize() image.Point {
	grid := in.header.Grid()
	return image.Pt(grid.Columns*grid.MCUWidth, grid.Rows*grid.MCUHeight).Div(in.scale)
}

// A decodeBackend decodes whole files.
type decodeBackend interface {
	// name may depend on the last frame.
	name() Backend
	// takes reports whether the default backend may give it such a frame.
	takes(h *jfif.Header) bool
	// decodeInto decodes to a target of the input's size. Planes are 4:2:0, or
	// in the ratio of [pixels.RatioOfFrame].
	decodeInto(dst *pixels.Target, in input) error
	close() error
}

// openBackends opens what the options call for.
func (d *Decoder) openBackends() (err error) {
	o := &d.options
	d.simd = decode.NewDecoder(o.Threads)
	d.simd.Strict = o.Strict
	if err := d.simd.SetScale(o.Scale); err != nil {
		return err
	}
	simd := simdDecoder{d.simd}
	switch o.Backend {
	case "":
		return d.openDefaultBackends(simd)
	case BackendSIMD:
		d.backends = []decodeBackend{simd}
	case BackendTurbo:
		libjpeg, err := newTurboDecoder()
		d.backends = []decodeBackend{libjpeg}
		return err
	default:
		device := &deviceDecoder{family: o.Backend}
		device.devices, err = hwselect.Only(string(o.Backend), hwselect.Decoding)
		d.backends = []decodeBackend{device}
	}
	return err
}

func (d *Decoder) openDefaultBackends(simd simdDecoder) error {
	o := &d.options
	if o.Scale == 1 && !o.Strict { // devices neither scale nor vet
		d.hardware = o.Hardware.selector(hwselect.Decoding)
	}
	if !turbo.Available {
		d.backends = []decodeBackend{simd}
		return nil
	}
	libjpeg, err := newTurboDecoder()
	if err != nil {
		return err
	}
	// libjpeg-turbo comes last for arithmetic coding, and first only for speed.
	d.backends = []decodeBackend{simd, libjpeg}
	switch {
	case o.Strict: // one judge, so that a verdict does not depend on the CPU
	case !decode.Accelerated():
		d.backends = []decodeBackend{libjpeg, simd, libjpeg}
	case hwselect.SIMDMustWinTrial:
		trial := &trialDecoder{turbo: libjpeg, simd: simd}
		d.hardware.WaitFor(&trial.planes)
		d.backends = []decodeBackend{trial, simd, libjpeg}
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

// A simdDecoder does not own its engine, which also serves spans.
type simdDecoder struct{ engine *decode.Decoder }

func (simdDecoder) name() Backend             { return BackendSIMD }
func (simdDecoder) takes(h *jfif.Header) bool { return decode.Takes(h) }
func (simdDecoder) close() error              { return nil }

func (d simdDecoder) decodeInto(dst *pixels.Target, in input) error {
	if !decode.Takes(in.header) {
		return whyNotSIMD(in.header)
	}
	return d.engine.DecodeInto(dst, in.header, in.scan)
}

type turboDecoder struct {
	libjpeg *turbo.Decoder
	detour
}

func newTurboDecoder() (*turboDecoder, error) {
	libjpeg, err := turbo.NewDecoder()
	return &turboDecoder{libjpeg: libjpeg}, err
}

func (*turboDecoder) name() Backend  { return BackendTurbo }
func (d *turboDecoder) close() error { return d.libjpeg.Close() }

// libjpeg's longest side is a little short of T.81's 65535.
func (*turboDecoder) takes(h *jfif.Header) bool {
	return decode.IsBaseline(h) && max(h.Width, h.Height) <= pixels.MaxSide
}

func (d *turboDecoder) decodeInto(dst *pixels.Target, in input) (err error) {
	libjpeg, planar := d.libjpeg, dst.Layout == pixels.LayoutYCbCr
	libjpeg.Options = turbo.DecoderOptions{
		Eighths: 8 / in.scale, MaxPixels: in.maxPixels, MaxScans: in.maxScans, NoBlockSmoothing: true, Strict: in.strict,
	}
	ratio, fits := pixels.RatioOfFrame(in.header, in.scale)
	switch {
	case dst.Layout == pixels.LayoutCMYK: // only Decode asks for it, with no gaps between rows
		return libjpeg.DecodeCMYK(&image.CMYK{Pix: dst.Planes[0].Pix}, in.file)
	case fits && dst.IsPlanar(ratio), !planar && in.header.NumComponents < 4, dst.Layout == pixels.LayoutRGBA:
		return libjpeg.DecodeInto(dst, in.file)
	case fits && planar:
		if err = libjpeg.DecodeYCbCr(&d.planes, in.file); intake.HasPicture(err) {
			d.writePlanes(dst, &d.planes)
		}
	default:
		if err = libjpeg.DecodeRGBA(&d.rgba, in.file); intake.HasPicture(err) {
			d.writeRGBA(dst, &d.rgba)
		}
	}
	return err
}

// A deviceDecoder is a hardware backend that was asked for by name.
type deviceDecoder struct {
	family  Backend
	devices hwselect.Selector
	direct  image.YCbCr // the target, while a device writes it
	detour
}

func (d *deviceDecoder) name() Backend         { return d.family }
func (*deviceDecoder) takes(*jfif.Header) bool { return true }
func (d *deviceDecoder) close() error          { return d.devices.Close() }

func (d *deviceDecoder) decodeInto(dst *pixels.Target, in input) error {
	size := image.Pt(in.header.Width, in.header.Height)
	ratio, _ := pixels.RatioOfFrame(in.header, 1) // no device takes a frame that has none
	if p := &dst.Planes; in.scale == 1 && dst.IsPlanar(ratio) {
		d.direct = image.YCbCr{Y: p[0].Pix, Cb: p[1].Pix, Cr: p[2].Pix, YStride: p[0].Stride, CStride: p[1].Stride,
			SubsampleRatio: ratio, Rect: image.Rectangle{Max: size}}
		_, err := d.devices.Decode(&d.direct, in.header, in.scan, nil)
		d.direct = image.YCbCr{}
		return err
	}
	pixels.ShapeYCbCr(&d.planes, size, size, ratio)
	_, err := d.devices.Decode(&d.planes, in.header, in.scan, nil)
	if err == nil {
		d.writeFullSize(dst, &d.planes, in.header, in.scale)
	}
	return err
}
