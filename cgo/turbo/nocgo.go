//go:build !cgo

package turbo

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// Available reports whether libjpeg-turbo can be used, which takes cgo.
var Available = false

// Unavailable returns why libjpeg-turbo cannot be used.
func Unavailable() error { return errNoCgo }

// Version returns "", as this build has no libjpeg-turbo.
func Version() string { return "" }

var errNoCgo = fmt.Errorf("%w: libjpeg-turbo needs a build with CGO_ENABLED=1", jfif.ErrUnsupported)

// A Decoder needs cgo.
type Decoder struct{ Options DecoderOptions }

// An Encoder needs cgo.
type Encoder struct{ Options EncoderOptions }

// A Recoder needs cgo.
type Recoder struct{ MaxPixels, MaxScans int }

// NewDecoder fails with [jfif.ErrUnsupported].
func NewDecoder() (*Decoder, error) { return nil, errNoCgo }

// NewEncoder fails with [jfif.ErrUnsupported].
func NewEncoder() (*Encoder, error) { return nil, errNoCgo }

// NewRecoder fails with [jfif.ErrUnsupported].
func NewRecoder() (*Recoder, error) { return nil, errNoCgo }

// The methods are here so that callers need no build tags.

func (*Decoder) DecodeYCbCr(*image.YCbCr, []byte) error  { return errNoCgo }
func (*Decoder) DecodeRGBA(*image.RGBA, []byte) error    { return errNoCgo }
func (*Decoder) DecodeCMYK(*image.CMYK, []byte) error    { return errNoCgo }
func (*Decoder) DecodeInto(*pixels.Target, []byte) error { return errNoCgo }
func (*Decoder) Warnings() int                           { return 0 }
func (*Decoder) Close() error                            { return nil }

func (*Encoder) Append(dst []byte, _ image.Image) ([]byte, error) { return dst, errNoCgo }
func (*Encoder) Close() error                                     { return nil }

func (*Recoder) Append(dst, _ []byte, _ int) ([]byte, error) { return dst, errNoCgo }
func (*Recoder) Close() error                                { return nil }
