package main

import (
	"bytes"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"runtime"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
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
	turboKind = turboAt(1)
	stdKind   = decoderKind{
		name: imageJPEG, tolerance: inexact,
		open: func() (decoder, error) { return stdDecoder{}, nil },
	}
	oursKind    = oursAt(1)
	simdKind    = ownKind(codec.DecoderOptions{Backend: codec.BackendSIMD, Threads: 1})
	threadsKind = ownKind(codec.DecoderOptions{Threads: 2})
)

func turboAt(scale int) decoderKind {
	return decoderKind{name: libjpeg, absent: !turbo.Available, open: func() (decoder, error) {
		d, err := turbo.NewDecoder()
		if err == nil { // tilecast does not smooth an unfinished progression
			d.Options = turbo.DecoderOptions{Eighths: 8 / scale, NoBlockSmoothing: true, MaxPixels: largestPicture}
		}
		return d, err
	}}
}

func oursAt(scale int) decoderKind { return ownKind(codec.DecoderOptions{Threads: 1, Scale: scale}) }

func ownKind(o codec.DecoderOptions) decoderKind {
	kind := decoderKind{name: ours, open: func() (decoder, error) { return newDecoder(o) }}
	if o.Threads == 2 {
		kind.name, kind.absent = oursThreads, oneCore
	}
	return kind
}

// Hardware is left out, as it is neither bit-exact nor the same from machine to machine.
func newDecoder(o codec.DecoderOptions) (*codec.Decoder, error) {
	o.Hardware, o.MaxPixels = codec.HardwareNever, largestPicture
	if o.Backend == "" && asm.ActiveTier() == asm.NEON { // where the default would begin with libjpeg-turbo
		o.Backend = codec.BackendSIMD
	}
	return codec.NewDecoder(o)
}

// newReference returns the decoder whose pixels count as right.
func newReference() (decoder, error) {
	if turboKind.absent {
		return oursKind.open()
	}
	return turboKind.open()
}

// A decoderSet is a set of open decoders, each with its destinations.
type decoderSet []*openDecoder

type openDecoder struct {
	decoderKind
	decoder
	planes image.YCbCr
	pixels image.RGBA
}

// openDecoders opens those kinds that are not absent.
func openDecoders(kinds ...decoderKind) (l decoderSet, err error) {
	for _, kind := range kinds {
		if kind.absent {
			continue
		}
		d, err := kind.open()
		if err != nil {
			l.close()
			return nil, err
		}
		l = append(l, &openDecoder{decoderKind: kind, decoder: d})
	}
	return l, nil
}

func (l decoderSet) close() {
	for _, d := range l {
		d.Close()
	}
}

func toPlanes(l decoderSet, f *frame) timing.Comparison {
	return f.comparison(mapped(l, func(d *openDecoder) timing.Contender {
		return timing.Timed(d.name, func() error {
			d.planes.Rect = image.Rectangle{} // so that its memory serves any size
			return d.DecodeYCbCr(&d.planes, f.file)
		}).Checked(func() error { return compareYCbCr(&d.planes, &l[0].planes, max(d.tolerance, l[0].tolerance)) })
	})...)
}

// toRGBA compares the pixels of exact decoders only: image/draw repeats chroma
// samples where libjpeg interpolates them.
func toRGBA(l decoderSet, f *frame) timing.Comparison {
	return f.comparison(mapped(l, func(d *openDecoder) timing.Contender {
		return timing.Timed(d.name, func() error {
			d.pixels.Rect = image.Rectangle{}
			return d.DecodeRGBA(&d.pixels, f.file)
		}).Checked(func() error {
			if d.tolerance > 0 || l[0].tolerance > 0 {
				return nil
			}
			return compareRGBA(&d.pixels, &l[0].pixels)
		})
	})...)
}

// stdDecoder is image/jpeg, which has no state or destination to reuse.
type stdDecoder struct{}

func (stdDecoder) DecodeYCbCr(dst *image.YCbCr, file []byte) error {
	img, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		return err
	}
	switch img := img.(type) {
	case *image.YCbCr:
		*dst = *img
	case *image.Gray:
		*dst = image.YCbCr{Y: img.Pix, YStride: img.Stride, Rect: img.Rect}
	default:
		return fmt.Errorf("the picture is a %T", img)
	}
	return nil
}

func (stdDecoder) DecodeRGBA(dst *image.RGBA, file []byte) error {
	img, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		return err
	}
	pixels.ShapeRGBA(dst, img.Bounds().Size())
	draw.Draw(dst, dst.Rect, img, image.Point{}, draw.Src)
	return nil
}

func (stdDecoder) Close() error { return nil }
