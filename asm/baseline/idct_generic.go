//go:build !(amd64 || arm64) || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

var idctTiers []asm.Tier

func (kernels) idct(s strip, dst []byte, stride int) { idctGeneric(s, dst, stride) }
