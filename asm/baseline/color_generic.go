//go:build !(amd64 || arm64) || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

var colorTiers []asm.Tier

func (kernels) convert(l *colorLine) { convertGeneric(l, 0, len(l.y)) }
