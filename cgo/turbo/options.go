package turbo

import (
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A DCT is one of libjpeg's ways to compute the discrete cosine transform.
type DCT uint8

// The transforms, in libjpeg's order.
const (
	DCTAccurate DCT = iota // integer; the same result on every machine
	DCTFast                // integer, with less precision
	DCTFloat
)

// The limits where none are given.
const (
	DefaultMaxPixels = pixels.DefaultMaxPixels // 8192x8192
	DefaultMaxScans  = 256                     // a scan for each coefficient of four components
)

// DecoderOptions steer a [Decoder]. The zero value gives what djpeg does.
type DecoderOptions struct {
	// MaxPixels limits width times height, before scaling; 0 means
	// [DefaultMaxPixels].
	MaxPixels int
	// MaxScans limits the scans, each of which is a pass over the picture;
	// 0 means [DefaultMaxScans].
	MaxScans int
	// Eighths, from 1 to 8, scales each side by Eighths/8, rounding up;
	// 0 means 8.
	Eighths int
	DCT     DCT
	// NoFancyUpsampling repeats chroma samples instead of interpolating them.
	NoFancyUpsampling bool
	// NoBlockSmoothing leaves an incomplete progressive file blocky.
	NoBlockSmoothing bool
	// Strict reads the file up to EOI, and makes [jfif.ErrDamaged] of every warning.
	Strict bool
}

// EncoderOptions steer an [Encoder]. The zero value gives what cjpeg does.
type EncoderOptions struct {
	// Luma and Chroma are the quantization tables, with steps from 1 to 255.
	// A table that is all zero means that of quality 75.
	Luma, Chroma jfif.QuantTable
	// Sampling is that of the file; with the zero value, a grey or YCbCr picture
	// keeps its own where [jfif.Sampling] names it, and all others get 4:2:0.
	Sampling jfif.Sampling
	// RestartInterval is in MCUs, up to 65535; 0 means no restart markers.
	RestartInterval int
	DCT             DCT
	// Optimize fits the Huffman tables to each picture.
	Optimize bool
	// Progressive writes libjpeg's usual series of scans, with fitted tables.
	Progressive bool
}
