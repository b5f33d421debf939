//go:build !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

var idctKernels = idctTable{
	asm.AVX2:   {4: reduceTo4x4AVX2, 2: reduceTo2x2AVX2, 1: reduceTo1x1AVX2},
	asm.AVX512: {4: reduceTo4x4AVX512, 2: reduceTo2x2AVX512, 1: reduceTo1x1AVX2},
}

var idctsWithDC = idctWithDCTable{asm.AVX2: idctAVX2, asm.AVX512: idctAVX512}

func idctAVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int, dc *int16, secondDC, dcStepBytes int)
func idctAVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int, dc *int16, secondDC, dcStepBytes int)
func reduceTo4x4AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo2x2AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo1x1AVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo4x4AVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
func reduceTo2x2AVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)
