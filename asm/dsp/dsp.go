// Package dsp turns a decoder's coefficients into samples and pixels, with the
// results of libjpeg-turbo: inverse DCTs, upsampling and colour conversion. It also
// deblocks samples.
//
// It exports what its neighbours need, and promises nothing. Use package codec.
package dsp

import "github.com/tilecast/tilecast/asm"

// Kernels runs the inner loops at a tier that the CPU supports. Each has a twin
// in plain Go, and a method that checks the bounds which its assembly relies on.
type Kernels struct{ Tier asm.Tier }
