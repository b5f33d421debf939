package codec

import (
	"cmp"
	"errors"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/baseline"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// DefaultMaxPixels is the limit where none is given. 8192x8192 fits.
const DefaultMaxPixels = pixels.DefaultMaxPixels

// DecoderOptions configure a [Decoder]. The zero value works.
type DecoderOptions struct {
	Backend  Backend
	Hardware HardwareUse
	// Threads is the most goroutines that work on a frame, the caller's among
	// them; 0 means as many as help. Only [BackendSIMD] uses more than one.
	Threads int
	// MaxPixels limits a frame's width times height, before any scaling;
	// 0 means [DefaultMaxPixels].
	MaxPixels int
	// Scale is 2, 4 or 8 to divide each side by that, rounding up; 0 or 1 means
	// full size. libjpeg-turbo scales as it decodes, and then gives a 4:2:0 frame
	// as 4:4:4. The other backends decode in full and average, which on
	// [BackendSIMD] is faster, but does not give the same pixels.
	Scale int
}

// A Decoder decodes JPEG files. It must come from [NewDecoder].
//
// DecodeYCbCr and DecodeRGBA replace *dst with a picture of the frame's size at
// 0,0. Like append, they may overwrite all the capacity of its slices, so dst
// must not be a sub-image of a picture that is still needed.
//
// Untidiness that costs no pixel is no error: a missing DHT or EOI, and fill,
// stray or trailing bytes. After [ErrDamaged], dst holds what could be decoded,
// with grey or wrong pixels from the damage to the next restart marker. After
// other errors its pixels are unspecified. Either way the Decoder takes the next
// frame as usual. It keeps neither dst nor the file.
type Decoder struct {
	options DecoderOptions
	last    Backend

	simd      *baseline.Decoder // nil unless open
	turbo     *turbo.Decoder    // nil if the options or the build rule it out
	hardware  selector
	patchwork *patchwork

	header    jfif.Header // of the file being decoded
	planes    image.YCbCr // what is decoded on the way to dst
	pixels    image.RGBA
	rehearsal image.YCbCr // what a device decodes only to be timed
}

// NewDecoder returns a Decoder. It fails if an option is out of range or the
// named backend is unavailable.
func NewDecoder(o DecoderOptions) (*Decoder, error) {
	if err := cmp.Or(o.Backend.check(), o.Hardware.check(o.Backend),
		checkNotNegative("Threads", o.Threads), checkNotNegative("MaxPixels", o.MaxPixels)); err != nil {
		return nil, err
	}
	o.MaxPixels, o.Scale = cmp.Or(o.MaxPixels, DefaultMaxPixels), cmp.Or(o.Scale, 1)
	if o.Scale < 0 || 8%o.Scale != 0 {
		return nil, badOption("Scale is %d; it can be 1, 2, 4 or 8", o.Scale)
	}
	d := &Decoder{options: o, simd: baseline.NewDecoder(o.Threads)}
	var err error
	if turbo.Available && (o.Backend == "" || o.Backend == BackendTurbo) {
		if d.turbo, err = turbo.NewDecoder(); err != nil {
			return nil, err
		}
	}
	if d.turboScales() {
		o.Hardware = HardwareNever
	}
	if err := d.hardware.init(decoding, o.Backend, o.Hardware); err != nil {
		return nil, err
	}
	return d, nil
}

// Backend returns the backend that worked on the last frame, or "" before the first.
func (d *Decoder) Backend() Backend { return d.last }

// Close releases what d holds. A second Close does nothing.
func (d *Decoder) Close() error {
	if d.simd == nil {
		return nil
	}
	d.simd.Close()
	err := d.hardware.close()
	if d.turbo != nil {
		err = errors.Join(err, d.turbo.Close())
	}
	*d = Decoder{last: d.last}
	return err
}

// DecodeYCbCr decodes a file to planes in its own sampling. It reshapes dst,
// reusing its memory; a zero dst is fine. Go by dst's strides, as planes may be
// padded. Grey becomes 4:2:0 with neutral chroma. RGB, CMYK and the samplings
// that [image.YCbCr] lacks are unsupported; [Decoder.DecodeRGBA] takes them.
func (d *Decoder) DecodeYCbCr(dst *image.YCbCr, jpeg []byte) error {
	if dst == nil {
		return errNilDst
	}
	scan, err := d.admit(jpeg)
	if err != nil {
		return err
	}
	if !pixels.FitsYCbCr(&d.header) {
		return fmt.Errorf("%w JPEG: image.YCbCr cannot hold %s; use DecodeRGBA", ErrUnsupported, describe(&d.header))
	}
	if !d.shrinks() {
		return d.decodePlanes(dst, jpeg, scan)
	}
	if err = d.decodePlanes(&d.planes, jpeg, scan); hasPicture(err) {
		pixels.ShrinkYCbCr(dst, &d.planes, d.options.Scale)
	}
	return err
}

// DecodeRGBA decodes a file of any colour space to opaque pixels. It reshapes
// dst, reusing its memory; a zero dst is fine. The default backend does this in
// software, where converting the colours costs least.
func (d *Decoder) DecodeRGBA(dst *image.RGBA, jpeg []byte) error {
	if dst == nil {
		return errNilDst
	}
	scan, err := d.admit(jpeg)
	if err != nil {
		return err
	}
	if !d.shrinks() {
		return d.decodePixels(dst, jpeg, scan)
	}
	if err = d.decodePixels(&d.pixels, jpeg, scan); hasPicture(err) {
		pixels.ShrinkRGBA(dst, &d.pixels, d.options.Scale)
	}
	return err
}

// admit reads the header into d.header, applies the limits, and returns the scan.
func (d *Decoder) admit(file []byte) ([]byte, error) {
	if d.simd == nil {
		return nil, errClosed
	}
	scan, maxScans, err := intake.Admit(&d.header, file, d.options.MaxPixels)
	if d.turbo != nil {
		d.turbo.Options = turbo.DecoderOptions{MaxPixels: d.options.MaxPixels, MaxScans: maxScans, Eighths: 8 / d.options.Scale}
	}
	return scan, err
}

// turboTakesSize reports whether there is a libjpeg-turbo for the frame: its
// longest side is a little short of T.81's 65535.
func (d *Decoder) turboTakesSize() bool {
	return d.turbo != nil && max(d.header.Width, d.header.Height) <= turbo.MaxSide
}

func (d *Decoder) turboScales() bool { return d.options.Scale > 1 && d.turboTakesSize() }

// shrinks reports whether scaling is left to be done after decoding.
func (d *Decoder) shrinks() bool { return d.options.Scale > 1 && !d.turboScales() }

func hasPicture(err error) bool { return err == nil || errors.Is(err, ErrDamaged) }

// isBaseline is CheckBaseline, without the cost of building an error for legal
// files of other kinds.
func isBaseline(h *jfif.Header) bool {
	return h.Sampling() != jfif.SamplingOther && baseline.Takes(h)
}

// software returns the backend for a frame that no device takes.
func (d *Decoder) software() Backend {
	switch {
	case d.options.Backend != "":
		return d.options.Backend
	case (!d.turboTakesSize() || baseline.Accelerated() && !d.turboScales()) && baseline.Takes(&d.header):
		return BackendSIMD
	case d.turbo != nil:
		return BackendTurbo
	}
	return BackendStd
}

func (d *Decoder) decodePlanes(dst *image.YCbCr, file, scan []byte) error {
	h, software := &d.header, d.software()
	device, err := d.hardware.run(h, task{
		inSoftware: func() error {
			switch software {
			case BackendSIMD:
				return d.simd.DecodeYCbCr(dst, h, scan)
			case BackendTurbo:
				return d.turbo.DecodeYCbCr(dst, file)
			}
			return stdDecodeYCbCr(dst, h, file)
		},
		onDevice: func(s *session, rehearsal bool) error {
			into := dst
			if rehearsal {
				into = &d.rehearsal
			}
			Reshape(into, h)
			err := s.decoder.Decode(into, h, scan)
			if errors.Is(err, ErrDamaged) { // which would promise a picture
				return fmt.Errorf("%w JPEG: a device cannot show part of a frame: %v", ErrMalformed, err)
			}
			return err
		},
	})
	d.last = cmp.Or(device, software)
	return err
}

func (d *Decoder) decodePixels(dst *image.RGBA, file, scan []byte) error {
	if img := d.inksByImageJPEG(file); img != nil {
		pixels.ToRGBA(dst, img)
		return nil
	}
	switch d.last = d.software(); d.last {
	case BackendSIMD:
		return d.simd.DecodeRGBA(dst, &d.header, scan)
	case BackendTurbo:
		return d.turbo.DecodeRGBA(dst, file)
	case BackendStd:
		return stdDecodeRGBA(dst, &d.header, file)
	}
	err := d.decodePlanes(&d.planes, file, scan)
	if err == nil {
		pixels.ToRGBA(dst, &d.planes)
	}
	return err
}

// inksByImageJPEG returns a CMYK or YCCK file as image/jpeg reads it, or nil to
// leave it to the other backends. libjpeg defines no RGB for such files, so
// image/jpeg's colours are the reference; through libjpeg's inverse DCT they
// come out up to 4 levels away.
func (d *Decoder) inksByImageJPEG(file []byte) image.Image {
	if d.header.NumComponents != 4 || d.options.Backend != "" || d.turbo == nil || d.turboScales() {
		return nil
	}
	d.last = BackendStd
	img, err := stdDecode(&d.header, file)
	if err != nil {
		return nil // libjpeg-turbo takes more, and explains the rest
	}
	return img
}

func describe(h *jfif.Header) string {
	if h.Color != jfif.ColorYCbCr {
		return h.Color.String()
	}
	c := &h.Components
	return fmt.Sprintf("the sampling %dx%d,%dx%d,%dx%d", c[0].H, c[0].V, c[1].H, c[1].V, c[2].H, c[2].V)
}
