//go:build !(amd64 || arm64) || noasm || purego

package dsp

import "image"

var (
	idctKernels idctTable
	idctsWithDC idctWithDCTable
)

func (Kernels) convert(l *colorLine)              { convertGeneric(l, 0, len(l.y)) }
func (Kernels) mean(dst, a, b []byte, halve bool) { meanGeneric(dst, a, b, halve) }
func (Kernels) interleave(dst, cb, cr []byte)     { interleaveGeneric(dst, cb, cr) }

func (Kernels) mapLevels(dst, src []byte, m *levelMap) { mapLevelsGeneric(dst, src, m) }

func (Kernels) triangle(dst, near, far []byte, evenBias, oddBias int) {
	triangleGeneric(dst, near, far, evenBias, oddBias, 0, len(near))
}

func (Kernels) darken(dst, src, black []byte, step int, invert uint32) {
	darkenGeneric(dst, src, black, step, invert)
}

func (Kernels) deblockStrip(dst, src []byte, stride int, r image.Rectangle, strengths uint32) {
	deblockStripGeneric(dst, src, stride, r, strengths)
}
