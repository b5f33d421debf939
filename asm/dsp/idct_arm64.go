//go:build !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

var idctsWithDC idctWithDCTable // the NEON kernels have no such form

var idctKernels = idctTable{
	asm.NEON: {8: idctNEON, 4: reduceTo4x4NEON, 2: reduceTo2x2NEON, 1: reduceTo1x1NEON},
}

func idctNEON(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo4x4NEON(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo2x2NEON(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo1x1NEON(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
