//go:build !(amd64 || arm64) || noasm || purego

package coef

import "github.com/tilecast/tilecast/asm"

func (t *blockTurn) apply(_ asm.Tier, dst, src *Block) { t.applyGeneric(dst, src) }
