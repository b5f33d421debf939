// Package direct is the bridge from package codec to the software decoders. It
// lets them write any layout straight into the caller's memory, without adding
// to their public API.
//
// Pictures are passed by value, as a pointer would escape through a function
// value, and so cost an allocation.
package direct

import (
	"github.com/tilecast/tilecast/internal/pixels"
)

// A TurboDecoder is a *turbo.Decoder.
type TurboDecoder interface{ Close() error }

// DecodeTurbo is set by package turbo. dst is grey or RGB, and has the size that
// the file gives. CMYK and YCCK files are unsupported.
var DecodeTurbo func(d TurboDecoder, dst pixels.Target, file []byte) error
