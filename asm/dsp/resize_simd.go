//go:build (amd64 || arm64) && !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

func (k Kernels) transpose(dst []column, strip []byte, stride int) {
	if k.Tier == asm.Generic {
		transposeGeneric(dst, strip, stride)
		return
	}
	_ = strip[(StripRows-1)*stride+4*len(dst)-1]
	transposeSIMD(&dst[0], &strip[0], stride, len(dst))
}

func (k Kernels) blendColumns(rows []int16, stride int, src []column, a *axis) {
	if k.Tier == asm.Generic || a.taps > maxRoundedTaps {
		blendColumnsGeneric(rows, stride, src, a)
		return
	}
	_, _, _ = rows[(StripRows-1)*stride+4*len(a.first)-1], &src[a.sources-1], a.weights[len(a.first)*a.taps-1]
	blendColumnsSIMD(&rows[0], stride, &src[0], &a.first[0], &a.weights[0], a.taps, len(a.first))
}

func (k Kernels) blendRows(dst *packedRow, ring []int16, offsets []int32, weights []weight) {
	if k.Tier == asm.Generic || len(offsets) > maxRoundedTaps {
		blendRowsGeneric(dst, ring, offsets, weights)
		return
	}
	for _, offset := range offsets {
		_ = ring[int(offset)+4*dst.pixels-1]
	}
	_ = weights[len(offsets)-1]
	blendRowsSIMD(dst, &ring[0], &offsets[0], &weights[0], len(offsets))
}

//go:noescape
func transposeSIMD(dst *column, strip *byte, stride, pixels int)

//go:noescape
func blendColumnsSIMD(rows *int16, stride int, src *column, first *int32, weights *weight, taps, results int)

//go:noescape
func blendRowsSIMD(row *packedRow, ring *int16, offsets *int32, weights *weight, taps int)
