package codec

import (
	"errors"

	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// The default backend's software where [hwselect.SIMDMustWinTrial] is set.

// A lastChoice names the backend that a trial gave the last frame to.
type lastChoice struct{ onSIMD bool }

func (c lastChoice) name() Backend {
	if c.onSIMD {
		return BackendSIMD
	}
	return BackendTurbo
}

// A trialDecoder takes the frames that both of its backends take. It does not own them.
type trialDecoder struct {
	lastChoice
	turbo          *turboDecoder
	simd           simdDecoder
	planes, packed hwselect.SoftwareTrial // by what is asked for
}

func (d *trialDecoder) takes(h *jfif.Header) bool { return d.turbo.takes(h) }
func (*trialDecoder) close() error                { return nil }

func (d *trialDecoder) decodeInto(dst *pixels.Target, in input) (err error) {
	trial := &d.packed
	if dst.Layout == pixels.LayoutYCbCr {
		trial = &d.planes
	}
	d.onSIMD, err = trial.Run(in.header,
		func() error { return d.turbo.decodeInto(dst, in) },
		func() error { return d.simd.decodeInto(dst, in) })
	return err
}

type trialEncoder struct {
	lastChoice
	turbo turboEncoder
	simd  simdEncoder
	trial hwselect.SoftwareTrial
}

func newTrialEncoder(o EncoderOptions) (*trialEncoder, error) {
	turbo, err := newTurboEncoder(o)
	return &trialEncoder{turbo: turbo, simd: newSIMDEncoder(o)}, err
}

func (e *trialEncoder) close() error { return errors.Join(e.turbo.close(), e.simd.close()) }

func (e *trialEncoder) append(dst []byte, f *frame) (out []byte, err error) {
	out = dst
	appendWith := func(b encodeBackend) (err error) {
		out, err = b.append(out[:len(dst)], f)
		return err
	}
	e.onSIMD, err = e.trial.Run(&f.header,
		func() error { return appendWith(e.turbo) },
		func() error { return appendWith(e.simd) })
	return out, err
}
