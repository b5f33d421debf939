//go:build !(amd64 || arm64) || noasm || purego

package decode

func (kernels) decodeLanes(int, *workspace, *bitstream, int) (blocked int) { panic("unreachable") }

func (kernels) outline(dst []Outline, low []lowCoefs, high []highCoefs, coefs []int16, step int, weights *outlineWeights) {
	outlineGeneric(dst, KeptCoefs{low, high}, coefs, step, weights)
}

func (kernels) restore(dst []int16, src KeptCoefs, levels []int16) { restoreGeneric(dst, src, levels) }

func (kernels) readBand(b *band, data []byte, s *strip, blocks []int32) (good int) {
	return readBandGeneric(b, data, s, blocks)
}

func (kernels) refineBand(b *band, data []byte, s *strip, blocks []int32) (good int) {
	return refineBandGeneric(b, data, s, blocks)
}
