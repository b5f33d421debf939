// Package direct is the bridge from package codec to the software decoders. It
// lets them write any layout straight into the caller's memory, without adding
// to their public API.
//
// Pictures are passed by value, as a pointer would escape through a function
// value, and so cost an allocation.
package direct

import (
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A SIMDDecoder is a *baseline.Decoder.
type SIMDDecoder interface{ Close() }

// Package baseline sets these.
var (
	// DecodeSIMD decodes a frame to dst, which has the frame's size at the
	// decoder's scale. If dst is planes, they are 4:2:0 or in the frame's sampling.
	DecodeSIMD func(d SIMDDecoder, dst pixels.Target, h *jfif.Header, scan []byte) error
	// Convert writes src to dst as DecodeSIMD would, had it decoded those planes.
	// Both must be checked, and of one size. Planes that no such frame has get
	// their chroma samples repeated.
	Convert func(dst pixels.Target, src image.YCbCr)
)

// A TurboDecoder is a *turbo.Decoder.
type TurboDecoder interface{ Close() error }

// DecodeTurbo is set by package turbo. dst is grey or RGB, and has the size that
// the file gives. CMYK and YCCK files are unsupported.
var DecodeTurbo func(d TurboDecoder, dst pixels.Target, file []byte) error
