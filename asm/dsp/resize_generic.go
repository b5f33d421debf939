//go:build !(amd64 || arm64) || noasm || purego

package dsp

func (Kernels) transpose(dst []column, strip []byte, stride int) {
	transposeGeneric(dst, strip, stride)
}

func (Kernels) blendColumns(rows []int16, stride int, src []column, a *axis) {
	blendColumnsGeneric(rows, stride, src, a)
}

func (Kernels) blendRows(dst *packedRow, ring []int16, offsets []int32, weights []weight) {
	blendRowsGeneric(dst, ring, offsets, weights)
}
