//go:build !(amd64 || arm64) || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

var resampleTiers []asm.Tier

func (kernels) mean(dst, a, b []byte, halve bool) { meanGeneric(dst, a, b, halve) }

func (kernels) interleave(dst, cb, cr []byte) { interleaveGeneric(dst, cb, cr) }
