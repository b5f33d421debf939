//go:build !(amd64 || arm64) || noasm || purego

package baseline

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/outline"
)

var outlineTiers []asm.Tier

func (kernels) outline(dst []outline.Block, low []outline.LowCoefs, high []outline.HighCoefs, coefs []int16, step int, weights *outlineWeights) {
	outlineGeneric(dst, outline.Coefs{Low: low, High: high}, coefs, step, weights)
}
