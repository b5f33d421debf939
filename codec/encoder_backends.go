package codec

import (
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/codec/internal/stdjpeg"
	"github.com/tilecast/tilecast/codec/internal/strips"
	"github.com/tilecast/tilecast/jfif"
)

// An encodeBackend encodes whole frames, with any threads that it needs.
type encodeBackend interface {
	name() Backend
	// nearestSampling returns the sampling that it writes in place of s.
	nearestSampling(s jfif.Sampling) jfif.Sampling
	// append appends f's file to dst. After an error it returns dst at its old length.
	append(dst []byte, f *frame) ([]byte, error)
	close() error
}

// newEncodeBackend returns the named backend, or the default one's software. It
// fails if that cannot do what the options ask.
func newEncodeBackend(o EncoderOptions) (encodeBackend, error) {
	switch o.Backend {
	case "":
		return newDefaultEncoder(o)
	case BackendSIMD:
		return newSIMDEncoder(o)
	case BackendTurbo:
		return newTurboEncoder(o), nil
	case BackendStd:
		return newStdEncoder(o)
	}
	return newDeviceEncoder(o)
}

func newDefaultEncoder(o EncoderOptions) (encodeBackend, error) {
	switch {
	case turbo.Available && (o.OptimizeHuffman || !encode.Accelerated()):
		return newTurboEncoder(o), nil
	case turbo.Available && hwselect.SIMDMustWinTrial:
		return newTrialEncoder(o), nil
	}
	return newSIMDEncoder(o)
}

// anySampling is part of a backend that writes every named sampling.
type anySampling struct{}

func (anySampling) nearestSampling(s jfif.Sampling) jfif.Sampling { return s }

type simdEncoder struct {
	anySampling
	encoder *encode.Encoder
}

func newSIMDEncoder(o EncoderOptions) (encodeBackend, error) {
	if o.OptimizeHuffman {
		return nil, badOption("the backend simd has no OptimizeHuffman; %s", fallbackHint())
	}
	return simdEncoder{encoder: encode.NewEncoder(o.Threads)}, nil
}

func (simdEncoder) name() Backend { return BackendSIMD }

func (e simdEncoder) append(dst []byte, f *frame) ([]byte, error) {
	return e.encoder.Append(dst, &f.header, &f.source)
}

func (e simdEncoder) close() error {
	e.encoder.Close()
	return nil
}

type turboEncoder struct {
	anySampling
	strips   *strips.Encoder
	optimize bool
	frame    *frame // being encoded
}

func newTurboEncoder(o EncoderOptions) *turboEncoder {
	if o.OptimizeHuffman { // the tables depend on the whole frame
		o.Threads = 1
	}
	e := &turboEncoder{optimize: o.OptimizeHuffman}
	e.strips = strips.NewEncoder(o.Threads, func() (strips.Worker, error) {
		libjpeg, err := turbo.NewEncoder()
		return turboWorker{libjpeg, e}, err
	})
	return e
}

func (*turboEncoder) name() Backend  { return BackendTurbo }
func (e *turboEncoder) close() error { return e.strips.Close() }

func (e *turboEncoder) append(dst []byte, f *frame) ([]byte, error) {
	e.frame = f
	return e.strips.Append(dst, &f.header)
}

type turboWorker struct {
	*turbo.Encoder
	parent *turboEncoder
}

func (w turboWorker) AppendIntervals(dst []byte, first, end int) ([]byte, error) {
	h, source := &w.parent.frame.header, (*turbo.Source)(&w.parent.frame.source)
	w.Options = turbo.EncoderOptions{Luma: h.Quant[0], Chroma: h.Quant[1],
		Sampling: h.Sampling(), RestartInterval: h.RestartInterval, Optimize: w.parent.optimize}
	if end-first == h.Intervals() {
		return w.Append(dst, source)
	}
	return w.Encoder.AppendIntervals(dst, source, first, end)
}

type stdEncoder struct {
	strips *strips.Encoder
	frame  stdjpeg.Frame // being encoded
}

func newStdEncoder(o EncoderOptions) (encodeBackend, error) {
	if o.OptimizeHuffman {
		return nil, badOption("image/jpeg takes no tables but the standard ones; %s", fallbackHint())
	}
	if o.LumaTable != nil || o.ChromaTable != nil {
		return nil, badOption("image/jpeg takes no tables but the standard ones; use the default backend")
	}
	e := new(stdEncoder)
	e.strips = strips.NewEncoder(o.Threads, func() (strips.Worker, error) { return &stdWorker{parent: e}, nil })
	return e, nil
}

func (*stdEncoder) name() Backend                                 { return BackendStd }
func (*stdEncoder) nearestSampling(s jfif.Sampling) jfif.Sampling { return stdjpeg.Sampling(s) }
func (e *stdEncoder) close() error                                { return e.strips.Close() }

func (e *stdEncoder) append(dst []byte, f *frame) ([]byte, error) {
	e.frame = stdjpeg.Frame{Header: &f.header, Planes: f.planes(), Quality: f.quality}
	return e.strips.Append(dst, &f.header)
}

type stdWorker struct {
	encoder stdjpeg.Encoder
	parent  *stdEncoder
}

func (w *stdWorker) AppendIntervals(dst []byte, first, end int) ([]byte, error) {
	return w.encoder.AppendIntervals(dst, w.parent.frame, first, end)
}

func (*stdWorker) Close() error { return nil }

// A deviceEncoder is a hardware backend that was asked for by name.
type deviceEncoder struct {
	anySampling
	family  Backend
	devices hwselect.Selector
}

func newDeviceEncoder(o EncoderOptions) (encodeBackend, error) {
	if o.OptimizeHuffman {
		return nil, badOption("the backend %s has no OptimizeHuffman", o.Backend)
	}
	devices, err := hwselect.Only(string(o.Backend), hwselect.Encoding)
	if err != nil {
		return nil, err
	}
	return &deviceEncoder{family: o.Backend, devices: devices}, nil
}

func (e *deviceEncoder) name() Backend { return e.family }
func (e *deviceEncoder) close() error  { return e.devices.Close() }

func (e *deviceEncoder) append(dst []byte, f *frame) ([]byte, error) {
	out, _, err := e.devices.Append(dst, &f.header, f.customTables, f.planes, nil)
	return out, err
}
