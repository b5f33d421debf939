package main

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"runtime"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
)

type decoder interface {
	DecodeYCbCr(dst *image.YCbCr, file []byte) error
	DecodeRGBA(dst *image.RGBA, file []byte) error
	Close() error
}

// A decoderKind is a contender in decoding.
type decoderKind struct {
	name      string
	absent    bool // from this build or machine
	tolerance int  // how far its samples may be from libjpeg-turbo's
	open      func() (decoder, error)
}

var oneCore = runtime.GOMAXPROCS(0) < 2

var (
	turboKind = decoderKind{
		name: libjpeg, absent: !turbo.Available,
		open: func() (decoder, error) { return turbo.NewDecoder() },
	}
	stdKind = decoderKind{
		name: imageJPEG, tolerance: inexact,
		open: func() (decoder, error) { return stdDecoder{}, nil },
	}
	oursKind    = decoderKind{name: ours, open: openCodec("", 1)}
	simdKind    = decoderKind{name: ours, open: openCodec(codec.BackendSIMD, 1)}
	threadsKind = decoderKind{name: oursThreads, absent: oneCore, open: openCodec("", 2)}
)

// Hardware is left out, as it is neither bit-exact nor the same from machine to machine.
func openCodec(backend codec.Backend, threads int) func() (decoder, error) {
	if asm.ActiveTier() == asm.NEON { // where the default backend would begin with libjpeg-turbo
		backend = codec.BackendSIMD
	}
	return func() (decoder, error) {
		return codec.NewDecoder(codec.DecoderOptions{Backend: backend, Threads: threads, Hardware: codec.HardwareNever})
	}
}

// newReference returns the decoder whose pixels count as right.
func newReference() (decoder, error) {
	if turboKind.absent {
		return oursKind.open()
	}
	return turboKind.open()
}

// A decoderSet is a set of open decoders.
type decoderSet struct {
	kinds    []decoderKind
	decoders []decoder
}

// openDecoders opens those kinds that are not absent.
func openDecoders(kinds ...decoderKind) (*decoderSet, error) {
	l := new(decoderSet)
	for _, kind := range kinds {
		if kind.absent {
			continue
		}
		d, err := kind.open()
		if err != nil {
			l.close()
			return nil, err
		}
		l.kinds, l.decoders = append(l.kinds, kind), append(l.decoders, d)
	}
	return l, nil
}

func (l *decoderSet) close() {
	for _, d := range l.decoders {
		d.Close()
	}
}

// planesComparison also returns the picture into which the first contender decodes.
func (l *decoderSet) planesComparison(f *frame) (timing.Comparison, *image.YCbCr) {
	m := timing.Comparison{Name: f.name}
	out := make([]image.YCbCr, len(l.decoders))
	for i, d := range l.decoders {
		m.Contenders = append(m.Contenders, timing.Timed(l.kinds[i].name, func() error { return d.DecodeYCbCr(&out[i], f.file) }))
	}
	m.Check = func() (err error) {
		for i := 1; i < len(out); i++ {
			tolerance := max(l.kinds[0].tolerance, l.kinds[i].tolerance)
			err = errors.Join(err, compareYCbCr(l.kinds[i].name, &out[i], &out[0], tolerance))
		}
		return err
	}
	return m, &out[0]
}

// rgbaComparison compares the pixels of exact decoders only: image/draw repeats
// chroma samples where libjpeg interpolates them.
func (l *decoderSet) rgbaComparison(f *frame) timing.Comparison {
	m := timing.Comparison{Name: f.name}
	out := make([]image.RGBA, len(l.decoders))
	for i, d := range l.decoders {
		m.Contenders = append(m.Contenders, timing.Timed(l.kinds[i].name, func() error { return d.DecodeRGBA(&out[i], f.file) }))
	}
	m.Check = func() (err error) {
		var want *image.RGBA
		for i, kind := range l.kinds {
			switch {
			case kind.tolerance > 0:
			case want == nil:
				want = &out[i]
			default:
				err = errors.Join(err, compareRGBA(kind.name, &out[i], want))
			}
		}
		return err
	}
	return m
}

// stdDecoder is image/jpeg, which has no state or destination to reuse.
type stdDecoder struct{}

func (stdDecoder) DecodeYCbCr(dst *image.YCbCr, file []byte) error {
	img, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		return err
	}
	planes, ok := img.(*image.YCbCr)
	if !ok {
		return fmt.Errorf("the picture is a %T", img)
	}
	*dst = *planes
	return nil
}

func (d stdDecoder) DecodeRGBA(dst *image.RGBA, file []byte) error {
	var planes image.YCbCr
	if err := d.DecodeYCbCr(&planes, file); err != nil {
		return err
	}
	if dst.Rect != planes.Rect {
		*dst = *image.NewRGBA(planes.Rect)
	}
	draw.Draw(dst, dst.Rect, &planes, image.Point{}, draw.Src)
	return nil
}

func (stdDecoder) Close() error { return nil }
