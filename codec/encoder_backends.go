package codec

import (
	"cmp"

	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
)

// An encodeBackend encodes whole frames, with any threads that it needs.
type encodeBackend interface {
	name() Backend
	// append appends f's file to dst. After an error it returns dst at its old length.
	append(dst []byte, f *frame) ([]byte, error)
	close() error
}

// newEncodeBackend returns the named backend, or the default one's software. It
// fails if that cannot do what the options ask.
func newEncodeBackend(o EncoderOptions) (encodeBackend, error) {
	if o.needsSIMD() {
		if o.Backend = cmp.Or(o.Backend, BackendSIMD); o.Backend != BackendSIMD {
			return nil, badOption("the backend %s has neither Compact nor Progressive; use the default one", o.Backend)
		}
	}
	switch o.Backend {
	case "":
		return newDefaultEncoder(o)
	case BackendSIMD:
		return newSIMDEncoder(o), nil
	case BackendTurbo:
		return newTurboEncoder(o)
	}
	return newDeviceEncoder(o)
}

func newDefaultEncoder(o EncoderOptions) (encodeBackend, error) {
	switch {
	case turbo.Available && !encode.Accelerated():
		return newTurboEncoder(o)
	case turbo.Available && hwselect.SIMDMustWinTrial:
		return newTrialEncoder(o)
	}
	return newSIMDEncoder(o), nil
}

type simdEncoder struct {
	encoder *encode.Encoder
}

func newSIMDEncoder(o EncoderOptions) simdEncoder {
	e := encode.NewEncoder(o.Threads)
	e.DeadZone, e.FitHuffman, e.Progressive = o.Compact, o.OptimizeHuffman, o.Progressive
	return simdEncoder{encoder: e}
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
	encoder *turbo.Encoder
}

func newTurboEncoder(o EncoderOptions) (turboEncoder, error) {
	e, err := turbo.NewEncoder()
	if err == nil {
		e.Options.Optimize = o.OptimizeHuffman
	}
	return turboEncoder{encoder: e}, err
}

func (turboEncoder) name() Backend  { return BackendTurbo }
func (e turboEncoder) close() error { return e.encoder.Close() }

func (e turboEncoder) append(dst []byte, f *frame) ([]byte, error) {
	h, o := &f.header, &e.encoder.Options
	o.Luma, o.Chroma, o.Sampling, o.RestartInterval = h.Quant[0], h.Quant[1], h.Sampling(), h.RestartInterval
	return e.encoder.Append(dst, &f.source)
}

// A deviceEncoder is a hardware backend that was asked for by name.
type deviceEncoder struct {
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
