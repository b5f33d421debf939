package encode

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/jfif"
)

// kernels are the inner loops. Each starts as its plain Go twin, which defines
// it, and an architecture's useAssembly replaces those that it has. All that
// they are given is on the heap already, so function values cost no allocation.
type kernels struct {
	convert   func(r *rgbRows, order *channelOrder, s jfif.Sampling, pixels int)
	blend     func(dst, a, b []byte, step int)
	halve     func(dst, a, b []byte)
	transform func(dst []int16, src []byte, run blockRun, q *quantizer)
	stuff     func(dst, src []byte, n, shift int) (written int)
	mask      func(dst []blockMasks, blocks []coef.Block, lowBit int)

	// flat works on a list of entries and kinds. wide is the fastest, but may have
	// a wideList, which cannot be counted and does not take every table.
	flat, wide entropyKernels
}

// entropyKernels turn coefficients into bits.
type entropyKernels struct {
	compact  func(l *symbolList, coefs []int16)
	classify func(l *symbolList)
	pack     func(dst []byte, used int, l *symbolList, codes *codeTable) (bits int)
}

// chooseKernels returns the fastest kernels that run on a tier.
func chooseKernels(limit asm.Tier) kernels {
	k := kernels{
		convert: convertGeneric, blend: blendGeneric, halve: halveGeneric, transform: transformGeneric,
		flat: entropyKernels{compactGeneric, classifyGeneric, packGeneric}, stuff: stuffGeneric, mask: maskGeneric,
	}
	k.useAssembly(limit)
	if k.wide.pack == nil {
		k.wide = k.flat
	}
	return k
}

// Accelerated reports whether encoders have the assembly to outrun libjpeg-turbo.
func Accelerated() bool { return asm.ActiveTier() != asm.Generic }
