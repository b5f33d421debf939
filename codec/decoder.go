package codec

import (
	"cmp"
	"errors"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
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
	// full size. [BackendSIMD] and libjpeg-turbo scale as they decode, with the
	// pixels of djpeg -scale; the other backends decode in full and average.
	// DecodeYCbCr gives a shrunken 4:2:0 frame as 4:4:4, as libjpeg-turbo does,
	// unless the build lacks cgo or another backend is named.
	Scale int
}

// A Decoder decodes JPEG files. It must come from [NewDecoder].
//
// DecodeYCbCr and DecodeRGBA replace *dst with a picture of the frame's size at
// 0,0. Like append, they may overwrite all the capacity of its slices, so dst
// must not be a sub-image of a picture that is still needed. DecodePacked,
// DecodeI420 and DecodeNV12 can write into a part of a larger picture.
//
// Untidiness that costs no pixel is no error: a missing DHT or EOI, and fill,
// stray or trailing bytes. After [ErrDamaged], dst holds what could be decoded,
// with grey or wrong pixels from the damage to the next restart marker. After
// other errors its pixels are unspecified. Either way the Decoder takes the next
// frame as usual. It keeps neither dst nor the file.
type Decoder struct {
	options DecoderOptions
	last    Backend

	backends []decodeBackend   // in order of preference; nil unless open
	hardware hwselect.Selector // what the default backend tries before them
	simd     *decode.Decoder   // for spans, whatever the backends are
	spans    []decode.Span     // on their way to it
	turbo    *turboDecoder     // for CMYK; nil if the options or the build rule it out

	header jfif.Header   // of the file being decoded
	target pixels.Target // where it goes; here, as it would escape through an interface
	// Pictures on their way from a backend that cannot scale, or cannot write the target.
	fullPlanes, scaledPlanes image.YCbCr
	fullRGBA, scaledRGBA     image.RGBA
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
	d := &Decoder{options: o}
	if err := d.openBackends(); err != nil {
		return nil, err
	}
	return d, nil
}

// Backend returns the backend that worked on the last frame, or "" before the first.
func (d *Decoder) Backend() Backend { return d.last }

// Close releases what d holds. A second Close does nothing.
func (d *Decoder) Close() error {
	if d.backends == nil {
		return nil
	}
	d.simd.Close()
	err := d.hardware.Close()
	for _, b := range d.backends {
		err = errors.Join(err, b.close())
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
	in, err := d.admit(jpeg)
	if err != nil {
		return err
	}
	if !pixels.FitsYCbCr(&d.header) {
		return fmt.Errorf("%w JPEG: image.YCbCr cannot hold %s; use DecodeRGBA", ErrUnsupported, describePlanes(&d.header))
	}
	return d.decodeScaledYCbCr(d.backendFor(in.header), dst, in)
}

func (d *Decoder) decodeScaledYCbCr(b decodeBackend, dst *image.YCbCr, in input) error {
	if !d.mustShrink(b) {
		return d.decodeYCbCr(b, dst, in)
	}
	err := d.decodeYCbCr(b, &d.fullPlanes, in)
	if intake.HasPicture(err) {
		pixels.ShrinkYCbCr(dst, &d.fullPlanes, d.options.Scale)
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
	in, err := d.admit(jpeg)
	if err != nil {
		return err
	}
	return d.decodeScaledRGBA(d.backendFor(in.header), dst, in)
}

func (d *Decoder) decodeScaledRGBA(b decodeBackend, dst *image.RGBA, in input) error {
	if !d.mustShrink(b) {
		return d.decodeRGBA(b, dst, in)
	}
	err := d.decodeRGBA(b, &d.fullRGBA, in)
	if intake.HasPicture(err) {
		pixels.ShrinkRGBA(dst, &d.fullRGBA, d.options.Scale)
	}
	return err
}

// admit reads the header into d.header, and applies the limits.
func (d *Decoder) admit(file []byte) (in input, err error) {
	if d.backends == nil {
		return input{}, errClosed
	}
	in = input{header: &d.header, file: file, maxPixels: d.options.MaxPixels}
	in.scan, in.maxScans, err = intake.Admit(in.header, file, in.maxPixels)
	return in, err
}

// mustShrink reports whether scaling is left to be done after b has decoded.
func (d *Decoder) mustShrink(b decodeBackend) bool { return d.options.Scale > 1 && !b.scales() }

// decodeYCbCr decodes on b, unless a device has earned the frame.
func (d *Decoder) decodeYCbCr(b decodeBackend, dst *image.YCbCr, in input) error {
	device, err := d.hardware.Decode(dst, in.header, in.scan, func() error { return b.decodeYCbCr(dst, in) })
	d.last = cmp.Or(Backend(device), b.name())
	return intake.NoteEarlyEnd(err, in.file)
}

func (d *Decoder) decodeRGBA(b decodeBackend, dst *image.RGBA, in input) error {
	if img := d.tryCMYKWithStd(in); img != nil {
		pixels.ToRGBA(dst, img)
		return nil
	}
	err := b.decodeRGBA(dst, in)
	d.last = b.name()
	return intake.NoteEarlyEnd(err, in.file)
}

// tryCMYKWithStd returns a CMYK or YCCK file as image/jpeg reads it, or nil to
// leave it to the usual backend. libjpeg defines no RGB for such files, so
// image/jpeg's colours are the reference; through libjpeg's inverse DCT they
// come out up to 4 levels away.
func (d *Decoder) tryCMYKWithStd(in input) image.Image {
	if in.header.NumComponents != 4 || d.options.Backend != "" || d.turbo == nil || d.options.Scale > 1 {
		return nil
	}
	d.last = BackendStd
	img, err := newStdDecoder().Decode(in.header, in.file)
	if err != nil {
		return nil // libjpeg-turbo takes more, and explains the rest
	}
	return img
}

func describePlanes(h *jfif.Header) string {
	if h.Color != jfif.ColorYCbCr {
		return h.Color.String()
	}
	c := &h.Components
	return fmt.Sprintf("the sampling %dx%d,%dx%d,%dx%d", c[0].H, c[0].V, c[1].H, c[1].V, c[2].H, c[2].V)
}
