//go:build !(amd64 || arm64) || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

var reducedTiers []asm.Tier

func (kernels) reduced(side int, s strip, dst []byte, stride int) {
	reducedGeneric(side, s, dst, stride)
}
