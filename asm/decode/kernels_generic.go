//go:build !(amd64 || arm64) || noasm || purego

package decode

func (kernels) decodeLanes(int, *workspace, *bitstream, int) (blocked int) { panic("unreachable") }

func (kernels) outline(dst []Outline, low []lowCoefs, high []highCoefs, coefs []int16, step int, weights *outlineWeights) {
	outlineGeneric(dst, KeptCoefs{low, high}, coefs, step, weights)
}

func (kernels) restore(dst []int16, src KeptCoefs, levels []int16) { restoreGeneric(dst, src, levels) }
