package codec

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/codec/internal/view"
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
	// pixels of djpeg -scale; devices decode in full and average.
	Scale int
	// Range is that of what DecodeI420 and DecodeNV12 give. x264 and VP8 want [RangeVideo].
	Range Range
	// Strict makes [ErrDamaged] of whatever libjpeg warns of, though it may cost no
	// pixel: stray bytes, bytes left over behind a scan, a missing EOI and the like.
	// What follows EOI is not looked at. It keeps frames from devices.
	Strict bool
}

// A Decoder decodes JPEG files. It must come from [NewDecoder].
//
// All methods treat their destination alike. If dst already has the frame's size,
// after scaling, and its sampling, it keeps its memory, strides and bounds, and no
// byte between its rows is written: it may be one cell of a larger picture. Any
// other dst becomes a picture at 0,0 in new memory, so a frame of another size
// leaves the larger picture alone. Only a dst with empty bounds has the capacity
// of its slices reused, as append would. A cell with subsampled chroma must begin
// where a chroma sample does, at coordinates that are not negative.
//
// Unless [DecoderOptions.Strict] is set, untidiness that costs no pixel is no error:
// a missing DHT or EOI, and fill, stray or trailing bytes. After [ErrDamaged], dst holds what could be decoded,
// with grey or wrong pixels from the damage to the next restart marker. After
// other errors its pixels are unspecified. Either way the Decoder takes the next
// frame as usual. It keeps neither dst nor the file.
type Decoder struct {
	options    DecoderOptions
	limitIsSet bool // the caller gave MaxPixels
	last       Backend

	backends []decodeBackend   // in order of preference; nil unless open
	hardware hwselect.Selector // what the default backend tries before them
	simd     *decode.Decoder   // for spans, whatever the backends are
	spans    []decode.Span     // on their way to it

	header jfif.Header   // of the file being decoded
	target pixels.Target // where it goes; here, as it would escape through an interface
	view   view.Writer
}

// NewDecoder returns a Decoder. It fails if an option is out of range or the
// named backend is unavailable.
func NewDecoder(o DecoderOptions) (*Decoder, error) {
	if err := cmp.Or(o.Backend.check(), o.Hardware.check(o.Backend), o.Range.check(),
		checkNotNegative("Threads", o.Threads), checkNotNegative("MaxPixels", o.MaxPixels)); err != nil {
		return nil, err
	}
	limitIsSet := o.MaxPixels > 0
	o.MaxPixels, o.Scale = cmp.Or(o.MaxPixels, DefaultMaxPixels), cmp.Or(o.Scale, 1)
	if o.Scale < 0 || 8%o.Scale != 0 {
		return nil, badOption("Scale is %d; it can be 1, 2, 4 or 8", o.Scale)
	}
	if o.Strict && o.Backend.isHardware() {
		return nil, badOption("the backend %s has no Strict; use the default one", o.Backend)
	}
	d := &Decoder{options: o, limitIsSet: limitIsSet}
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

// DecodeYCbCr decodes a file to planes in its own sampling. Go by dst's strides,
// as new planes are padded to whole MCUs. Grey becomes 4:2:0 with neutral chroma.
// As in libjpeg, a Scale shrinks chroma less where it is subsampled both ways, so
// that 4:2:0 comes as 4:4:4. RGB, CMYK and the samplings that [image.YCbCr] lacks
// are unsupported; [Decoder.DecodeRGBA] takes them.
func (d *Decoder) DecodeYCbCr(dst *image.YCbCr, jpeg []byte) error {
	in, err := d.admitFor(dst != nil, jpeg)
	if err != nil {
		return err
	}
	return d.decodeYCbCr(dst, in)
}

func (d *Decoder) decodeYCbCr(dst *image.YCbCr, in input) error {
	ratio, fits := pixels.RatioOfFrame(in.header, in.scale)
	if !fits {
		return fmt.Errorf("%w JPEG: image.YCbCr cannot hold %s; use DecodeRGBA", ErrUnsupported, describePlanes(in.header))
	}
	target, err := planarTarget(dst, in.size(), in.paddedSize(), ratio)
	if err != nil {
		return err
	}
	device, err := d.hardware.Decode(dst, in.header, in.scan, func() error { return d.decodeInto(target, in) })
	d.last = cmp.Or(Backend(device), d.last)
	return err
}

// DecodeRGBA decodes a file of any colour space to opaque pixels. The default
// backend does this in software, where converting the colours costs least.
func (d *Decoder) DecodeRGBA(dst *image.RGBA, jpeg []byte) error {
	in, err := d.admitFor(dst != nil, jpeg)
	if err != nil {
		return err
	}
	return d.decodeInto(rgbaTarget(dst, in.size()), in)
}

// DecodePacked decodes a file of any colour space to pixels in dst.Format. The
// colours are those of [Decoder.DecodeRGBA], and grey is the file's luma.
func (d *Decoder) DecodePacked(dst *Packed, jpeg []byte) error {
	in, err := d.admitFor(dst != nil, jpeg)
	if err != nil {
		return err
	}
	target, err := packedTarget(dst, in.size())
	if err != nil {
		return err
	}
	return d.decodeInto(target, in)
}

// DecodeI420 decodes a file of any sampling and colour space to 4:2:0 planes,
// each chroma sample the mean of what its pixels have, in [DecoderOptions.Range].
// It heeds FFmpeg's mark on a file that has the video range itself.
func (d *Decoder) DecodeI420(dst *image.YCbCr, jpeg []byte) error {
	in, err := d.admitFor(dst != nil, jpeg)
	if err != nil {
		return err
	}
	target, err := planarTarget(dst, in.size(), in.size(), image.YCbCrSubsampleRatio420)
	if err != nil {
		return err
	}
	return d.decodeInRange(target, in)
}

// DecodeNV12 is like [Decoder.DecodeI420], with Cb and Cr in one plane.
func (d *Decoder) DecodeNV12(dst *NV12, jpeg []byte) error {
	in, err := d.admitFor(dst != nil, jpeg)
	if err != nil {
		return err
	}
	return d.decodeInRange(nv12Target(dst, in.size()), in)
}

func (d *Decoder) decodeInRange(dst pixels.Target, in input) error {
	err := d.decodeInto(dst, in)
	if intake.HasPicture(err) {
		d.options.Range.fit(dst.Planes, in.file)
	}
	return err
}

// admitFor reads the header into d.header, and applies the limits.
func (d *Decoder) admitFor(hasDst bool, file []byte) (input, error) {
	return d.admitUpTo(d.options.MaxPixels, hasDst, file)
}

func (d *Decoder) admitUpTo(maxPixels int, hasDst bool, file []byte) (in input, err error) {
	switch {
	case !hasDst:
		return input{}, errNilDst
	case d.backends == nil:
		return input{}, errClosed
	}
	in = input{header: &d.header, file: file, scale: d.options.Scale, maxPixels: maxPixels, strict: d.options.Strict}
	if in.scan, in.maxScans, err = intake.Admit(in.header, file, in.maxPixels); err != nil {
		return input{}, err
	}
	if size := in.paddedSize(); size.X > math.MaxInt/4/size.Y { // on 32-bit systems
		return input{}, fmt.Errorf("%w: a JPEG picture of %dx%d pixels", ErrTooLarge, size.X, size.Y)
	}
	return in, nil
}

// decodeInto decodes on the first backend that takes the file.
func (d *Decoder) decodeInto(dst pixels.Target, in input) error {
	b := d.backendFor(in.header)
	d.target = dst
	err := b.decodeInto(&d.target, in)
	d.target, d.last = pixels.Target{}, b.name()
	return in.verdict(err)
}

// verdict completes what a backend has said of a file.
func (in input) verdict(err error) error {
	if err == nil && in.strict {
		err = intake.Vet(in.header, in.file)
	}
	return intake.NoteEarlyEnd(err, in.file)
}

func describePlanes(h *jfif.Header) string {
	if h.Color != jfif.ColorYCbCr {
		return h.Color.String()
	}
	c := &h.Components
	return fmt.Sprintf("the sampling %dx%d,%dx%d,%dx%d", c[0].H, c[0].V, c[1].H, c[1].V, c[2].H, c[2].V)
}
