package codec

import (
	"cmp"
	"errors"
	"image"
	"math"
	"slices"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// EncoderOptions configure an [Encoder]. The zero value works.
type EncoderOptions struct {
	Backend  Backend
	Hardware HardwareUse
	// Threads is the most goroutines that work on a frame, the caller's among
	// them; 0 means as many as help. The bytes do not depend on it. Only
	// [BackendSIMD] uses more than one.
	Threads int
	// Quality, from 1 to 100, selects [jfif.QualityTables]; 0 means [DefaultQuality].
	Quality int
	// RestartInterval is in MCUs, up to 65535; 0 means no restart markers.
	RestartInterval int
	// Sampling is that of the files. With the zero value, a grey or YCbCr picture
	// keeps its own where [jfif.Sampling] names it, and all others get 4:2:0.
	Sampling jfif.Sampling
	// Range is that of [*image.YCbCr], [*NV12] and [*YUYV] pictures. Raw frames from
	// cameras and video decoders mostly have [RangeVideo]. Files get the full range.
	Range Range
	// LumaTable and ChromaTable, where not nil, take the place of Quality's.
	// Their steps are from 1 to 255. NewEncoder copies them.
	LumaTable, ChromaTable *jfif.QuantTable
	// Compact spends fewer bytes on the same look, with [jfif.CompactTable] in
	// place of Quality's usual tables and a dead zone in the quantizer. Any
	// decoder reads the files. Only [BackendSIMD] writes them.
	Compact bool
	// OptimizeHuffman fits the Huffman tables to each frame. That saves a few
	// percent and takes about twice as long, and RTP cannot carry the result as it is.
	OptimizeHuffman bool
	// Progressive writes the scans of cjpeg -progressive, which a browser shows as
	// they load. It implies OptimizeHuffman, and takes 2 bytes of memory for each
	// sample. Only [BackendSIMD] writes such files.
	Progressive bool
}

func (o *EncoderOptions) needsSIMD() bool { return o.Compact || o.Progressive }

// An Encoder writes JFIF files. It must come from [NewEncoder].
type Encoder struct {
	options      EncoderOptions
	luma, chroma jfif.QuantTable
	customTables bool
	metadata     fileMetadata
	last         Backend

	backend  encodeBackend     // nil unless open
	hardware hwselect.Selector // what the default backend tries before it
	frame    frame
}

// NewEncoder returns an Encoder. It fails if an option is out of range, or if
// the backend is unavailable or cannot do what the options ask.
func NewEncoder(o EncoderOptions) (*Encoder, error) {
	if err := cmp.Or(o.Backend.check(), o.Hardware.check(o.Backend), o.Range.check(), checkNotNegative("Threads", o.Threads)); err != nil {
		return nil, err
	}
	backend, err := newEncodeBackend(o)
	if err != nil {
		return nil, err
	}
	e := &Encoder{options: o, backend: backend}
	if o.Backend == "" && !o.OptimizeHuffman && !o.needsSIMD() {
		e.hardware = o.Hardware.selector(hwselect.Encoding)
	}
	if software, ok := backend.(*trialEncoder); ok {
		e.hardware.WaitFor(&software.trial)
	}
	if err := cmp.Or(e.SetQuality(o.Quality), e.SetRestartInterval(o.RestartInterval), e.SetSampling(o.Sampling),
		e.setTable(&e.luma, o.LumaTable), e.setTable(&e.chroma, o.ChromaTable)); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Encoder) setTable(dst, table *jfif.QuantTable) error {
	if table == nil {
		return nil
	}
	if low, high := slices.Min(table[:]), slices.Max(table[:]); low < 1 || high > math.MaxUint8 {
		return badOption("a quantization table has steps from %d to %d; they can be 1 to 255", low, high)
	}
	*dst, e.customTables = *table, true
	return nil
}

// SetQuality sets [EncoderOptions.Quality] for the frames to come, and drops
// any custom tables.
func (e *Encoder) SetQuality(quality int) error {
	if e.backend == nil {
		return errClosed
	}
	if quality < 0 || quality > 100 {
		return badOption("Quality is %d; it can be 1 to 100", quality)
	}
	e.options.Quality, e.customTables = cmp.Or(quality, DefaultQuality), false
	e.luma, e.chroma = jfif.QualityTables(e.options.Quality)
	if e.options.Compact {
		e.luma = jfif.CompactTable(e.options.Quality)
		e.chroma = e.luma
	}
	return nil
}

// SetRestartInterval sets [EncoderOptions.RestartInterval] for the frames to come.
func (e *Encoder) SetRestartInterval(mcus int) error {
	if e.backend == nil {
		return errClosed
	}
	if mcus < 0 || mcus > math.MaxUint16 {
		return badOption("RestartInterval is %d; it can be 0 to 65535", mcus)
	}
	e.options.RestartInterval = mcus
	return nil
}

// SetSampling sets [EncoderOptions.Sampling] for the frames to come. Any
// picture can be written in any sampling.
func (e *Encoder) SetSampling(s jfif.Sampling) error {
	switch {
	case e.backend == nil:
		return errClosed
	case s > jfif.SamplingGray:
		return badOption("Sampling is %d", s)
	}
	e.options.Sampling = s
	return nil
}

// Backend returns the backend that worked on the last frame, or "" before the first.
func (e *Encoder) Backend() Backend { return e.last }

// Close releases what e holds. A second Close does nothing.
func (e *Encoder) Close() error {
	if e.backend == nil {
		return nil
	}
	err := errors.Join(e.backend.close(), e.hardware.Close())
	*e = Encoder{last: e.last}
	return err
}

// Append encodes img and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length. The Encoder keeps
// neither argument.
//
// [*image.YCbCr], [*image.RGBA], [*image.NRGBA], [*image.Gray], [*Packed],
// [*NV12] and [*YUYV] are read where they lie, with any bounds and stride.
// Other types are converted first. What is transparent comes out as if over black.
func (e *Encoder) Append(dst []byte, img image.Image) ([]byte, error) {
	if e.backend == nil {
		return dst, errClosed
	}
	f := &e.frame
	defer f.forget()
	if err := f.setSource(img); err != nil {
		return dst, err
	}
	if e.options.Range == RangeVideo && f.source.Layout() == pixels.LayoutYCbCr {
		f.source = dsp.ToFullRange.Copy(&f.expanded, &f.source)
	}
	size, sampling := img.Bounds().Size(), cmp.Or(e.options.Sampling, f.source.Sampling())
	f.header = jfif.NewHeader(size.X, size.Y, sampling, &e.luma, &e.chroma)
	f.header.RestartInterval = e.options.RestartInterval
	f.customTables = e.customTables

	// Only a caller who asked for hardware gets tables of the device's choosing.
	exact := e.customTables || e.options.Hardware == HardwareIfFaster
	out, device, err := e.hardware.Append(dst, &f.header, exact, f.planes, func() ([]byte, error) { return e.backend.append(dst, f) })
	e.last = cmp.Or(Backend(device), e.backend.name())
	if err != nil {
		return out, err
	}
	return e.metadata.insert(out, len(dst), &f.header), nil
}
