//go:build !amd64 || noasm || purego

package baseline

import "github.com/tilecast/tilecast/internal/outline"

func (kernels) restore(dst []int16, src outline.Coefs, levels []int16) {
	restoreGeneric(dst, src, levels)
}
